"""Runs a model's TensorFlow graph."""

import contextlib
import functools
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.inference import exports
from code2seq_tf.inference.backends import confinement
from code2seq_tf.inference.backends.base import Beam, Followed, SearchOnly, Writer, beams_of
from code2seq_tf.inference.backends.numpy.backend import NumpyBackend
from code2seq_tf.inference.prefixes import Prefix
from code2seq_tf.support import runtime
from code2seq_tf.support.progress import escaped


def _call(function: Any, *arguments: Any) -> dict[str, Any]:
    import tensorflow as tf

    outputs = function(*map(tf.constant, arguments))
    return {name: tensor.numpy() for name, tensor in outputs.items()}


def beams_from(search: Any, lines: list[Any], beam_width: int) -> list[list[Beam]]:
    """Calls one of a graph's search functions."""
    outputs = _call(search, lines, beam_width)
    rows = zip(outputs["sequences"], outputs["probabilities"], strict=True)
    return [beams_of([text.decode() for text in texts], own) for texts, own in rows]


@contextlib.contextmanager
def _loading(version: Path) -> Iterator[None]:
    runtime.import_tensorflow(f"{version}: running the model's graph")
    try:
        yield
    except Code2SeqError:
        raise
    except Exception as error:  # TensorFlow has many ways to say that a file is damaged
        detail = str(error).strip().partition("\n")[0][:300]
        raise Code2SeqError(f"{version}: cannot load the model: {detail}") from error


class SavedModelBackend:
    """`functions` is a loaded export, or the live `Signatures` that an export is made from."""

    def __init__(self, functions: Any, version: Path | None = None) -> None:
        self.functions, self._version = functions, version

    @classmethod
    def load(cls, version: Path) -> "SavedModelBackend":
        """Runs whatever the graph holds, so it is for a model that is trusted.

        TensorFlow is given a copy, as it would take a path with brackets for a pattern.
        """
        with _loading(version), tempfile.TemporaryDirectory() as folder:
            import tensorflow as tf

            others = shutil.ignore_patterns("assets.extra")
            copy = shutil.copytree(version, Path(folder, "model"), ignore=others)
            return cls(tf.saved_model.load(str(copy)), version)

    @classmethod
    def load_confined(cls, version: Path) -> "SavedModelBackend":
        """Refuses a graph that could act on the machine, before any of it runs.

        TensorFlow is given a copy that has only the checked graph and the variables.
        """
        with _loading(version), tempfile.TemporaryDirectory() as copy:
            import tensorflow as tf
            from tensorflow.core.protobuf.saved_model_pb2 import SavedModel

            stored = SavedModel.FromString((version / "saved_model.pb").read_bytes())
            for meta_graph in stored.meta_graphs:
                confinement.remove_saver(meta_graph)
                if found := confinement.ways_out(meta_graph):
                    raise Code2SeqError(
                        f"{version}: this model is not run, as its graph could act on this "
                        f"machine: it has {escaped(', '.join(found)[:300])}. If you trust "
                        "whoever made it, say --backend tensorflow"
                    )
            Path(copy, "saved_model.pb").write_bytes(stored.SerializeToString())
            Path(copy, "variables").mkdir()
            for file in filter(Path.is_file, (version / "variables").iterdir()):
                shutil.copyfile(file, Path(copy, "variables", file.name))
            return cls(tf.saved_model.load(copy), version)

    @functools.cached_property
    def in_numpy(self) -> NumpyBackend:
        """The same export in NumPy, for the questions that its graph cannot answer."""
        assert self._version
        return NumpyBackend.load(self._version, exports.read(self._version)[0])

    def search(self, lines: list[str], beam_width: int) -> list[list[Beam]]:
        return beams_from(self.functions.search, lines, beam_width)

    def encode(self, lines: list[str]) -> "_GraphLines":
        return _GraphLines(self, lines)

    def embed(self, lines: list[str]) -> NDArray[np.float32]:
        is_loaded = hasattr(self.functions, "signatures")
        embed = self.functions.signatures["embed"] if is_loaded else self.functions.embed
        vectors: NDArray[np.float32] = _call(embed, lines)["vectors"]
        return vectors


class _GraphLines(SearchOnly):
    """A graph goes from strings to strings, so it encodes the lines for each call."""

    def __init__(self, backend: SavedModelBackend, lines: list[str]) -> None:
        super().__init__(backend, lines)
        self._backend = backend

    def starting_with(self, prefix: Prefix) -> Writer:
        return self._backend.in_numpy.encode(self._lines).starting_with(prefix)

    def follow(self, sequences: list[str]) -> list[Followed]:
        outputs = _call(self._backend.functions.follow, self._lines, sequences)
        columns = [outputs[name] for name in Followed._fields]
        return [Followed(*row) for row in zip(*columns, strict=True)]

    def copied_from(self, sequences: list[str]) -> list[NDArray[np.float32]]:
        return self._backend.in_numpy.encode(self._lines).copied_from(sequences)
