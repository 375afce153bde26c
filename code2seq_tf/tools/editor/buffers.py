"""A document's text, and its places as the protocol counts them."""

import re
from typing import NamedTuple

from lsprotocol import types

from code2seq_tf.extraction.positions import Range

LINE_END = re.compile(r"\r\n|\r|\n")
_WORD = re.compile(r"[\w$#]*")


class Buffer(NamedTuple):
    """A document at one moment. Its lines are the protocol's, which end only at CR and LF."""

    uri: str
    version: int | None
    language: str
    lines: list[str]
    codec: str  # in whose code units the client counts columns

    def units(self, text: str) -> int:
        size = {"utf-8": 1, "utf-16": 2, "utf-32": 4}[self.codec]
        codec = self.codec if size == 1 else f"{self.codec}-le"
        return len(text.encode(codec, "surrogatepass")) // size

    def to_client(self, at: Range) -> types.Range:
        line = self.lines[at.line - 1]
        mark = 1 if at.line == 1 and line.startswith("\ufeff") else 0  # a range does not count it
        start, end = (self.units(line[: mark + n - 1]) for n in (at.column, at.end_column))
        return types.Range(types.Position(at.line - 1, start), types.Position(at.line - 1, end))

    def characters_before(self, position: types.Position) -> int:
        """The number of characters before a position in its line."""
        units = 0
        for index, character in enumerate(self.lines[position.line]):
            if units >= position.character:
                return index
            units += self.units(character)
        return len(self.lines[position.line])

    def word_at(self, position: types.Position) -> tuple[str, str]:
        """The parts of a name that lie before and after a position."""
        if position.line >= len(self.lines):
            return "", ""
        line, index = self.lines[position.line], self.characters_before(position)
        before, after = (_WORD.match(part) for part in (line[:index][::-1], line[index:]))
        return before[0][::-1] if before else "", after[0] if after else ""
