"""The page that `duplicates --report` writes: each pair side by side, with its differences."""

import difflib
import itertools
import re
import textwrap
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from code2seq_tf.extraction import languages
from code2seq_tf.extraction.reading import Problem
from code2seq_tf.support import rendering, storage
from code2seq_tf.support.progress import escaped
from code2seq_tf.tools.search.catalogue import IndexedMethod
from code2seq_tf.tools.search.duplicates import Copy, DuplicateGroup

GROUPS = 200
PAIRS = 10  # of a group
LINES = 400  # of a method
COLUMNS = 400  # of a line
_TOKEN = re.compile(r"\w+|\s+|.")
_SPACE = "\u2423"  # stands for a space in a string, which is no layout

Pieces = list[tuple[str, bool]]  # the parts of a line, each with whether the other side lacks it


class Line(NamedTuple):
    number: int
    text: str
    level: int = 0  # of its indent, whatever the width of one


class Cell(NamedTuple):
    number: int
    pieces: Pieces  # The first is its indent.

    @property
    def differs(self) -> bool:
        return any(differs for _, differs in self.pieces)


def _with_kept_spaces(match: re.Match[bytes]) -> bytes:
    if match["comment"]:
        return match[0]
    return re.sub(rb"(?<=[^ \t\n]) +", lambda spaces: _SPACE.encode() * len(spaces[0]), match[0])


def _with_levels(lines: list[Line]) -> Iterator[Line]:
    indents: list[int] = []
    for line in lines:
        indent = len(line.text) - len(line.text.lstrip())
        indents = [*(one for one in indents if one < indent), indent]
        yield line._replace(level=len(indents))


def _lines(method: IndexedMethod) -> list[Line]:
    """Without its blank lines and its indent."""
    source = method.opened.source
    start = source.line_start(method.start)
    before, own = source.data[start : method.start], source.data[method.start : method.end]
    not_code = languages.load(method.opened.language).not_code
    code = before.removesuffix(before.lstrip()) + not_code.sub(_with_kept_spaces, own)
    texts = textwrap.dedent(code.decode("utf-8", "replace").expandtabs(4)).split("\n")
    starts = [start, *(method.start + end.end() for end in re.finditer(b"\n", own))]
    numbers = (source.place(offset)[0] for offset in starts)  # A notebook's have gaps.
    numbered = zip(numbers, (escaped(text.rstrip()) for text in texts), strict=True)
    kept = [Line(n, text[:COLUMNS] + "…" * (len(text) > COLUMNS)) for n, text in numbered if text]
    if len(kept) > LINES:
        kept[LINES:] = [Line(kept[LINES].number, f"… and {len(kept) - LINES:,} more lines")]
    return list(_with_levels(kept))


def _marked(text: str, other: str) -> Pieces:
    tokens = _TOKEN.findall(text)
    steps = difflib.SequenceMatcher(None, tokens, _TOKEN.findall(other), False).get_opcodes()
    parts = (("".join(tokens[first:last]), kind) for kind, first, last, _, _ in steps)
    marked = ((part, kind != "equal" and not part.isspace()) for part, kind in parts if part)
    return [(part.replace(_SPACE, " "), differs) for part, differs in marked]


def _cell(line: Line | None, other: Line | None) -> Cell | None:
    if line is None:
        return None
    code = line.text.lstrip()
    indent = line.text.removesuffix(code)
    is_moved = bool(indent and other and other.level != line.level)
    return Cell(
        line.number, [(indent, is_moved), *_marked(code, other.text.lstrip() if other else "")]
    )


def _shape(line: Line) -> str:
    return re.sub(r"\w+", "x", line.text.strip())


def _aligned(
    left: list[Line], right: list[Line], by_shape: bool = False
) -> Iterator[tuple[Line | None, Line | None]]:
    """Equal lines face each other first, and between those, lines that differ only in words."""
    keys = ([_shape(one) if by_shape else one.text.strip() for one in own] for own in (left, right))
    matcher = difflib.SequenceMatcher(None, next(keys), next(keys), False)
    for kind, a, b, c, d in matcher.get_opcodes():
        if kind == "replace" and not by_shape:
            yield from _aligned(left[a:b], right[c:d], by_shape=True)
        else:
            yield from itertools.zip_longest(left[a:b], right[c:d])


def rows(copy: Copy) -> list[tuple[Cell | None, Cell | None]]:
    pairs = _aligned(_lines(copy.original), _lines(copy.method))
    return [(_cell(left, right), _cell(right, left)) for left, right in pairs]


def write(
    path: Path,
    groups: list[DuplicateGroup],
    new: Collection[IndexedMethod],
    summary: str,
    left_out: str,
    problems: Sequence[Problem],
) -> None:
    page = rendering.render(
        "code2seq_tf.tools.pages",
        "duplicates.html",
        groups=groups[:GROUPS],
        more=len(groups[GROUPS:]),
        pairs=PAIRS,
        rows=rows,
        new=new,
        summary=summary,
        left_out=left_out,
        problems=problems,
    )
    storage.write_text(path, page)
