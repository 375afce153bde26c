"""Where the words of a surrounding stand in their file, so that an explanation can show them."""

import difflib
import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.contexts import CLASS, METHOD_NAME, Surrounding
from code2seq_tf.extraction.languages.base import Language
from code2seq_tf.extraction.tree import Method

Span = tuple[int, int]  # offsets into the UTF-8 source
_MOST_COMMENT_BYTES = 4_000
_WORD = re.compile(r"[^\W_]+")
_IDENTIFIER = rb"(?<![\w$])%b(?![\w$])"


class End(NamedTuple):
    """One end of a surrounding, as the file has it."""

    text: str = ""  # empty for the hidden name
    method: Method | None = None  # that holds it, as a leaf or in a comment
    leaf: int = -1

    @classmethod
    def at(cls, method: Method, leaf: int, words: str = "") -> "End":
        """`words` are what the model reads there, if that may be the mark for the hidden name."""
        return cls("" if words == METHOD_NAME else method.tree.texts[leaf], method, leaf)

    @classmethod
    def name_of(cls, method: Method) -> "End":
        return cls(method.name, method, method.name_leaf)

    @classmethod
    def in_prose(cls, words: str, method: Method | None = None) -> "End":
        return cls("" if words == METHOD_NAME else words.replace("|", " "), method)


class Placed(NamedTuple):
    surrounding: Surrounding
    words: End
    other: End = End()


def spans(placed: Placed, method: Method, language: Language) -> tuple[list[Span], list[Span]]:
    """Where each end of a surrounding of `method` is. A parser without offsets gives none."""
    (kind, marks, *_), words, other = placed
    if not method.source:
        return [], []
    if kind in ("doc", "comment", "sentence") and words.method:
        comment = method.remark if kind == "comment" else words.method.comment
        return _in_comment(words.text.split(), comment, words.method, "Verb" in marks), []
    if kind == CLASS:
        return [method.owner_span], []
    if kind == "supertype":
        return _supertype(words.text, method, language), []
    if kind == "field":
        return _of_leaf(words), _type_of_field(words.text, other.text, method, language)
    return _of_leaf(words), _of_leaf(other)


def _of_leaf(end: End) -> list[Span]:
    return [end.method.tree.spans[end.leaf]] if end.method and end.leaf >= 0 else []


def _comment_span(comment: str, method: Method) -> Span:
    """A method keeps its comments' text, less some of their markers, but not their place."""
    lines = [line.strip().encode() for line in comment.split("\n") if line.strip()]
    source, (start, end) = method.source, method.tree.spans[0]
    longest = max(lines, key=len, default=b"")
    at = source.find(longest, start, end)
    if at < 0:
        at = source.rfind(longest, 0, start)
    if at < 0 or not lines:
        return 0, 0
    first = source.rfind(lines[0], 0, at + len(longest))
    last = source.find(lines[-1], at) + len(lines[-1])
    return first, min(last, first + _MOST_COMMENT_BYTES)


def _words_in(source: bytes, start: int, end: int) -> Iterator[tuple[str, Span]]:
    text = source[start:end].decode("utf-8", "ignore")
    for match in _WORD.finditer(text):
        at = start + len(text[: match.start()].encode())
        for word in subtokens.split(match[0]) or [match[0]]:
            yield word, (at, at + len(match[0].encode()))


def _in_comment(wanted: list[str], comment: str, method: Method, is_verb: bool) -> list[Span]:
    """The runs of the words. Markup may part them, and some may be from another name."""
    found = list(_words_in(method.source, *_comment_span(comment, method)))
    if is_verb:  # It has lost its ending, as `copy` has for `Copies`.
        stem = wanted[0].removesuffix("y")
        return [span for word, span in found if word.startswith(stem)][:1]
    matcher = difflib.SequenceMatcher(None, [word for word, _ in found], wanted, autojunk=False)
    runs = (found[at : at + size] for at, _, size in matcher.get_matching_blocks() if size)
    return [(run[0][1][0], run[-1][1][1]) for run in runs]


@functools.lru_cache(maxsize=4)  # a file's methods come close together
def _code(source: bytes, language: Language) -> bytes:
    return language.code_of(source)


def _uses(name: str, code: bytes, start: int, end: int) -> Iterator[Span]:
    pattern = re.compile(_IDENTIFIER % re.escape(name.encode()))
    return (match.span() for match in pattern.finditer(code, start, end) if name)


def _start_of_class(method: Method, code: bytes) -> int:
    """A method may name its type by itself, as in Go. The type's first use then stands in."""
    if method.owner_span[0] < method.tree.spans[0][0]:
        return method.owner_span[0]
    return next(_uses(method.owner, code, 0, len(code)), (0, 0))[0]


def _supertype(name: str, method: Method, language: Language) -> list[Span]:
    code = _code(method.source, language)
    if method.scope.is_anonymous:
        return list(_uses(name, code, 0, method.tree.spans[0][0]))[-1:]
    first = next(_uses(name, code, _start_of_class(method, code), len(code)), None)
    return [first] if first else []


def _type_of_field(field: str, name: str, method: Method, language: Language) -> list[Span]:
    """On the first line of the class that has both the field and the type."""
    code = _code(method.source, language)
    for start, end in _uses(field, code, _start_of_class(method, code), len(code)):
        line_end = code.find(b"\n", end) % (len(code) + 1)
        if span := next(_uses(name, code, code.rfind(b"\n", 0, start) + 1, line_end), None):
            return [span]
    return []
