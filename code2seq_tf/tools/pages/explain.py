"""The page that `explain` writes, and the view of a method that the demo shares with it."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pygments import lexers
from pygments.token import Comment, Keyword, Number, String

from code2seq_tf.extraction.contexts import METHOD_NAME
from code2seq_tf.extraction.reading import Problem
from code2seq_tf.inference.explanation import PATH, AttendedPath, Explanation, Origin, Passage, Word
from code2seq_tf.support import rendering
from code2seq_tf.tools.pages import wording
from code2seq_tf.tools.pages.wording import PhrasePart

_STYLES = ((Comment, "comment"), (Keyword, "keyword"), (String, "literal"), (Number, "literal"))

Row = dict[str, Any]
_Marked = dict[int, list[int]]  # from an offset in a text to the marks that it is under
_FILES_IN_TITLE = 3
_SEPARATOR = re.compile(r"[/\\!]")

View = dict[str, Any]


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


def _listing(explanation: Explanation, marks: Marks) -> dict[str, list[Row]]:
    """The method's own `lines`, and the lines from `elsewhere` in its file that have a mark.

    Each is cut where its colours and marks change.
    """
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
    styles = _styles(source, explanation.language, explanation.hidden)
    rows = list(_rows(source, start, explanation.first_line, styles, own))
    elsewhere = [
        row
        for (line, text), marked in sorted(others.items())
        for row in _rows(text, 0, line, [""] * len(text), marked)
    ]
    least = min((row["depth"] for row in rows if row["pieces"]), default=0)
    for row in rows + elsewhere:
        row["depth"] = max(row["depth"] - least, 0)
    return {"lines": rows if source else [], "elsewhere": elsewhere}


def _styles(source: str, language: str, hidden: Iterable[tuple[int, int]] = ()) -> list[str]:
    """The style of each character of the source."""
    styles = [""] * len(source)
    lexer = lexers.get_lexer_by_name(language or "text")
    for start, kind, text in lexer.get_tokens_unprocessed(source + "\n"):
        style = next((name for family, name in _STYLES if kind in family), "")
        styles[start : start + len(text)] = [style] * len(text)
    for start, end in hidden:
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


def page(
    explanations: Sequence[Explanation],
    problems: Iterable[Problem] = (),
    writes_sentences: bool = False,
) -> str:
    names = short_names(one.file for one in explanations)
    title = ", ".join(itertools.islice(names.values(), _FILES_IN_TITLE))
    if len(names) > _FILES_IN_TITLE:
        title += f" and {len(names) - _FILES_IN_TITLE:,} more"
    return rendering.render(
        "code2seq_tf.tools.pages",
        "explain.html",
        title=title,
        methods=[view(one) | {"fileName": names[one.file]} for one in explanations],
        has_twins=any(word.from_twin for one in explanations for word in one.words),
        problems=[str(problem) for problem in problems],
        writes_sentences=writes_sentences,
    )


def short_names(files: Iterable[str]) -> dict[str, str]:
    """Each file's name, with as many of its folders as tell it from the others."""
    endings = {file: [file[at.end() :] for at in _SEPARATOR.finditer(file)][::-1] for file in files}
    uses = Counter(ending for file, own in endings.items() for ending in {*own, file})
    return {
        file: next((ending for ending in own if uses[ending] == 1), file)
        for file, own in endings.items()
    }


def view(explanation: Explanation) -> View:
    """What `method.js` draws."""
    hidden, marks = _hidden_nodes(explanation), Marks(explanation)
    words = [_word(explanation, word, marks) for word in explanation.words]
    return {
        "file": explanation.file,
        "line": explanation.line,
        "name": explanation.name,
        "hidesName": bool(explanation.hidden),
        "errorLine": explanation.error_line,
        "suggestions": [
            (one.text, one.confidence, one.is_unsure) for one in explanation.predictions
        ],
        "twin": _twin(explanation),
        "firstLine": explanation.first_line,
        **_listing(explanation, marks),
        "tree": [
            {
                "label": wording.quote(node.text).text if node.text else wording.label(node.label),
                "parent": node.parent,
                "isLeaf": bool(node.text),
                "isHidden": number in hidden,
            }
            for number, node in enumerate(explanation.tree)
        ],
        "facts": [
            {"phrase": wording.fact(explanation, number)}
            for number in range(len(explanation.surroundings))
        ],
        "words": words,
    }


def _twin(explanation: Explanation) -> View | None:
    """The method in another file after which the best suggestion is named."""
    twin = explanation.predictions[0].twin if explanation.predictions else None
    if twin is None:
        return None
    rows: list[Row] = []
    if code := explanation.twin_code:
        styles = _styles(code.source, explanation.language)
        if name := re.search(rf"(?<![\w@]){re.escape(twin.name)}(?!\w)", code.source):
            styles[name.start() : name.end()] = ["origin"] * len(twin.name)
        rows = list(_rows(code.source, 0, code.first_line, styles, {}))
    return {"name": twin.name, "place": f"{twin.file}:{twin.line}", "lines": rows}


def _word(explanation: Explanation, word: Word, marks: Marks) -> View:
    return {
        "word": word.word,
        "probability": word.probability,
        "copied": word.copied,
        "isCopied": word.is_copied,
        "fromTwin": word.from_twin,
        "origins": [
            {
                "share": one.share,
                "phrase": wording.origin(explanation, one),
                "letters": one.words.replace("|", ""),
                "leaves": marks.of_origin(one),
            }
            for one in word.origins
        ],
        "contexts": [_context(explanation, path, marks) for path in word.paths + word.more_paths],
        "onFacts": [round(attention, 4) for attention in word.surroundings],
    }


def _context(explanation: Explanation, path: AttendedPath, marks: Marks) -> View:
    context: View = {"attention": path.attention, "raw": f"{path.left}, {path.path}, {path.right}"}
    if path.kind != PATH:
        phrase = wording.fact(explanation, path.surrounding)
        leaves = marks.of_fact(path.surrounding)
        return {
            **context,
            "phrase": phrase,
            "leaves": leaves,
            "route": [],
            "fact": path.surrounding,
        }
    left, right = (path.nodes[0], path.nodes[-1]) if path.nodes else (-1, -1)
    phrase = [
        PhrasePart("the path from "),
        *wording.leaf(explanation, left, path.left),
        PhrasePart(" to "),
        *wording.leaf(explanation, right, path.right),
    ]
    leaves = marks.of_nodes([left, right] if path.nodes else [])
    return {**context, "phrase": phrase, "leaves": leaves, "route": path.nodes}


def _hidden_nodes(explanation: Explanation) -> set[int]:
    hidden: set[int] = set()
    for path in (path for word in explanation.words for path in word.paths + word.more_paths):
        if path.kind == PATH and path.nodes:
            ends = (path.nodes[0], path.left), (path.nodes[-1], path.right)
            hidden.update(node for node, words in ends if words == METHOD_NAME)
    return hidden
