"""Renders the HTML pages. Each holds its own style and script, and loads nothing."""

import dataclasses
import itertools
from collections.abc import Sequence
from typing import Any

import jinja2
from pygments import lexers
from pygments.token import Comment, Keyword, Number, String

from code2seq_tf.inference.explanation import Explanation

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("code2seq_tf.tools"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
)
_STYLES = ((Comment, "comment"), (Keyword, "keyword"), (String, "literal"), (Number, "literal"))


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(**values)


def _pieces(explanation: Explanation) -> list[tuple[str, str, int]]:
    """The source as runs of text, each with its style and the leaf that it is, or -1."""
    source = explanation.source
    styles, leaves = [""] * len(source), [-1] * len(source)
    lexer = lexers.get_lexer_by_name(explanation.language or "text")
    for start, kind, text in lexer.get_tokens_unprocessed(source + "\n"):
        style = next((name for family, name in _STYLES if kind in family), "")
        styles[start : start + len(text)] = [style] * len(text)
    ends = {
        path.nodes[end]
        for word in explanation.words
        for path in word.paths
        if path.nodes
        for end in (0, -1)
    }
    for number in ends:
        node = explanation.tree[number]
        leaves[node.start : node.end] = [number] * (node.end - node.start)
    runs = itertools.groupby(
        zip(source, styles, leaves, strict=False), key=lambda letter: letter[1:]
    )
    return [("".join(letter[0] for letter in run), style, leaf) for (style, leaf), run in runs]


def view(explanations: Sequence[Explanation]) -> list[dict[str, Any]]:
    """What `view.js` draws."""
    return [{**dataclasses.asdict(one), "pieces": _pieces(one)} for one in explanations]
