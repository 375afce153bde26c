"""Says in plain words what a model's labels, marks and surroundings mean."""

import re
from typing import NamedTuple

from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.contexts import CLASS, METHOD_NAME
from code2seq_tf.inference.explanation import Explanation, Fact, Origin

_LABELS = {
    "Annot": "annotation",
    "Assign": "assignment",
    "Binary": "operator",
    "Bool": "true or false",
    "Callee": "called name",
    "ClassOf": "class literal",
    "Field": "member access",
    "Foreach": "for each",
    "Generic": "generic type",
    "Local": "declaration",
    "Num": "number",
    "Param": "parameter",
    "Params": "parameters",
    "Prim": "built-in type",
    "Ref": "method reference",
    "Scoped": "qualified type",
    "Str": "string",
    "TypeParam": "type parameter",
    "Unary": "operator",
    "Var": "variable",
    "Varargs": "variable arguments",
}
_MARKS = {
    METHOD_NAME: "the hidden name",
    subtokens.NO_WORDS: "a name or string without letters",
    subtokens.NUMBER: "a number",
}
# By kind and first mark, or else by kind. `{words}` and `{other}` are the two ends.
_PHRASES = {
    CLASS: "the class's name, {words}",
    "supertype": "the class's supertype {words}",
    "supertype Anonymous": "the anonymous class's supertype {words}",
    "field Read": "the field {words}, which it reads",
    "field Written": "the field {words}, which it writes",
    "caller": "its caller {words}",
    "sibling": "a similar method, {words}",
    "sibling Rank0": "the most similar method, {words}",
    "adapted": "{words}, a similar method's name adapted to this body",
    "adjacent Before": "the method before it, {words}",
    "adjacent After": "the method after it, {words}",
    "distinct": "{words}",
    "doc": "{words} in its doc comment",
    "doc Verb": "its doc comment's first word, read as {words}",
    "comment": "{words} in its first comment",
    "comment Verb": "its first comment's first word, read as {words}",
    "outline Header": "its header, with the return type {words}",
    "outline Param": "its parameter {words}",
    "outline Return": "a return statement with {words}",
    "outline Last": "its last statement, with {words}",
    "sentence": "{words}, from the doc comment of a similar method",
    "outline Str": "its first string, {words}",
    "outline Frequent": "{words}, a word that it often uses",
}
# Where the other end is not the method itself: what follows the phrase, and what follows its line.
_OTHER_ENDS = {"outline Param": " {other}", "outline": " and {other}"}
_ENDINGS = {
    "distinct": ", which the most similar method, {other}, lacks",
    "field": " (of type {other})",
    "caller": ", which uses it with {other}",
}
_SLOT = re.compile(r"\{(words|other|model)\}")
_LONGEST_QUOTE = 60


class PhrasePart(NamedTuple):
    """A piece of a phrase."""

    text: str
    is_code: bool = False


def label(node: str) -> str:
    """`built-in type` for `Prim`, and `operator ||` for `Binary:oror`."""
    kind, _, operator = node.partition(":")
    words = _LABELS.get(kind) or " ".join(subtokens.split(kind))
    return f"{words} {operator.replace('oror', '||')}".strip()


def quote(text: str) -> PhrasePart:
    """Code on one short line, or the meaning of a mark that stands for some."""
    if text in _MARKS:
        return PhrasePart(_MARKS[text])
    text = " ".join(text.split())
    return PhrasePart(
        text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 1] + "…", True
    )


def line_of(explanation: Explanation, node: int) -> int:
    """The node's line in its file, or 0 if the parser does not say."""
    own = explanation.tree[node]
    if own.start == own.end:
        return 0
    return explanation.first_line + explanation.source.count(
        "\n", explanation.method_start, own.start
    )


def leaf(explanation: Explanation, node: int, words: str) -> list[PhrasePart]:
    """One end of a path, which the model read as `words`. `node` is -1 without a tree."""
    if node < 0:
        return [quote(words)]
    own = explanation.tree[node]
    parts = [quote(words if words == METHOD_NAME else own.text or words)]
    if own.text == explanation.name and words != METHOD_NAME:
        parts.append(PhrasePart(" (another use of that spelling)"))
    if line := line_of(explanation, node):
        parts.append(PhrasePart(f" on line {line}"))
    return parts


def fact(explanation: Explanation, number: int) -> list[PhrasePart]:
    own = explanation.surroundings[number]
    values = {"words": own.text or METHOD_NAME, "other": own.other_text or METHOD_NAME}
    phrase = _look_up(_PHRASES, own) or f"{{words}} ({own.kind})"
    ending = ""  # follows the line
    if own.kind == "outline" and "Header" in own.marks:
        if not own.text:
            phrase = "its header"
        if "Override" in own.marks:
            ending = ", which marks it as an override"
    elif own.kind == "adapted" and (model := _adapted_from(explanation, own)):
        phrase = "{words}, which is the name of the similar method {model}"
        values["model"], ending = model.text, ", adapted to this body"
    elif own.other_text and own.other != subtokens.NO_WORDS:
        ending = _look_up(_ENDINGS, own)
        phrase += "" if ending else _look_up(_OTHER_ENDS, own)
    if line := _line_of_fact(explanation, own):
        phrase += f" on line {line}"
    pieces = enumerate(_SLOT.split(phrase + ending))  # Every second one is a slot's name.
    parts = (quote(values[piece]) if place % 2 else PhrasePart(piece) for place, piece in pieces)
    return [part for part in parts if part.text]


def origin(explanation: Explanation, source: Origin) -> list[PhrasePart]:
    if source.surrounding >= 0:
        return fact(explanation, source.surrounding)
    return leaf(explanation, source.node, source.words)


def plain(parts: list[PhrasePart]) -> str:
    return "".join(f"`{text}`" if is_code else text for text, is_code in parts)


def _line_of_fact(explanation: Explanation, own: Fact) -> int:
    """The line of a surrounding's first end, or 0. A field's is that of its first use."""
    lines = [one.line for one in own.passages if not one.is_other]
    return next(iter(lines + [line_of(explanation, node) for node in own.nodes]), 0)


def _look_up(phrases: dict[str, str], own: Fact) -> str:
    return phrases.get(" ".join([own.kind, *own.marks[:1]])) or phrases.get(own.kind, "")


def _adapted_from(explanation: Explanation, adapted: Fact) -> Fact | None:
    """An adapted name has the rank of its sibling as its first mark."""
    siblings = (one for one in explanation.surroundings if one.kind == "sibling")
    return next((one for one in siblings if one.marks[:1] == adapted.marks[:1]), None)
