"""The `.npz` file of vectors that `embed` writes and `similar` reads."""

import contextlib
import functools
import itertools
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.inference import exports, weights
from code2seq_tf.inference.results import Embedding
from code2seq_tf.support import storage
from code2seq_tf.support.text import cause
from code2seq_tf.tools.search.vectors import Block, files_digest

FORMAT_VERSION = 2
# In format 1, `model` was a digest of the model's files. These are those of the bundled models.
_BUNDLED_IN_FORMAT_1 = {
    "2c596d79a238e28087bf1bcb458fde762fbcc4b1ad8f2743939e815dcfc72bfb": "bundled-1",
    "0b4b0f702e909eb5fec99ef79d17c8cef7e1475d3f1d3b206e1e9d2d437d367a": "bundled-3",
    "7cb533c06ba6fa3fa31ee1b610393ad24f7edef624563a35f2e942bb1d387a2b": "bundled-doc-1",
}
_KEYS = ("file", "line", "column", "end_column", "name", "vector")
_READ_ERRORS = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error)


def is_one(path: str | Path) -> bool:
    return str(path).lower().endswith(".npz")


def write(out: IO[bytes], embeddings: Iterable[Embedding], version: Path) -> None:
    """By hand, because `np.savez` cannot write an array that is called `file`."""
    rows = list(embeddings)
    arrays = {key: np.array([getattr(row, key) for row in rows]) for key in _KEYS}
    arrays |= {
        "format_version": np.array(FORMAT_VERSION),
        "model": np.array(weights.digest(version)),
    }
    with zipfile.ZipFile(out, "w") as archive:
        for key, array in arrays.items():
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.save(member, array)


def _upgrade(version: Path, saved: dict[str, Any], format_version: int) -> dict[str, Any]:
    """Finds the export whose files a file of format 1 names, and names its weights instead.

    `export` leaves that version beside the new one.
    """
    if format_version > 1 or "model" not in saved:
        return saved
    if bundled := _BUNDLED_IN_FORMAT_1.get(saved["model"]):
        return saved | {"model": weights.digest(exports.BUNDLED_MODELS[bundled].version)}
    beside = [version.parent / str(number) for number in exports.versions(version.parent)]
    for other in [version, *beside]:
        with contextlib.suppress(OSError):  # Another version need not be readable.
            if files_digest(other).hex() == saved["model"]:
                return saved | {"model": weights.digest(other)}
    return saved


def read(path: Path, version: Path, size: int) -> Iterator[Block]:
    """Refuses the vectors of other weights. An early file names none, so only `size` can tell."""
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
        saved = storage.checked(path, values, FORMAT_VERSION, functools.partial(_upgrade, version))
        if not saved["file"]:
            return
        is_same_model = "model" not in saved or saved["model"] == weights.digest(version)
        if not is_same_model or vectors.shape[1:] != (size,):
            raise Code2SeqError(f"{path}: another model made these vectors; name it with --model")
        ones = [1] * len(vectors)  # The first release saved no columns.
        columns = saved.get("column", ones), saved.get("end_column", ones)
        rows = zip(saved["file"], saved["name"], saved["line"], *columns, vectors, strict=True)
        for file, run in itertools.groupby(rows, lambda row: str(row[0])):
            own = list(run)
            yield Block(file, [list(row[1:5]) for row in own], np.stack([row[5] for row in own]))
