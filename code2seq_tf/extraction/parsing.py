"""Runs tree-sitter within limits, since its error recovery can cost the square of a text's size."""

import functools
import itertools
import re
import time
from collections.abc import Iterator

import tree_sitter
from tree_sitter import Tree

from code2seq_tf.errors import InputError
from code2seq_tf.extraction.languages.base import Grammar, Language, blank

MAX_OPEN_BRACKETS = 1_000
_LEAST_SECONDS = 3
_CHUNK = 1024
_FEW_MARKS = 200
_MARK = re.compile(rb"[(\[{<=]")  # where the parser may have to keep two readings open
_END = re.compile(rb"\}|\)\s?[;{:\n]|[)\]],")
_CLOSED = (b"*/", b'"', b"'", b"`")


@functools.cache
def load_grammar(grammar: Grammar) -> tree_sitter.Language:
    return tree_sitter.Language(grammar())


class Parser:
    """Makes all the parses of one file, and raises `InputError` once they have cost too much.

    The limits on bytes and brackets are the same on every machine. The parser does not tell how
    much its recovery costs, so that is limited by CPU time, well above what valid code takes.
    """

    def __init__(self, language: Language, size: int) -> None:
        self.language, self.size = language, size
        self.bytes_read = 0  # It reads a place again for each token that it tries there.
        self._deadline = time.thread_time() + max(size / 300_000, _LEAST_SECONDS)

    def parse(
        self, source: bytes, grammar: Grammar | None, old: Tree | None = None, same: int = 0
    ) -> Tree:
        """`old` is the tree of a text whose first `same` bytes are those of this one.

        Where a text ends, the parser tries all the readings that are still open, in one step that
        cannot be stopped. So where many may be open, ever longer starts of the text go first.
        """
        for cut in self._cuts(source):
            before = time.thread_time()
            self._parse(source[:cut], grammar)
            self._deadline += (time.thread_time() - before) / 2  # Valid code has trials too.
        return self._parse(source, grammar, old, same)

    def _cuts(self, source: bytes) -> Iterator[int]:
        """Places in the rare stretches that have many marks and no end of a statement."""
        long = (part for part in _END.split(source) if len(part) > _FEW_MARKS)
        if not any(len(_MARK.findall(part)) > _FEW_MARKS for part in long):
            return
        code = self.language.not_code.sub(_blank_if_closed, source)
        unclosed = sum(map(code.count, b"([{")) - sum(map(code.count, b")]}"))
        angles = (part.count(b"<") - part.count(b">") for part in re.split(rb"[)}\n]", code))
        if max(unclosed, max(angles)) > MAX_OPEN_BRACKETS:
            raise _refusal(f"over {MAX_OPEN_BRACKETS:,} of its brackets are never closed")
        ends = [0, *(end.end() for end in _END.finditer(code)), len(code)]
        stretches = (_MARK.finditer(code, *span) for span in itertools.pairwise(ends))
        marks = (mark for own in stretches for mark in itertools.islice(own, _FEW_MARKS, None))
        due = _FEW_MARKS
        for number, mark in enumerate(marks):
            if number == due:
                due += due // 2
                yield mark.start()

    def _parse(
        self, source: bytes, grammar: Grammar | None, old: Tree | None = None, same: int = 0
    ) -> Tree:
        is_done, last_read = False, time.thread_time()

        def read(start: int, _: object) -> bytes:
            nonlocal last_read
            chunk = source[start : start + _CHUNK]
            if is_done:  # A node's text also comes from here.
                return chunk
            self.bytes_read += len(chunk)
            last_read = time.thread_time()
            # Blank lines are quick to pass. To end the text early could crash the parser.
            return b"\n" * len(chunk) if self._is_spent(last_read) else chunk

        if old:
            old, ends = old.copy(), (same, old.root_node.end_byte + 1, len(source))
            old.edit(*ends, *(_point(source, end) for end in ends))
        parser = tree_sitter.Parser(load_grammar(grammar or type(self.language).grammar))
        tree = parser.parse(read, old) if old else parser.parse(read)
        is_done, now = True, time.thread_time()
        is_tangled = tree.root_node.has_error and now - last_read > 0.1 + len(source) / 2e6
        if is_tangled or self._is_spent(now):
            raise _refusal("its syntax errors take too much work to get past")
        return tree

    def _is_spent(self, now: float) -> bool:
        return self.bytes_read > 20_000_000 + 100 * self.size or now > self._deadline


def _blank_if_closed(match: re.Match[bytes]) -> bytes:
    """What follows the start of a string or a comment that never ends is code to the parser."""
    is_closed = match[0].startswith((b"//", b"#")) or match[0].endswith(_CLOSED)
    return blank(match) if is_closed else match[0]


def _point(source: bytes, offset: int) -> tuple[int, int]:
    return source.count(b"\n", 0, offset), offset - source.rfind(b"\n", 0, offset) - 1


def _refusal(cause: str) -> InputError:
    return InputError("too_broken", f"cannot be parsed: {cause}")
