"""Reads and writes an export's weights, without TensorFlow.

They are in a `.npz` file. The bundled models and the earliest exports have only the SavedModel's
variables, so those are read here too.
"""

import hashlib
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.support.native import checksum
from code2seq_tf.support.text import cause

PLAIN = "assets.extra/weights.npz"
Weights = dict[str, NDArray[np.float32]]

_TABLE_MAGIC = bytes.fromhex("57fb808b247547db")
_FOOTER_SIZE = 48
# The fields of TensorFlow's BundleEntryProto, and the value of its type for float32.
_TYPE, _SHAPE, _OFFSET, _SIZE, _CHECKSUM = 1, 2, 4, 5, 6
_FLOAT32 = 1


def write(version: Path, weights: Mapping[str, NDArray[Any]]) -> None:
    with (version / PLAIN).open("wb") as out:
        np.savez(out, **weights)


def read(version: Path) -> Weights:
    """An export's weights by name."""
    is_plain = (version / PLAIN).exists()
    source = version / (PLAIN if is_plain else "variables")
    try:
        return _read_plain(source) if is_plain else _read_variables(source)
    except OSError as error:
        raise Code2SeqError(f"{error.filename or source}: cannot read: {cause(error)}") from error
    except (
        ValueError,
        LookupError,
        TypeError,
        EOFError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise Code2SeqError(f"{source}: the model's weights are damaged: {cause(error)}") from error


def digest(version: Path) -> str:
    """It is the same however the weights are stored. Files of vectors hold it, so what goes into
    it must never change."""
    state = hashlib.sha256()
    for name, values in sorted(read(version).items()):
        state.update(f"{name} {list(values.shape)}\n".encode())
        state.update(np.ascontiguousarray(values, "<f4").data)
    return state.hexdigest()


def _read_plain(path: Path) -> Weights:
    with zipfile.ZipFile(path) as archive:
        if damaged := archive.testzip():
            raise ValueError(f"{damaged} fails its checksum")
    with np.load(path, allow_pickle=False) as arrays:
        return {name: arrays[name].astype(np.float32, copy=False) for name in arrays.files}


def _read_variables(folder: Path) -> Weights:
    """Reads a tensor bundle: one file of raw values, and a LevelDB table that indexes it."""
    index = (folder / "variables.index").read_bytes()
    data = (folder / "variables.data-00000-of-00001").read_bytes()
    weights = {}
    for key, value in _table(index):
        if not key.startswith(b"weights/"):
            continue
        name, entry = key.split(b"/")[1].decode(), dict(_fields(value))
        start = entry.get(_OFFSET, 0)
        values = _checked(data[start : start + entry[_SIZE]], entry[_CHECKSUM], name)
        if entry[_TYPE] != _FLOAT32:
            raise ValueError(f"{name} is not float32")
        shape = [dict(_fields(dimension))[1] for _, dimension in _fields(entry[_SHAPE])]
        weights[name] = np.frombuffer(values, "<f4").reshape(shape)
    return weights


def _checked(data: bytes, stored: bytes, what: str) -> bytes:
    if checksum(data) != stored:
        raise ValueError(f"{what} fails its checksum")
    return data


class _Bytes:
    """Reads bytes and variable-length numbers in turn."""

    def __init__(self, data: bytes) -> None:
        self._data, self._place = data, 0

    def has_more(self) -> bool:
        return self._place < len(self._data)

    def take(self, size: int) -> bytes:
        self._place += size
        return self._data[self._place - size : self._place]

    def number(self) -> int:
        value = shift = 0
        while (byte := self.take(1)[0]) >= 0x80:
            value |= (byte & 0x7F) << shift
            shift += 7
        return value | byte << shift


def _fields(message: bytes) -> Iterator[tuple[int, Any]]:
    """A protobuf message's fields by number. Its classes come only with all of TensorFlow."""
    reader = _Bytes(message)
    while reader.has_more():
        number, wire_type = divmod(reader.number(), 8)
        if wire_type == 0:
            yield number, reader.number()
        elif wire_type == 2:
            yield number, reader.take(reader.number())
        else:
            yield number, reader.take(4 if wire_type == 5 else 8)


def _table(table: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The keys and values of an uncompressed table."""
    if not table.endswith(_TABLE_MAGIC):
        raise ValueError("the index is cut short")
    footer = _Bytes(table[-_FOOTER_SIZE:])
    _block(table, footer)  # the first block that the footer names is empty
    for _, handle in _entries(_block(table, footer)):
        yield from _entries(_block(table, _Bytes(handle)))


def _block(table: bytes, handle: _Bytes) -> bytes:
    """A block is followed by one byte for its compression, and by a checksum of both."""
    start = handle.number()
    end = start + handle.number() + 1
    return _checked(table[start:end], table[end : end + 4], "the index")[:-1]


def _entries(block: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Each key shares its start with the key before. The block ends with a list of offsets."""
    offsets = int.from_bytes(block[-4:], "little")
    reader, key = _Bytes(block[: -4 * (offsets + 1)]), b""
    while reader.has_more():
        shared, own, value_size = reader.number(), reader.number(), reader.number()
        key = key[:shared] + reader.take(own)
        yield key, reader.take(value_size)
