"""Finds the exact place at which a grammar gets stuck.

A syntax tree does not show that place, since error recovery may blame code far before it. The
parser's log does. Logging is slow, so the parser passes over statements that it has taken before.
"""

import functools
import math
import re
from bisect import bisect_right
from collections.abc import Iterator

import tree_sitter
from tree_sitter import Node

_POSITION = re.compile(r"process .* row:(\d+), col:(\d+)")
_STATEMENTS = ("statement", "declaration", "definition", "signature")
_COMMENTS = ("comment", "line_comment", "block_comment")
_CHUNK = 32  # The parser goes on to the end of a chunk after it has been told to stop.
# A line of the log is a step, and takes about a microsecond.
MAX_STEPS = 8_000_000  # for one source
_MAX_STEPS_AT_A_PLACE = 500_000
_SMALL = 100  # No statements are looked for in a node of fewer bytes.

Span = tuple[int, int]


class Probe:
    """Parses versions of one source that have their line breaks in the same places."""

    def __init__(self, grammar: tree_sitter.Language, source: bytes) -> None:
        self._grammar = grammar
        self._line_starts = [0, *(match.end() for match in re.finditer(rb"\n", source))]
        self._steps = self._limit = 0
        root = tree_sitter.Parser(grammar).parse(source).root_node
        comments = tree_sitter.QueryCursor(_comment_query(grammar)).captures(root).get("all", [])
        # After an error, the end of a URL may be taken for a comment.
        sure = (one.byte_range for one in comments if not source.endswith(b":", 0, one.start_byte))
        self._passed = _merged([*sure, *_needless(root)])

    @property
    def is_spent(self) -> bool:
        return self._steps > self._limit

    def advance(self, source: bytes) -> int | None:
        """The end of the last token that the grammar takes, or None if it takes them all. Later
        calls must be about this source, changed only near that place or after it."""
        stuck = self.reach(source, len(source), len(source) + 1)
        self._limit = min(self._steps + _MAX_STEPS_AT_A_PLACE, MAX_STEPS)
        if stuck > len(source):
            return None
        root = self._parser(stuck).parse(source[:stuck]).root_node
        self._passed = _merged([*self._passed, *_needless(root)])
        return stuck

    def reach(self, source: bytes, moved: int, goal: int) -> int:
        """How far the grammar gets, up to `goal`. From `moved` on, offsets may have changed."""
        self._steps += len(self._passed) + len(source) // 200  # what a parse costs to prepare
        offset, is_done = 0, False
        # The parser is stopped by ending its input where it has not yet looked. Taking back a byte
        # that it has seen would crash it.
        seen, end = 0, len(source)

        def listen(_: object, message: str) -> None:
            nonlocal offset, is_done, end
            self._steps += 1
            if message[0] not in "pr" or is_done:
                return
            if position := _POSITION.match(message):
                offset = self._line_starts[int(position[1])] + int(position[2])
            if offset >= goal or message.startswith("resume"):  # after all ways on have failed
                is_done, end = True, seen

        def read(start: int, _: object) -> bytes:
            nonlocal seen
            chunk = source[start : min(start + _CHUNK, end)]
            seen = max(seen, start + len(chunk))
            return chunk

        parser = self._parser(min(moved, goal))
        parser.logger = listen
        parser.parse(read)
        return min(offset, goal) if is_done else goal

    def is_passed_over(self, offset: int) -> bool:
        """Whether a change at this offset would go unseen."""
        number = bisect_right(self._passed, (offset, math.inf))
        return number > 0 and offset < self._passed[number - 1][1]

    def _parser(self, moved: int) -> tree_sitter.Parser:
        bounds = [0, *(one for span in self._passed if span[1] <= moved for one in span), 2**31]
        ranges = [
            tree_sitter.Range(self._point(start), self._point(end), start, end)
            for start, end in zip(bounds[::2], bounds[1::2], strict=True)
        ]
        return tree_sitter.Parser(self._grammar, included_ranges=ranges)

    def _point(self, offset: int) -> tuple[int, int]:
        row = bisect_right(self._line_starts, offset) - 1
        return row, offset - self._line_starts[row]


@functools.cache
def _comment_query(grammar: tree_sitter.Language) -> tree_sitter.Query:
    kinds = (kind for kind in _COMMENTS if grammar.id_for_node_kind(kind, True))
    return tree_sitter.Query(grammar, " ".join(f"({kind}) @all" for kind in kinds))


def _merged(spans: list[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return merged


def _needless(root: Node) -> Iterator[Span]:
    """Before the first error, the lines of each statement or item between others."""
    pending = [root]
    while pending:
        parts: list[Node] = []
        for node in pending.pop().children:
            if node.type not in (";", *_COMMENTS):
                parts.append(node)
            if node.has_error:
                break
        for number, node in enumerate(parts):
            following = _next_of_its_kind(parts, number)
            # The first one in braces may be what tells a class's body from an object.
            is_first = number == 1 and parts[0].type == "{"
            if following and not is_first and following.start_point[0] > node.start_point[0]:
                yield node.start_byte, following.start_byte
            elif node.end_byte - node.start_byte > _SMALL:
                pending.append(node)


def _next_of_its_kind(parts: list[Node], number: int) -> Node | None:
    """The statement after a statement, or the item after an item of a list."""
    kinds = [node.type for node in parts[number : number + 3]]
    if len(kinds) > 1 and kinds[0].endswith(_STATEMENTS) and kinds[1].endswith(_STATEMENTS):
        return parts[number + 1]
    is_item = number > 0 and parts[number - 1].type in (",", "(", "[", "{")
    return parts[number + 2] if is_item and len(kinds) == 3 and kinds[1] == "," else None
