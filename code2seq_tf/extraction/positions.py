"""Turns a parser's offsets into lines and columns of the file as it was saved.

A parser reads tidied text: line feeds only, no byte order mark, and accents composed. Lines stay
as they are in that, unless the file is a notebook, but columns can move.
"""

import bisect
import functools
import hashlib
import itertools
import re
import unicodedata
from typing import NamedTuple

from code2seq_tf.extraction import notebooks

_LINE_END = re.compile(r"\r\r\n|\r\n|\r|\n")


class Range(NamedTuple):
    """Lines and columns count from 1, in Unicode characters. `end_column` is after the end."""

    line: int
    column: int
    end_line: int
    end_column: int


class SourceText:
    """A file's tidied `text`, which all its methods share. `saved` is what it was made from."""

    def __init__(self, text: str, saved: str) -> None:
        self.text, self._saved = text, saved
        self._columns: dict[int, list[int]] = {}

    def digest(self) -> bytes:
        """Equal for two files that hold the same text."""
        return hashlib.sha256(self._saved.encode("utf-8", "replace")).digest()

    @functools.cached_property
    def data(self) -> bytes:
        """What a tree's spans point into."""
        return self.text.encode("utf-8", "replace")

    @functools.cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    @functools.cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer(b"\n", self.data))]

    @functools.cached_property
    def _saved_lines(self) -> list[str]:
        return _LINE_END.split(self._saved.removeprefix("\ufeff"))

    @functools.cached_property
    def _notebook_lines(self) -> dict[int, int]:
        return notebooks.saved_lines(self.text)

    def saved_line(self, line: int) -> int:
        """The file's line for a line of the text."""
        return self._notebook_lines.get(line, line)

    def line(self, offset: int) -> int:
        """The line of the text that holds `offset`, as a parser counts it."""
        return bisect.bisect(self._line_starts, offset)

    def line_start(self, offset: int) -> int:
        """The offset at which the line that holds `offset` starts."""
        return self._line_starts[self.line(offset) - 1]

    def offset(self, line: int, column: int) -> int:
        """The offset of a line and a column of the tidied text."""
        before = self.lines[line - 1][: column - 1]
        return self._line_starts[line - 1] + len(before.encode("utf-8", "replace"))

    def place(self, offset: int) -> tuple[int, int]:
        """The line and the column of an offset into `data`."""
        row = self.line(offset) - 1
        within = offset - self._line_starts[row]
        saved = self._saved_lines[row] if row < len(self._saved_lines) else ""
        if saved.isascii() and self.lines[row].isascii():
            return self.saved_line(row + 1), within + 1
        if row not in self._columns:
            self._columns[row] = _columns(self.lines[row], saved)
        return self.saved_line(row + 1), self._columns[row][within]

    def range(self, start: int, end: int) -> Range:
        return Range(*self.place(start), *self.place(end))


def _tidied(text: str) -> str:
    return unicodedata.normalize("NFC", text.replace("\ufeff", ""))


def _columns(line: str, saved: str) -> list[int]:
    """The column of each byte of the tidied `line`, and then the column of its end."""
    pieces = list(line) if saved == line or _tidied(saved) != line else _pieces(saved)
    starts = list(itertools.accumulate(map(len, pieces), initial=1))
    sizes = (len(_tidied(piece).encode("utf-8", "replace")) for piece in pieces)
    columns = [start for start, size in zip(starts, sizes, strict=False) for _ in range(size)]
    return [*columns, starts[-1]]


def _pieces(saved: str) -> list[str]:
    """Cuts a line into the shortest runs that can be tidied one by one."""
    pieces: list[list[str]] = []
    for letter in saved:
        if pieces and (unicodedata.combining(letter) or _composes("".join(pieces[-1]), letter)):
            pieces[-1].append(letter)
        else:
            pieces.append([letter])
    return ["".join(piece) for piece in pieces]


def _composes(piece: str, letter: str) -> bool:
    return _tidied(piece + letter) != _tidied(piece) + _tidied(letter)
