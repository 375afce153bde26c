"""Works out the language of pasted text, and where its syntax goes wrong."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from code2seq_tf.errors import InputError
from code2seq_tf.extraction import examples, languages, recovery, subtokens
from code2seq_tf.extraction.tree import Method

# A web page sets code with these. Few of the languages take them for white space.
_ODD_SPACE = re.compile("[\xa0\u1680\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u2060\ufeff]")
_MARKUP = re.compile(r"\s*<[!?a-zA-Z].*>\s*", re.DOTALL)
_TYPE = re.compile(rb"\b(?:class|interface|enum|struct|record)\b")
_HEADER_WORDS = frozenset({"async", "func", "function", "get", "set"})
_BRACKET = re.compile(rb"[(\[{}\])]")
_CLOSERS = {b"(": b")", b"[": b"]", b"{": b"}"}
# No whole piece of code ends in an operator, a comma or a colon.
_LOOSE_ENDS = tuple(bytes([symbol]) for symbol in b"+-*/%=<&|^~!?,.:@\\")


class _Evidence(NamedTuple):
    """How well a text reads as one language. The greater of two is the better."""

    is_clean: bool = False  # of syntax errors
    is_code: bool = False  # it has a method, or it is clean and declares a type
    reach: int = 0  # the line of the first syntax error
    is_known: bool = False  # to the model
    named: int = 0  # the methods whose names are cased as the language's are
    keywords: int = 0  # how many of the language's it uses


class EarlyEnd(NamedTuple):
    line: int
    column: int  # just after the last character of code
    bracket: str = ""  # the last one that is still open
    bracket_line: int = 0


def tidied(text: str) -> str:
    return _ODD_SPACE.sub(" ", _INVISIBLE.sub("", text))


def _code(text: str, language: str) -> bytes:
    return languages.load(language).code_of(text.encode("utf-8", "replace")).rstrip()


def _unclosed(code: bytes) -> list[re.Match[bytes]] | None:
    """The brackets that are open at the end, or None if one closes another kind."""
    unclosed: list[re.Match[bytes]] = []
    for bracket in _BRACKET.finditer(code):
        if bracket[0] in _CLOSERS:
            unclosed.append(bracket)
        elif not unclosed or _CLOSERS[unclosed.pop()[0]] != bracket[0]:
            return None
    return unclosed


def _closed(text: str, language: str) -> str:
    brackets = reversed(_unclosed(_code(text, language)) or [])
    return text + "\n" + b"".join(_CLOSERS[bracket[0]] for bracket in brackets).decode()


def _is_misread(method: Method, language: str) -> bool:
    """Whether this grammar has taken a constructor for a method, or a keyword for its type."""
    children = method.tree.children()
    result = languages.load(language).result(method, children) if children else None
    has_keyword = result is not None and method.tree.texts[result] in _HEADER_WORDS
    return has_keyword or method.name == method.owner


def _parsed(text: str, language: str) -> _Evidence:
    try:
        parsed = examples.parse(text, language, "tree-sitter", is_strict=True)
        methods = list(parsed.methods)
    except InputError:
        return _Evidence()
    # Error recovery finds methods without a body in almost any text.
    methods = [method for method in methods if method.has_body or not parsed.error]
    has_method = bool(methods) or any(gap.kind == "method" for gap in parsed.gaps)
    has_type = not parsed.error and bool(_TYPE.search(_code(text, language)))
    join = languages.load(language).join_name
    named = sum(
        -1 if _is_misread(one, language) else join(subtokens.split(one.name)) == one.name
        for one in methods
    )
    reach = parsed.error[0] if parsed.error else 0
    return _Evidence(not parsed.error, has_method or has_type, reach, named=named)


def _evidence(text: str, language: str, is_known: bool) -> _Evidence:
    """Code that was cut off is judged with its brackets closed, and also without its last line."""
    found, code = _parsed(text, language), _code(text, language)
    if not found.is_clean and early_end(text, language):
        starts = text, text.rstrip().rpartition("\n")[0]
        mended = (_parsed(_closed(start, language), language) for start in starts)
        found = max([found, *(one for one in mended if one.is_code)])
    words = re.findall(r"(?<![.\w])\w+", code.decode("utf-8", "replace"))
    keywords = languages.load(language).keywords.intersection(words)
    return found._replace(is_known=is_known, keywords=len(keywords))


def language_of(text: str, known: Sequence[str]) -> str | None:
    """The language in which the text reads best, if it is code. Those in `known` win a tie.

    Absurd nesting is refused here, as trying every language on it would take seconds.
    """
    if _MARKUP.fullmatch(text) or recovery.is_too_deep(text.encode("utf-8", "replace")):
        return None
    candidates = dict.fromkeys([*known, *languages.LANGUAGES])
    evidence = {name: _evidence(text, name, name in known) for name in candidates}
    best = max(evidence, key=evidence.__getitem__)
    return best if evidence[best].is_code else None


def early_end(text: str, language: str) -> EarlyEnd | None:
    """Where code that has a syntax error ends, if it stops inside a bracket or an expression."""
    source, code = text.encode("utf-8", "replace"), _code(text, language)
    unclosed = _unclosed(code)
    if unclosed is None or not (unclosed or code.endswith(_LOOSE_ENDS)):
        return None
    lines = source[: len(code)].decode("utf-8", "replace").split("\n")
    end = EarlyEnd(len(lines), len(lines[-1]) + 1)
    if not unclosed:
        return end
    bracket_line = source.count(b"\n", 0, unclosed[-1].start()) + 1
    return end._replace(bracket=unclosed[-1][0].decode(), bracket_line=bracket_line)
