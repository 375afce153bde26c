"""The page that `duplicates --report` writes: each pair side by side, with its differences."""

import difflib
import itertools
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from code2seq_tf.support import rendering, storage
from code2seq_tf.support.progress import escaped
from code2seq_tf.tools.search.catalogue import IndexedMethod
from code2seq_tf.tools.search.duplicates import Copy, DuplicateGroup

GROUPS = 200
PAIRS = 10  # of a group
LINES = 400  # of a method
COLUMNS = 400  # of a line
_TOKEN = re.compile(r"\w+|\s+|.")

Pieces = list[tuple[str, bool]]  # the parts of a line, each with whether the other side lacks it


class Line(NamedTuple):
    number: int
    text: str


class Cell(NamedTuple):
    number: int
    pieces: Pieces


def _lines(method: IndexedMethod) -> list[Line]:
    """Without its blank lines and its indent."""
    source = method.opened.source
    start = source.line_start(method.start)
    before, own = source.data[start : method.start], source.data[method.start : method.end]
    code = (before if before.isspace() else b"") + own
    texts = textwrap.dedent(code.decode("utf-8", "replace").expandtabs(4)).split("\n")
    starts = [start, *(method.start + end.end() for end in re.finditer(b"\n", own))]
    numbers = (source.place(offset)[0] for offset in starts)  # A notebook's have gaps.
    numbered = zip(numbers, (escaped(text.rstrip()) for text in texts), strict=True)
    kept = [Line(n, text[:COLUMNS] + "…" * (len(text) > COLUMNS)) for n, text in numbered if text]
    if len(kept) > LINES:
        kept[LINES:] = [Line(kept[LINES].number, f"… and {len(kept) - LINES:,} more lines")]
    return kept


def _marked(text: str, other: str) -> Pieces:
    tokens = _TOKEN.findall(text)
    steps = difflib.SequenceMatcher(None, tokens, _TOKEN.findall(other), False).get_opcodes()
    parts = (("".join(tokens[first:last]), kind) for kind, first, last, _, _ in steps)
    return [(part, kind != "equal" and not part.isspace()) for part, kind in parts if part]


def _cell(line: Line | None, other: Line | None) -> Cell | None:
    if line is None:
        return None
    code = line.text.lstrip()
    indent = line.text.removesuffix(code)
    return Cell(
        line.number, [(indent, False), *_marked(code, other.text.lstrip() if other else "")]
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


def write(groups: list[DuplicateGroup], summary: str, path: Path) -> None:
    values = {"groups": groups[:GROUPS], "more": len(groups[GROUPS:]), "pairs": PAIRS, "rows": rows}
    page = rendering.render("code2seq_tf.tools.pages", "duplicates.html", summary=summary, **values)
    storage.write_text(path, page)
