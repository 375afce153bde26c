"""One example as a gzipped TFRecord of a `tf.train.Example`.

The bytes are put together here, not by TensorFlow, so that the workers can do it without
importing TensorFlow. Each record is a gzip member of its own. Members laid end to end are a
valid gzip file, so shuffling a dataset only moves bytes.
"""

import functools
import gzip
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import google_crc32c
from isal import isal_zlib

from code2seq_tf.extraction.contexts import Contexts, Example


def _varint(number: int) -> bytes:
    digits = bytearray()
    while number > 127:
        digits.append(number & 127 | 128)
        number >>= 7
    digits.append(number)
    return bytes(digits)


def _field(tag: bytes, content: bytes) -> bytes:
    return tag + _varint(len(content)) + content


_FIRST, _SECOND, _THIRD = b"\x0a", b"\x12", b"\x1a"  # protobuf tags of length-delimited fields


@functools.lru_cache(maxsize=1 << 14)
def _heading(name: bytes, kind: bytes, size: int) -> bytes:
    feature = _field(kind, _field(_FIRST, bytes(size)))
    entry = _field(_FIRST, _field(_FIRST, name) + _field(_SECOND, feature))
    return entry[: len(entry) - size]


def _feature(name: bytes, kind: bytes, value: bytes) -> bytes:
    return _heading(name, kind, len(value)) + value


def _pack(indices: list[int]) -> bytes:
    """The low bytes of all the indices, and then the high bytes, which are mostly zero."""
    pairs = struct.pack(f"<{len(indices)}H", *indices)
    return pairs[0::2] + pairs[1::2]


def _unpack(planes: bytes) -> list[int]:
    pairs, size = bytearray(len(planes)), len(planes) // 2
    pairs[0::2], pairs[1::2] = planes[:size], planes[size:]
    return list(struct.unpack(f"<{size}H", pairs))


def _checksum(data: bytes) -> bytes:
    crc = google_crc32c.value(data)
    return struct.pack("<I", ((crc >> 15 | crc << 17) + 0xA282EAD8) & 0xFFFFFFFF)


def encode(example: Example) -> bytes:
    texts = {
        b"terminals": " ".join(example.contexts.terminals),
        b"paths": " ".join(example.contexts.paths),
        b"target": "|".join(example.target),
        b"references": "\n".join(example.references),
        b"name": example.name,
        b"file": example.file,
        b"language": example.language,
    }
    features = [
        _feature(key, _FIRST, text.encode("utf-8", "replace")) for key, text in texts.items()
    ]
    features += (
        _feature(b"contexts", _FIRST, _pack(example.contexts.indices)),
        _feature(b"line", _THIRD, _varint(example.line)),
        _feature(b"length", _THIRD, _varint(example.length)),
    )
    data = _field(_FIRST, b"".join(features))
    size = struct.pack("<Q", len(data))
    return isal_zlib.compress(size + _checksum(size) + data + _checksum(data), 1, wbits=31)


def _read_varint(data: bytes, position: int = 0) -> tuple[int, int]:
    number = shift = 0
    while True:
        byte = data[position]
        number |= (byte & 127) << shift
        position, shift = position + 1, shift + 7
        if byte < 128:
            return number, position


def _fields(message: bytes) -> Iterator[bytes]:
    position = 0
    while position < len(message):
        size, start = _read_varint(message, position + 1)
        position = start + size
        yield message[start:position]


def _decode(data: bytes) -> Example:
    values = {}
    for entry in _fields(next(_fields(data))):
        key, feature = _fields(entry)
        values[key.decode()] = next(_fields(next(_fields(feature))))
    indices = _unpack(values.pop("contexts"))
    line, length = (_read_varint(values.pop(key))[0] for key in ("line", "length"))
    texts = {key: value.decode() for key, value in values.items()}
    return Example(
        file=texts["file"],
        line=line,
        name=texts["name"],
        target=texts["target"].split("|"),
        contexts=Contexts(texts["terminals"].split(" "), texts["paths"].split(" "), indices),
        length=length,
        language=texts["language"],
        references=texts["references"].split("\n") if texts["references"] else [],
    )


def decode(record: bytes) -> Example:
    """The inverse of `encode`."""
    return _decode(zlib.decompress(record, 31)[12:-4])


def read_shard(path: Path) -> Iterator[Example]:
    with gzip.open(path) as stream:
        while header := stream.read(12):
            (size,) = struct.unpack("<Q", header[:8])
            yield _decode(stream.read(size + 4)[:-4])


def length_delimited(number: int, content: bytes) -> bytes:
    """A protobuf field that holds a string or a message."""
    return _field(_varint(number << 3 | 2), content)
