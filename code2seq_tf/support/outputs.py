"""Keeps a command from replacing a file of another kind than the one that it writes.

Call `check` before the work starts, and write through `storage.staged`:

    outputs.check(out, outputs.VECTORS)
    with storage.staged(out) as temporary:
        ...

A kind is told by the file's content, because a slip such as `--out A.java B.java` can give the
output any name.
"""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from code2seq_tf.errors import Code2SeqError

_HEAD_BYTES = 1 << 20


class Kind(NamedTuple):
    """A kind of file that a command writes."""

    description: str  # completes "this file is not ..."
    matches: Callable[[bytes], bool]  # is given the first megabyte of a file


def json_lines(description: str, *keys: str) -> Kind:
    """JSON Lines whose first row has all of `keys`."""

    def matches(head: bytes) -> bool:
        try:
            row = json.loads(head.lstrip().partition(b"\n")[0])
        except (ValueError, RecursionError):
            return False
        return isinstance(row, dict) and all(key in row for key in keys)

    return Kind(description, matches)


def json_document(description: str, *keys: str) -> Kind:
    """A file from `storage.write_json` that has all of `keys` within its first megabyte."""

    def matches(head: bytes) -> bool:
        quoted = (f'"{key}"'.encode() for key in ("format_version", *keys))
        return head.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"{") and all(k in head for k in quoted)

    return Kind(description, matches)


def _is_page(head: bytes) -> bool:
    return bool(re.match(rb"(?is)\W{0,8}<!doctype html>.{0,2000}<title>code2seq", head))


def _is_vectors(head: bytes) -> bool:
    # A zip file names its first member at byte 30.
    is_npz = head.startswith(b"PK\x03\x04") and head[30:].startswith(b"file.npy")
    return is_npz or json_lines("", "file", "vector").matches(head)


PAGE = Kind("a page that code2seq wrote", _is_page)
VECTORS = Kind("a file of vectors that code2seq wrote", _is_vectors)
PREDICTIONS = json_lines("a file of predictions that code2seq wrote", "reference", "prediction")


def check(path: str | Path, kind: Kind) -> None:
    """Raises unless `path` is unused, is empty, is a device or a pipe, or is a file of `kind`."""
    path = Path(path)
    try:
        if path.is_dir():
            raise Code2SeqError(f"{path}: cannot write: this is a folder; name a file")
        if file := next((parent for parent in path.parents if parent.is_file()), None):
            raise Code2SeqError(f"{path}: cannot write: {file} is not a folder")
        if not path.is_file():
            return
        with path.open("rb") as stream:
            head = stream.read(_HEAD_BYTES)
    except OSError as error:
        raise Code2SeqError(f"{path}: cannot write: {error.strerror}") from error
    if head.strip() and not kind.matches(head):
        raise Code2SeqError(
            f"{path}: this file is not {kind.description}, so it was not replaced; "
            "choose another name, or delete it first"
        )
