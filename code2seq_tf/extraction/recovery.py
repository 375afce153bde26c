"""Gets the best syntax tree that a grammar can give, and says what syntax errors have hidden."""

import functools
import re
from bisect import bisect_right
from collections.abc import Collection, Iterator

import tree_sitter
from tree_sitter import Node

from code2seq_tf.extraction.languages.base import Grammar, Language, Reading, blank_bytes
from code2seq_tf.extraction.tree import Gap

_CLASS_START = b"class C {"


class Lines:
    """Finds line numbers by offset, since a mended reading may have lost line breaks."""

    def __init__(self, source: bytes) -> None:
        self._ends = [match.end() for match in re.finditer(rb"\n", source)]

    def at(self, offset: int) -> int:
        return bisect_right(self._ends, offset) + 1


def first_error(node: Node) -> Node | None:
    """The innermost node at the first syntax error."""
    if not node.has_error:
        return None
    while inner := next((child for child in node.children if child.has_error), None):
        node = inner
    return node


def parse(source: bytes, language: Language, is_snippet: bool = False) -> tuple[Node, Reading]:
    """The first reading that parses, as it is or mended; or else the last one.

    A snippet is seldom valid code, so it is mended only if that leaves no error.
    """
    failed = []
    for reading in language.readings(source):
        root = _root(reading, language)
        if not root.has_error:
            return root, reading
        failed.append((root, reading))
    for root, reading in failed:
        mended = reading._replace(source=language.mend(reading.source))
        last = (root if mended == reading else _root(mended, language)), mended
        if not last[0].has_error:
            return last
    return failed[-1] if is_snippet else last


@functools.cache
def load_grammar(grammar: Grammar) -> tree_sitter.Language:
    return tree_sitter.Language(grammar())


def _root(reading: Reading, language: Language) -> Node:
    grammar = load_grammar(reading.grammar or type(language).grammar)
    return tree_sitter.Parser(grammar).parse(reading.source).root_node


def without_lone_constructors(
    root: Node, source: bytes, language: Language, lines: Lines
) -> tuple[Node, list[Gap]]:
    """A grammar knows a constructor only in a class, but people also paste one by itself."""
    if not language.constructors or any(part.type in language.classes for part in root.children):
        return root, []
    wrapped = _root(Reading(_CLASS_START + source + b"\n}"), language)
    body = None if wrapped.has_error else wrapped.children[0].child_by_field_name("body")
    remainder, gaps = bytearray(source), []
    for member in body.named_children if body else []:
        name = member.child_by_field_name("name")
        if name and member.type in language.constructors:
            start, end = (offset - len(_CLASS_START) for offset in member.byte_range)
            remainder[start:end] = blank_bytes(source[start:end])
            spelling = (name.text or b"").decode("utf-8", "replace")
            detail = f"{spelling} is a constructor, which has its class's name"
            line = lines.at(name.start_byte - len(_CLASS_START))
            gaps.append(Gap("method", line, "constructor", detail))
    return (_root(Reading(bytes(remainder)), language) if gaps else root), gaps


def gaps(
    root: Node,
    source: bytes,
    language: Language,
    lines: Lines,
    methods: Collection[int],
    names: Collection[int],
) -> Iterator[Gap]:
    """What the syntax errors of a file may have cost, beside the methods that hold one.

    Args:
        methods: The ids of the declarations that the parser found.
        names: The offsets of their names.
    """
    errors = _errors(root, ())
    for match in language.declares.finditer(language.code_of(source)):
        if match.start("name") not in names:
            before = max(bisect_right(errors, match.end("name")) - 1, 0)
            name = match["name"].decode("utf-8", "replace")
            detail = f"{name} is hidden by a syntax error near line {lines.at(errors[before])}"
            yield Gap("method", lines.at(match.start("name")), "syntax_error", detail)
    if outside := _errors(root, methods):
        detail = "syntax error outside the methods that were found; one may be hidden there"
        yield Gap("region", lines.at(outside[0]), "syntax_error_outside_methods", detail)


def _errors(root: Node, passed_over: Collection[int]) -> list[int]:
    """The offsets of the innermost syntax errors, but for those below the given nodes."""
    found, pending = [], [root]
    while pending:
        node = pending.pop()
        inner = [child for child in node.children if child.has_error]
        if not inner or (node.is_error and all(child.id in passed_over for child in inner)):
            found.append(node.start_byte)
        pending += [child for child in inner if child.id not in passed_over]
    return sorted(found)
