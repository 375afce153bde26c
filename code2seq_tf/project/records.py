"""What the index keeps about one file's content, and its form in bytes."""

import dataclasses
import json
import zlib
from typing import Any, NamedTuple

from code2seq_tf.extraction.reading import Problem


def hashed(text: str) -> int:
    """A term, as a record holds it."""
    return zlib.crc32(text.encode("utf-8", "replace"))


class Record(NamedTuple):
    """It names no file, so it stays true when the file is moved or copied."""

    methods: list[list[Any]]  # a row of plain values for each
    problems: list[Problem]  # as if the file had been asked for by name
    arrays: dict[str, bytes]  # little-endian numbers, for one method after the other

    def to_bytes(self) -> bytes:
        problems = [dataclasses.astuple(one)[1:] for one in self.problems]
        sizes = {name: len(array) for name, array in self.arrays.items()}
        head = json.dumps([self.methods, problems, sizes], separators=(",", ":"))
        return b"".join([head.encode(), b"\n", *self.arrays.values()])

    @classmethod
    def from_bytes(cls, data: bytes) -> "Record":
        start = data.index(b"\n") + 1
        methods, problems, sizes = json.loads(data[:start])
        arrays = {}
        for name, size in sizes.items():
            arrays[name] = data[start : start + size]
            start += size
        return cls(methods, [Problem("", *fields) for fields in problems], arrays)
