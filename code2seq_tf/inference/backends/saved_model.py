"""Runs a model's TensorFlow graph."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.inference import exports
from code2seq_tf.inference.backends.base import Beam, Followed, beams_of, chances_by_following
from code2seq_tf.inference.backends.numpy.backend import NumpyBackend
from code2seq_tf.support import runtime


def _call(function: Any, *arguments: Any) -> dict[str, Any]:
    import tensorflow as tf

    outputs = function(*map(tf.constant, arguments))
    return {name: tensor.numpy() for name, tensor in outputs.items()}


def _beams(outputs: dict[str, Any]) -> list[list[Beam]]:
    rows = zip(outputs["sequences"], outputs["probabilities"], strict=True)
    return [beams_of([text.decode() for text in texts], chances) for texts, chances in rows]


def beams_from(search: Any, lines: list[Any], beam_width: int) -> list[list[Beam]]:
    """Calls one of a graph's search functions."""
    return _beams(_call(search, lines, beam_width))


def _followed(outputs: dict[str, Any]) -> list[Followed]:
    columns = [outputs[name] for name in Followed._fields]
    return [Followed(*row) for row in zip(*columns, strict=True)]


class SavedModelBackend:
    """`functions` is a loaded export, or the live `Signatures` that an export is made from."""

    def __init__(self, functions: Any, version: Path | None = None) -> None:
        self.functions, self._version = functions, version

    @classmethod
    def load(cls, version: Path) -> "SavedModelBackend":
        try:
            runtime.import_tensorflow(f"{version}: running the model's graph")
            import tensorflow as tf
        except ImportError as error:
            raise Code2SeqError(
                f"{version}: running the model's graph needs TensorFlow, which cannot be "
                f"imported: {error}"
            ) from error

        try:
            return cls(tf.saved_model.load(str(version)), version)
        except Exception as error:  # TensorFlow has many ways to say that a file is damaged
            detail = str(error).strip().partition("\n")[0][:300]
            raise Code2SeqError(f"{version}: cannot load the model: {detail}") from error

    @functools.cached_property
    def in_numpy(self) -> NumpyBackend:
        """The same export in NumPy, for the one question that its graph cannot answer."""
        assert self._version
        return NumpyBackend.load(self._version, exports.read(self._version)[0])

    def search(self, lines: list[str], beam_width: int) -> list[list[Beam]]:
        return beams_from(self.functions.search, lines, beam_width)

    def encode(self, lines: list[str]) -> "_Lines":
        return _Lines(self, lines)

    def embed(self, lines: list[str]) -> NDArray[np.float32]:
        is_loaded = hasattr(self.functions, "signatures")
        embed = self.functions.signatures["embed"] if is_loaded else self.functions.embed
        vectors: NDArray[np.float32] = _call(embed, lines)["vectors"]
        return vectors


class _Lines:
    """A graph goes from strings to strings, so it encodes the lines for each call."""

    def __init__(self, backend: SavedModelBackend, lines: list[str]) -> None:
        self._backend, self._lines = backend, lines

    def search(self, rows: Sequence[int], beam_width: int) -> list[list[Beam]]:
        return self._backend.search([self._lines[row] for row in rows], beam_width)

    def follow(self, sequences: list[str]) -> list[Followed]:
        return _followed(_call(self._backend.functions.follow, self._lines, sequences))

    def chances(self, names: Sequence[Sequence[str]]) -> list[list[list[float]]]:
        return chances_by_following(self, names)

    def search_and_follow(
        self, beam_width: int, sequences: list[str]
    ) -> tuple[list[list[Beam]], list[Followed]]:
        both = getattr(self._backend.functions, "search_and_follow", None)
        if both is None:  # the first exports lack it
            return self._backend.search(self._lines, beam_width), self.follow(sequences)
        outputs = _call(both, self._lines, beam_width, sequences)
        return _beams(outputs), _followed(outputs)

    def copied_from(self, sequences: list[str]) -> list[NDArray[np.float32]]:
        return self._backend.in_numpy.encode(self._lines).copied_from(sequences)
