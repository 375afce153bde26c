"""Answers a backend's questions with the NumPy network: it searches, or follows given names."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.inference import weights as stored_weights
from code2seq_tf.inference.backends.base import Beam, Followed, Writer
from code2seq_tf.inference.backends.numpy import guiding, sketch
from code2seq_tf.inference.backends.numpy.features import Ids, NumpyFeaturizer
from code2seq_tf.inference.backends.numpy.network import (
    Floats,
    Network,
    NumpyMemory,
    NumpyStep,
    sum_by,
)
from code2seq_tf.inference.backends.numpy.search import Hypothesis, beam_search
from code2seq_tf.inference.prefixes import Prefix
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH, Blueprint
from code2seq_tf.inputs.vocabulary import END_ID, UNKNOWN_ID


class ForcedStep(NamedTuple):
    """A step of teacher forcing: the decoder has read the given words, and not its own."""

    step: int
    names: Ids  # those that have a word at this step
    words: Ids  # [those names]
    beams: Ids  # [those names] where each is in the result
    result: NumpyStep
    probabilities: Floats  # [those names] of their words


def _forced_steps(
    network: Network, memory: NumpyMemory, methods: Ids, ids: Ids
) -> Iterator[ForcedStep]:
    """`ids` [names, steps] are padded with -1, and `methods` says whose each name is.

    A method's names share a beam for as long as they start alike. One without contexts has none.
    """
    has_contexts = np.array([len(z) > 0 for z in memory.z])
    names = np.flatnonzero(has_contexts[methods])
    started, beams = np.unique(methods[names], return_inverse=True)
    state, previous = network.start(started, memory), np.full(len(started), END_ID)
    size = ids.max(initial=0) + 1
    for step in range((ids[names] >= 0).sum(1).max(initial=0)):
        if step:
            goes_on = ids[names, step] >= 0
            names, beams = names[goes_on], beams[goes_on]
            starts, beams = np.unique(beams * size + ids[names, step - 1], return_inverse=True)
            parents, previous = np.divmod(starts, size)
            state = state.of(parents)
        result = network.step(previous, state, memory)
        state = result.state
        words = ids[names, step]
        yield ForcedStep(step, names, words, beams, result, result.probabilities[beams, words])


def _from_slots(forced: ForcedStep, memory: NumpyMemory) -> Floats:
    """[names, slots] the part of each word's probability that is copied from each slot."""
    ids = memory.slots.ids[forced.result.state.methods[forced.beams]]
    return np.where(ids == forced.words[:, None], forced.result.copied[forced.beams], 0)


def _from_ends(forced: ForcedStep, network: Network, memory: NumpyMemory) -> Floats:
    """[names, 2, contexts] the part that is copied from each context's left and right end.

    The pointer copies from a leaf, whose weight is the sum of the attention on the ends that
    spell it. So a leaf's part is shared out between those ends by their attention.
    """
    state, attention = forced.result.state.of(forced.beams), forced.result.attention[forced.beams]
    slots, leaves = memory.slots.of(state.methods), int(memory.slots.ends.max()) + 1
    contexts = np.array([[len(memory.z[method])] for method in state.methods])
    is_real = np.tile(np.arange(attention.shape[2]) < contexts, 2)
    # The pointer can copy from a leaf without any attention, so each end has a little.
    on_ends = np.where(is_real, network.on_ends(state.vector, attention) + 1e-12, 0)
    on_leaves = np.maximum(sum_by(slots.ends, on_ends, leaves), 1e-12)
    from_leaves = sum_by(slots.leaves, _from_slots(forced, memory), leaves)
    shares = on_ends * np.take_along_axis(from_leaves / on_leaves, slots.ends, 1)
    return np.asarray(shares.reshape(len(shares), 2, -1))


class NumpyBackend:
    def __init__(self, blueprint: Blueprint, weights: Mapping[str, Floats]) -> None:
        self.blueprint = blueprint
        self.featurizer, self.network = NumpyFeaturizer(blueprint), Network(blueprint, weights)

    @classmethod
    def load(cls, version: Path, blueprint: Blueprint) -> "NumpyBackend":
        weights, words = stored_weights.read(version), blueprint.vocabularies
        try:
            backend = cls(blueprint, weights)
            # One small search touches every weight, and shows whether the shapes agree.
            backend.search([f"{words.source[-1]},{words.nodes[-1]},{words.target[-1]}"], 1)
            if len(weights["source_embeddings"]) != len(words.source):
                raise ValueError("the number of words differs")
        except (KeyError, ValueError, IndexError) as error:
            raise Code2SeqError(
                f"{version}: damaged, the weights do not fit the model's description: {error}"
            ) from error
        return backend

    def encode(self, lines: list[str]) -> "NumpyEncoded":
        return NumpyEncoded(self, lines)

    def search(self, lines: list[str], beam_width: int) -> list[list[Beam]]:
        return self.encode(lines).search(range(len(lines)), beam_width)

    def embed(self, lines: list[str]) -> Floats:
        encoded = self.encode(lines)
        beams = encoded.search(range(len(lines)), SERVING_BEAM_WIDTH)
        return sketch.vectors(encoded.memory.mean, beams)


class NumpyEncoded:
    def __init__(self, backend: NumpyBackend, lines: list[str]) -> None:
        self._backend = backend
        self._features = backend.featurizer(lines)
        self.memory = backend.network.encode(self._features)
        self._probabilities: dict[tuple[int, str], list[float]] = {}  # by row and name

    def search(self, rows: Sequence[int], beam_width: int) -> list[list[Beam]]:
        found = self.hypotheses(rows, beam_width)
        return [self._noted(row, own) for row, own in zip(rows, found, strict=True)]

    def hypotheses(
        self, rows: Sequence[int], width: int, guide: guiding.Guide | None = None
    ) -> list[list[Hypothesis]]:
        network, decoding = self._backend.network, self._backend.blueprint.decoding
        valid = sorted({row for row in rows if len(self.memory.z[row])})
        found = {}
        if valid:
            searched = beam_search(network, self.memory, np.array(valid), width, decoding, guide)
            found = dict(zip(valid, searched, strict=True))
        return [found.get(row, []) for row in rows]

    def starting_with(self, prefix: Prefix) -> Writer:
        vocabularies = self._backend.blueprint.vocabularies
        return _Guided(self, guiding.Guide(prefix, vocabularies, self._features.extra_words))

    def probabilities_of(self, names: Sequence[Sequence[str]]) -> list[list[list[float]]]:
        """The network is led only through the names that no search has found."""
        asked = [(row, name) for row, own in enumerate(names) for name in own]
        new = [pair for pair in asked if pair not in self._probabilities]
        methods = np.array([row for row, _ in new], np.int64)
        ids = self._backend.featurizer.word_ids([name for _, name in new], methods, self._features)
        probabilities = np.zeros(ids.shape, np.float32)
        for forced in _forced_steps(self._backend.network, self.memory, methods, ids):
            probabilities[forced.names, forced.step] = forced.probabilities
        for pair, own, length in zip(new, probabilities.tolist(), (ids >= 0).sum(1), strict=True):
            self._probabilities[pair] = own[:length]
        return [[self._probabilities[row, name] for name in own] for row, own in enumerate(names)]

    def follow(self, sequences: list[str]) -> list[Followed]:
        steps, positions = self._backend.network.architecture.steps, self._features.positions
        probabilities = np.zeros((len(sequences), steps), np.float32)
        copied = np.zeros_like(probabilities)
        attention = np.zeros((*probabilities.shape, positions.shape[1]), np.float32)
        for forced in self._forced_steps(sequences):
            at = forced.names, forced.step
            probabilities[at] = forced.probabilities
            copied[at] = _from_slots(forced, self.memory).sum(1)
            attention[at] = forced.result.attention.mean(1)
        np.divide(copied, probabilities, out=copied, where=probabilities > 0)
        rows_of = zip(probabilities, copied, attention, positions.astype(np.int32), strict=True)
        return [Followed(*row) for row in rows_of]

    def copied_from(self, sequences: list[str]) -> list[Floats]:
        network, contexts = self._backend.network, self._features.positions.shape[1]
        shares = np.zeros((len(sequences), network.architecture.steps, 2, contexts), np.float32)
        for forced in self._forced_steps(sequences):
            shares[forced.names, forced.step] = _from_ends(forced, network, self.memory)
        return list(shares)

    def _forced_steps(self, sequences: list[str]) -> Iterator[ForcedStep]:
        """With one sequence for each method, each name that goes on is a beam of its own."""
        methods = np.arange(len(self.memory.z))
        ids = self._backend.featurizer.word_ids(sequences, methods, self._features)
        return _forced_steps(self._backend.network, self.memory, methods, ids)

    def _noted(self, row: int, found: list[Hypothesis]) -> list[Beam]:
        """Spells the beams, and keeps their probabilities."""
        known = self._backend.blueprint.vocabularies.target
        extra = list(self._features.extra_words[row])

        def spell(word_id: int) -> str:
            return known[word_id] if word_id < len(known) else extra[word_id - len(known)]

        beams = []
        for ids, probability, of_words in found:
            name = "|".join(spell(one) for one in ids if one != UNKNOWN_ID)
            if UNKNOWN_ID not in ids:
                self._probabilities[row, name] = of_words
            # A `no_decoder` model's one word is a whole name, with its own `|` signs.
            beams.append((name.split("|"), probability))
        return beams


class _Guided:
    """Encoded lines, whose names are known to start with a prefix."""

    def __init__(self, encoded: NumpyEncoded, guide: guiding.Guide) -> None:
        self._encoded, self._guide = encoded, guide

    def search(self, rows: Sequence[int], beam_width: int) -> list[list[Beam]]:
        guide = self._guide
        guide.log_chances[list(rows)] = -np.inf
        found = self._encoded.hypotheses(rows, max(beam_width, guiding.LEAST_WIDTH), guide)

        def words(row: int, ids: list[int]) -> list[str]:
            return "|".join(guide.word(row, one) for one in ids if one != UNKNOWN_ID).split("|")

        return [
            [(words(row, one.ids), one.probability) for one in own[:beam_width]]
            for row, own in zip(rows, found, strict=True)
        ]

    def probabilities_of(self, names: Sequence[Sequence[str]]) -> list[list[list[float]]]:
        """A search must have come first, as it finds how likely the prefix is."""
        plain = self._encoded.probabilities_of(names)
        return [
            [self._guide.given_prefix(row, *pair) for pair in zip(*own, strict=True)]
            for row, own in enumerate(zip(names, plain, strict=True))
        ]
