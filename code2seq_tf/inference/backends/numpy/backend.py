"""Answers a backend's questions with the NumPy network."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.inference import weights as stored_weights
from code2seq_tf.inference.backends.base import Beam, Followed
from code2seq_tf.inference.backends.numpy import copying, sketch
from code2seq_tf.inference.backends.numpy.features import Featurizer
from code2seq_tf.inference.backends.numpy.network import Floats, Network, State
from code2seq_tf.inference.backends.numpy.search import Found, beam_search
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH, Blueprint
from code2seq_tf.inputs.vocabulary import END_ID


class NumpyBackend:
    def __init__(self, blueprint: Blueprint, weights: Mapping[str, Floats]) -> None:
        self.blueprint = blueprint
        self.featurizer, self.network = Featurizer(blueprint), Network(blueprint, weights)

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
        self._is_valid = self.memory.is_real.any(1)

    def search(self, rows: Sequence[int], beam_width: int) -> list[list[Beam]]:
        backend, valid = self._backend, [row for row in rows if self._is_valid[row]]
        beams = {}
        if valid:
            memory = self.memory.of(np.array(valid))
            rescales = backend.blueprint.decoding.pruning == "rescaled"
            bars_unknown = backend.blueprint.decoding.unknown_word == "barred"
            found = beam_search(backend.network, memory, beam_width, rescales, bars_unknown)
            beams = {row: self._spelt(row, own) for row, own in zip(valid, found, strict=True)}
        return [beams.get(row, []) for row in rows]

    def search_and_follow(
        self, beam_width: int, sequences: list[str]
    ) -> tuple[list[list[Beam]], list[Followed]]:
        return self.search(range(len(sequences)), beam_width), self.follow(sequences)

    def chances(self, names: Sequence[Sequence[str]]) -> list[list[list[float]]]:
        network, featurizer = self._backend.network, self._backend.featurizer
        shape = len(names), max(map(len, names), default=0), network.architecture.steps
        ids, chances = np.full(shape, -1), np.zeros(shape, np.float32)
        for row, (own, extra) in enumerate(zip(names, self._features.extra_words, strict=True)):
            for beam, name in enumerate(own):
                words = featurizer.name_ids(name, extra)
                ids[row, beam, : len(words)] = words
        previous = np.full(shape[:2], END_ID)
        state = State(*(part.repeat(shape[1], 1) for part in network.start(self.memory)))
        for step in range((ids >= 0).sum(2).max(initial=0)):
            result = network.step(previous, state, self.memory)
            previous, state = np.maximum(ids[:, :, step], END_ID), result.state
            wanted = np.take_along_axis(result.probabilities, previous[:, :, None], 2)[:, :, 0]
            chances[self._is_valid, :, step] = wanted[self._is_valid]
        return [
            [chances[row, beam, ids[row, beam] >= 0].tolist() for beam in range(len(own))]
            for row, own in enumerate(names)
        ]

    def copied_from(self, sequences: list[str]) -> list[Floats]:
        ids = self._backend.featurizer.word_ids(sequences, self._features)
        return list(copying.shares_of_ends(self._backend.network, self.memory, ids))

    def _spelt(self, row: int, found: Found) -> list[Beam]:
        known = self._backend.blueprint.vocabularies.target
        extra = list(self._features.extra_words[row])

        def spell(word_id: int) -> str:
            return known[word_id] if word_id < len(known) else extra[word_id - len(known)]

        # A `no_decoder` model's one word is a whole name, with its own `|` signs.
        return [("|".join(map(spell, ids)).split("|"), probability) for ids, probability in found]

    def follow(self, sequences: list[str]) -> list[Followed]:
        network, positions = self._backend.network, self._features.positions
        ids = self._backend.featurizer.word_ids(sequences, self._features)  # [methods, words]
        probabilities = np.zeros((len(ids), network.architecture.steps), np.float32)
        copied = np.zeros_like(probabilities)
        attention = np.zeros((*probabilities.shape, positions.shape[1]), np.float32)
        lines, memory = np.arange(len(ids)), self.memory  # those that are still being followed
        previous, state = np.full((len(ids), 1), END_ID), network.start(memory)
        for step in range(ids.shape[1]):
            rows = np.flatnonzero((ids[lines, step] >= 0) & self._is_valid[lines])
            if not len(rows):
                break
            if 2 * len(rows) <= len(lines):  # so many have ended that a copy of the rest pays
                lines, memory, previous = lines[rows], memory.of(rows), previous[rows]
                state, rows = State(*(part[rows] for part in state)), np.arange(len(rows))
            result, wanted = network.step(previous, state, memory), ids[lines, step]
            probabilities[lines[rows], step] = result.probabilities[rows, 0, wanted[rows]]
            copied[lines[rows], step] = result.copied[rows, 0, wanted[rows]]
            attention[lines[rows], step] = result.attention[rows, 0].mean(1)
            previous, state = np.maximum(wanted, END_ID)[:, None], result.state
        np.divide(copied, probabilities, out=copied, where=probabilities > 0)
        rows_of = zip(probabilities, copied, attention, positions.astype(np.int32), strict=True)
        return [Followed(*row) for row in rows_of]
