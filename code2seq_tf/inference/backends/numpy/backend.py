"""Answers a backend's questions with the NumPy network."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.inference import weights as stored_weights
from code2seq_tf.inference.backends.base import Beam, Followed
from code2seq_tf.inference.backends.numpy import following, sketch
from code2seq_tf.inference.backends.numpy.features import NumpyFeaturizer
from code2seq_tf.inference.backends.numpy.network import Floats, Network
from code2seq_tf.inference.backends.numpy.search import Hypothesis, beam_search
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH, Blueprint
from code2seq_tf.inputs.vocabulary import UNKNOWN_ID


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
        network, decoding = self._backend.network, self._backend.blueprint.decoding
        valid = sorted({row for row in rows if len(self.memory.z[row])})
        beams = {}
        if valid:
            found = beam_search(network, self.memory, np.array(valid), beam_width, decoding)
            beams = {row: self._noted(row, own) for row, own in zip(valid, found, strict=True)}
        return [beams.get(row, []) for row in rows]

    def probabilities_of(self, names: Sequence[Sequence[str]]) -> list[list[list[float]]]:
        """The network is led only through the names that no search has found."""
        asked = [(row, name) for row, own in enumerate(names) for name in own]
        new = [pair for pair in asked if pair not in self._probabilities]
        methods = np.array([row for row, _ in new], np.int64)
        ids = self._backend.featurizer.word_ids([name for _, name in new], methods, self._features)
        probabilities = np.zeros(ids.shape, np.float32)
        for forced in following.forced_steps(self._backend.network, self.memory, methods, ids):
            probabilities[forced.names, forced.step] = forced.result.probabilities[
                forced.beams, forced.words
            ]
        for pair, own, length in zip(new, probabilities.tolist(), (ids >= 0).sum(1), strict=True):
            self._probabilities[pair] = own[:length]
        return [[self._probabilities[row, name] for name in own] for row, own in enumerate(names)]

    def follow(self, sequences: list[str]) -> list[Followed]:
        steps, positions = self._backend.network.architecture.steps, self._features.positions
        probabilities = np.zeros((len(sequences), steps), np.float32)
        copied = np.zeros_like(probabilities)
        attention = np.zeros((*probabilities.shape, positions.shape[1]), np.float32)
        for forced in self._forced_steps(sequences):
            at, result = (forced.names, forced.step), forced.result
            probabilities[at] = result.probabilities[forced.beams, forced.words]
            copied[at] = following.from_slots(forced, self.memory).sum(1)
            attention[at] = result.attention.mean(1)
        np.divide(copied, probabilities, out=copied, where=probabilities > 0)
        rows_of = zip(probabilities, copied, attention, positions.astype(np.int32), strict=True)
        return [Followed(*row) for row in rows_of]

    def copied_from(self, sequences: list[str]) -> list[Floats]:
        network, contexts = self._backend.network, self._features.positions.shape[1]
        shares = np.zeros((len(sequences), network.architecture.steps, 2, contexts), np.float32)
        for forced in self._forced_steps(sequences):
            shares[forced.names, forced.step] = following.from_ends(forced, network, self.memory)
        return list(shares)

    def _forced_steps(self, sequences: list[str]) -> Iterator[following.ForcedStep]:
        """With one sequence for each method, each name that goes on is a beam of its own."""
        methods = np.arange(len(self.memory.z))
        ids = self._backend.featurizer.word_ids(sequences, methods, self._features)
        return following.forced_steps(self._backend.network, self.memory, methods, ids)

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
