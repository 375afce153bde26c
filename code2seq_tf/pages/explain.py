"""The page that `explain` writes, and the view of a method that the demo shares with it."""

import itertools
import os
from collections.abc import Iterable, Sequence
from typing import Any

from pygments import lexers
from pygments.token import Comment, Keyword, Number, String

from code2seq_tf.extraction.contexts import METHOD_NAME
from code2seq_tf.extraction.reading import Problem
from code2seq_tf.inference.explanation import PATH, AttendedPath, Explanation, Word
from code2seq_tf.pages import rendering, wording
from code2seq_tf.pages.wording import Part

_STYLES = ((Comment, "comment"), (Keyword, "keyword"), (String, "literal"), (Number, "literal"))
_FILES_IN_TITLE = 3

Piece = tuple[str, str, int]  # a run of code, its style, and the leaf that it is or -1
View = dict[str, Any]


def page(
    explanations: Sequence[Explanation],
    problems: Iterable[Problem] = (),
    writes_sentences: bool = False,
) -> str:
    files = list(dict.fromkeys(one.file for one in explanations))
    title = ", ".join(map(os.path.basename, files[:_FILES_IN_TITLE]))
    if len(files) > _FILES_IN_TITLE:
        title += f" and {len(files) - _FILES_IN_TITLE:,} more"
    return rendering.render(
        "explain.html",
        title=title,
        methods=[view(one) for one in explanations],
        problems=[str(problem) for problem in problems],
        writes_sentences=writes_sentences,
    )


def view(explanation: Explanation) -> View:
    """What `method.js` draws."""
    hidden = _hidden_nodes(explanation)
    return {
        "file": explanation.file,
        "line": explanation.line,
        "name": explanation.name,
        "hidesName": bool(explanation.hidden),
        "errorLine": explanation.error_line,
        "suggestions": [(one.text, one.confidence) for one in explanation.predictions],
        "firstLine": explanation.first_line,
        "lines": _lines(explanation),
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
            {"phrase": wording.fact(explanation, number), "leaves": fact.nodes}
            for number, fact in enumerate(explanation.surroundings)
        ],
        "words": [_word(explanation, word) for word in explanation.words],
    }


def _word(explanation: Explanation, word: Word) -> View:
    return {
        "word": word.word,
        "probability": word.probability,
        "copied": word.copied,
        "isCopied": word.is_copied,
        "origins": [
            {
                "share": one.share,
                "phrase": wording.origin(explanation, one),
                "letters": one.words.replace("|", ""),
                "leaf": one.node,
            }
            for one in word.origins
        ],
        "contexts": [_context(explanation, path) for path in word.paths + word.more_paths],
        "onFacts": [round(attention, 4) for attention in word.surroundings],
    }


def _context(explanation: Explanation, path: AttendedPath) -> View:
    context: View = {"attention": path.attention, "raw": f"{path.left}, {path.path}, {path.right}"}
    if path.kind != PATH:
        phrase = wording.fact(explanation, path.surrounding)
        leaves = explanation.surroundings[path.surrounding].nodes
        return {
            **context,
            "phrase": phrase,
            "leaves": leaves,
            "route": [],
            "fact": path.surrounding,
        }
    left, right = (path.nodes[0], path.nodes[-1]) if path.nodes else (-1, -1)
    phrase = [
        Part("the path from "),
        *wording.leaf(explanation, left, path.left),
        Part(" to "),
        *wording.leaf(explanation, right, path.right),
    ]
    leaves = [left, right] if path.nodes else []
    return {**context, "phrase": phrase, "leaves": leaves, "route": path.nodes}


def _paths(explanation: Explanation) -> list[AttendedPath]:
    """Those that run through the method's tree."""
    paths = (path for word in explanation.words for path in word.paths + word.more_paths)
    return [path for path in paths if path.kind == PATH and path.nodes]


def _hidden_nodes(explanation: Explanation) -> set[int]:
    hidden: set[int] = set()
    for path in _paths(explanation):
        ends = (path.nodes[0], path.left), (path.nodes[-1], path.right)
        hidden.update(node for node, words in ends if words == METHOD_NAME)
    return hidden


def _marked_nodes(explanation: Explanation) -> set[int]:
    marked = {path.nodes[end] for path in _paths(explanation) for end in (0, -1)}
    marked.update(node for fact in explanation.surroundings for node in fact.nodes)
    marked.update(origin.node for word in explanation.words for origin in word.origins)
    return marked - {-1}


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


def _lines(explanation: Explanation) -> list[View]:
    """The method's lines, each as its depth in columns and the pieces after that."""
    source, start = explanation.source, explanation.method_start
    if not source:
        return []
    styles, leaves = _styles(explanation), [-1] * len(source)
    for number in _marked_nodes(explanation):
        node = explanation.tree[number]
        leaves[node.start : node.end] = [number] * (node.end - node.start)

    lines: list[tuple[int, list[Piece]]] = []
    for line in source[start:].split("\n"):
        indent = line[: len(line) - len(line.lstrip())]
        offsets = range(start + len(indent), start + len(line.rstrip()))
        runs = itertools.groupby(offsets, key=lambda offset: (styles[offset], leaves[offset]))
        pieces = [("".join(source[offset] for offset in run), *key) for key, run in runs]
        lines.append((len(indent.expandtabs(4)), pieces))
        start += len(line) + 1
    least = min((depth for depth, pieces in lines if pieces), default=0)
    return [{"depth": max(depth - least, 0), "pieces": pieces} for depth, pieces in lines]
