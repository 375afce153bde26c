"""The `.npz` file of vectors that `embed` writes and `similar` reads."""

import itertools
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

import numpy as np

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.inference.results import Embedding
from code2seq_tf.support import storage
from code2seq_tf.support.text import cause
from code2seq_tf.tools.search.vectors import Block

FORMAT_VERSION = 1
_KEYS = ("file", "line", "column", "end_column", "name", "vector")
_READ_ERRORS = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error)


def is_one(path: str | Path) -> bool:
    return str(path).lower().endswith(".npz")


def write(out: IO[bytes], embeddings: Iterable[Embedding], model_digest: bytes) -> None:
    """By hand, because `np.savez` cannot write an array that is called `file`."""
    rows = list(embeddings)
    arrays = {key: np.array([getattr(row, key) for row in rows]) for key in _KEYS}
    arrays |= {"format_version": np.array(FORMAT_VERSION), "model": np.array(model_digest.hex())}
    with zipfile.ZipFile(out, "w") as archive:
        for key, array in arrays.items():
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.save(member, array)


def read(path: Path, model_digest: bytes, size: int) -> Iterator[Block]:
    """Refuses the vectors of another model. An early file names none, so only `size` can tell."""
    try:
        with zipfile.ZipFile(path) as archive:
            arrays = {
                name.removesuffix(".npy"): np.asarray(np.load(archive.open(name)))
                for name in archive.namelist()
            }
    except (*_READ_ERRORS, MemoryError) as error:
        raise Code2SeqError(f"{path}: cannot read the vectors: {cause(error)}") from error
    with storage.fields_of(path):
        vectors = arrays.pop("vector", np.zeros(0)).astype(np.float32, copy=False)
        values = {key: array.tolist() for key, array in arrays.items()}
        saved = storage.checked(path, values, FORMAT_VERSION)
        if not saved["file"]:
            return
        is_same_model = saved.get("model", model_digest.hex()) == model_digest.hex()
        if not is_same_model or vectors.shape[1:] != (size,):
            raise Code2SeqError(f"{path}: another model made these vectors; name it with --model")
        ones = [1] * len(vectors)  # The first release saved no columns.
        columns = saved.get("column", ones), saved.get("end_column", ones)
        rows = zip(saved["file"], saved["name"], saved["line"], *columns, vectors, strict=True)
        for file, run in itertools.groupby(rows, lambda row: str(row[0])):
            own = list(run)
            yield Block(file, [list(row[1:5]) for row in own], np.stack([row[5] for row in own]))
