"""The lines of code that a page shows for a method, cut where their colours and marks change."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from pygments import lexers
from pygments.token import Comment, Keyword, Number, String

from code2seq_tf.inference.explanation import Explanation, Origin, Passage

_STYLES = ((Comment, "comment"), (Keyword, "keyword"), (String, "literal"), (Number, "literal"))

Row = dict[str, Any]
_Marked = dict[int, list[int]]  # from an offset in a text to the marks that it is under


class Marks:
    """Numbers what the page may mark. A node has its own number, and passages follow the tree."""

    def __init__(self, explanation: Explanation) -> None:
        self._explanation = explanation
        self.nodes: set[int] = set()
        self.passages: dict[Passage, int] = {}

    def of_nodes(self, nodes: list[int]) -> list[int]:
        self.nodes.update(nodes)
        return nodes

    def _of_passages(self, passages: Iterable[Passage]) -> list[int]:
        first = len(self._explanation.tree)
        return [self.passages.setdefault(one, first + len(self.passages)) for one in passages]

    def of_fact(self, number: int) -> list[int]:
        fact = self._explanation.surroundings[number]
        return self.of_nodes(fact.nodes) + self._of_passages(fact.passages)

    def of_origin(self, origin: Origin) -> list[int]:
        if origin.node >= 0:
            return self.of_nodes([origin.node])
        if origin.surrounding < 0:
            return []
        fact = self._explanation.surroundings[origin.surrounding]
        is_other = origin.words != fact.words
        return self._of_passages(one for one in fact.passages if one.is_other == is_other)


def lines(explanation: Explanation, marks: Marks) -> dict[str, list[Row]]:
    """The method's own `lines`, and the lines from `elsewhere` in its file that have a mark."""
    own: _Marked = defaultdict(list)
    others = defaultdict[tuple[int, str], _Marked](lambda: defaultdict(list))
    for number in marks.nodes:
        node = explanation.tree[number]
        for offset in range(node.start, node.end):
            own[offset].append(number)
    for passage, number in marks.passages.items():
        marked = others[passage.line, passage.text] if passage.text else own
        for offset in range(passage.start, passage.end):
            marked[offset].append(number)

    source, start = explanation.source, explanation.method_start
    rows = list(_rows(source, start, explanation.first_line, _styles(explanation), own))
    elsewhere = [
        row
        for (line, text), marked in sorted(others.items())
        for row in _rows(text, 0, line, [""] * len(text), marked)
    ]
    least = min((row["depth"] for row in rows if row["pieces"]), default=0)
    for row in rows + elsewhere:
        row["depth"] = max(row["depth"] - least, 0)
    return {"lines": rows if source else [], "elsewhere": elsewhere}


def _styles(explanation: Explanation) -> list[str]:
    """The style of each character of the source."""
    styles = [""] * len(explanation.source)
    lexer = lexers.get_lexer_by_name(explanation.language or "text")
    for start, kind, text in lexer.get_tokens_unprocessed(explanation.source + "\n"):
        style = next((name for family, name in _STYLES if kind in family), "")
        styles[start : start + len(text)] = [style] * len(text)
    for start, end in explanation.hidden:
        styles[start:end] = ["unseen"] * (end - start)
    return styles


def _rows(text: str, start: int, first: int, styles: list[str], marked: _Marked) -> Iterator[Row]:
    """Each line from `start` on, as its number, its depth in columns and the pieces after that."""
    for number, line in enumerate(text[start:].split("\n"), first):
        indent = line[: len(line) - len(line.lstrip())]
        offsets = range(start + len(indent), start + len(line.rstrip()))
        runs = itertools.groupby(offsets, key=lambda at: (styles[at], marked.get(at, [])))
        pieces = [("".join(text[offset] for offset in run), *key) for key, run in runs]
        yield {"line": number, "depth": len(indent.expandtabs(4)), "pieces": pieces}
        start += len(line) + 1
