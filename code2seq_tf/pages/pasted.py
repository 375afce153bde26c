"""Works out the language of pasted text, and where its syntax goes wrong."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from code2seq_tf.errors import InputError
from code2seq_tf.extraction import examples, languages, subtokens

_MARKUP = re.compile(r"\s*<[!?a-zA-Z].*>\s*", re.DOTALL)
_BRACKET = re.compile(rb"[(\[{}\])]")
_OPENERS = {b")": b"(", b"]": b"[", b"}": b"{"}
# No whole piece of code ends in an operator, a comma or a colon.
_LOOSE_ENDS = tuple(bytes([symbol]) for symbol in b"+-*/%=<&|^~!?,.:@\\")


class _Evidence(NamedTuple):
    """How well a text reads as one language. The greater of two is the better."""

    is_whole: bool  # it has a method, and no syntax error
    methods: int  # with those that a syntax error spoils
    is_known: bool  # to the model
    named: int  # the methods whose names are cased as the language's are


class EarlyEnd(NamedTuple):
    line: int
    column: int  # just after the last character of code
    bracket: str = ""  # the last one that is still open
    bracket_line: int = 0


def _evidence(text: str, language: str, is_known: bool) -> _Evidence:
    try:
        parsed = examples.parse(text, language, "tree-sitter")
        methods = list(parsed.methods)
    except InputError:
        return _Evidence(False, 0, is_known, 0)
    # Error recovery finds methods without a body in almost any text.
    names = [method.name for method in methods if method.has_body or not parsed.error]
    spoilt = sum(gap.kind == "method" for gap in parsed.gaps)
    join = languages.load(language).join_name
    named = sum(join(subtokens.split(name)) == name for name in names)
    return _Evidence(bool(names) and not parsed.error, len(names) + spoilt, is_known, named)


def language_of(text: str, known: Sequence[str]) -> str | None:
    """The language in which the text has methods, if any. Those in `known` win a tie."""
    if _MARKUP.fullmatch(text):
        return None
    candidates = dict.fromkeys([*known, *languages.LANGUAGES])
    evidence = {name: _evidence(text, name, name in known) for name in candidates}
    best = max(evidence, key=evidence.__getitem__)
    if best not in known and not evidence[best].is_whole:
        # Broken code is a weak sign, since one grammar may recover better than its like.
        best = next((name for name in known if evidence[name].methods), best)
    return best if evidence[best].methods else None


def early_end(text: str, language: str) -> EarlyEnd | None:
    """Where code that has a syntax error ends, if it stops inside a bracket or an expression."""
    source = text.encode("utf-8", "replace")
    code = languages.load(language).code_of(source).rstrip()
    unclosed: list[re.Match[bytes]] = []
    for bracket in _BRACKET.finditer(code):
        if bracket[0] not in _OPENERS:
            unclosed.append(bracket)
        elif not unclosed or unclosed.pop()[0] != _OPENERS[bracket[0]]:
            return None
    if not unclosed and not code.endswith(_LOOSE_ENDS):
        return None
    lines = source[: len(code)].decode("utf-8", "replace").split("\n")
    end = EarlyEnd(len(lines), len(lines[-1]) + 1)
    if not unclosed:
        return end
    bracket_line = source.count(b"\n", 0, unclosed[-1].start()) + 1
    return end._replace(bracket=unclosed[-1][0].decode(), bracket_line=bracket_line)
