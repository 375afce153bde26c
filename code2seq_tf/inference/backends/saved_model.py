"""Runs a model's TensorFlow graph."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.inference.backends.base import Beam, Followed, beams_of
from code2seq_tf.support import runtime


def _call(function: Any, *arguments: Any) -> dict[str, Any]:
    import tensorflow as tf

    outputs = function(*map(tf.constant, arguments))
    return {name: tensor.numpy() for name, tensor in outputs.items()}


class SavedModelBackend:
    """`functions` is a loaded export, or the live `Signatures` that an export is made from."""

    def __init__(self, functions: Any) -> None:
        self.functions = functions

    @classmethod
    def load(cls, version: Path) -> "SavedModelBackend":
        runtime.import_tensorflow()
        import tensorflow as tf

        try:
            return cls(tf.saved_model.load(str(version)))
        except Exception as error:  # TensorFlow has many ways to say that a file is damaged
            detail = str(error).strip().partition("\n")[0][:300]
            raise Code2SeqError(f"{version}: cannot load the model: {detail}") from error

    def search(self, lines: list[str], beam_width: int) -> list[list[Beam]]:
        outputs = _call(self.functions.search, lines, beam_width)
        rows = zip(outputs["sequences"], outputs["probabilities"], strict=True)
        return [beams_of([text.decode() for text in texts], chances) for texts, chances in rows]

    def encode(self, lines: list[str]) -> "_Lines":
        return _Lines(self, lines)

    def embed(self, lines: list[str]) -> NDArray[np.float32]:
        is_loaded = hasattr(self.functions, "signatures")
        embed = self.functions.signatures["embed"] if is_loaded else self.functions.embed
        vectors: NDArray[np.float32] = _call(embed, lines)["vectors"]
        return vectors


class _Lines:
    """A graph goes from strings to strings, so it encodes the lines for each question."""

    def __init__(self, backend: SavedModelBackend, lines: list[str]) -> None:
        self._backend, self._lines = backend, lines

    def search(self, rows: Sequence[int], beam_width: int) -> list[list[Beam]]:
        return self._backend.search([self._lines[row] for row in rows], beam_width)

    def follow(self, sequences: list[str]) -> list[Followed]:
        outputs = _call(self._backend.functions.follow, self._lines, sequences)
        columns = [outputs[name] for name in Followed._fields]
        return [Followed(*row) for row in zip(*columns, strict=True)]
