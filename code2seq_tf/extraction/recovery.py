"""Gets the best syntax tree that a grammar can give, and says what syntax errors have hidden."""

import copy
import itertools
import math
import re
from bisect import bisect_right
from collections.abc import Collection, Iterator

from tree_sitter import Node

from code2seq_tf.extraction import detours
from code2seq_tf.extraction.languages.base import Language, Reading, blank_bytes, text_of
from code2seq_tf.extraction.parsing import MAX_OPEN_BRACKETS, Parser
from code2seq_tf.extraction.tree import Gap

_MAX_NODES = 500_000  # for a second reading, whose trees are all held at once
_CLASS_START = b"class C {"


class Lines:
    """Finds places in the source itself, since a mended reading may have lost line breaks."""

    def __init__(self, source: bytes, start: int = 0) -> None:
        self._source, self.start = source, start  # `start` is added to every offset
        self._starts = [0, *(match.end() for match in re.finditer(rb"\n", source))]

    def moved(self, by: int) -> "Lines":
        moved = copy.copy(self)
        moved.start += by
        return moved

    def at(self, offset: int) -> int:
        return max(bisect_right(self._starts, self.start + offset), 1)

    def place(self, offset: int) -> tuple[int, int]:
        """The line and the column."""
        line = self.at(offset)
        before = self._source[self._starts[line - 1] : max(self.start + offset, 0)]
        return line, len(before.decode("utf-8", "replace")) + 1


def first_error(node: Node) -> Node | None:
    """The innermost node at the first syntax error."""
    if not node.has_error:
        return None
    while inner := next((child for child in node.children if child.has_error), None):
        node = inner
    return node


def parse(
    source: bytes, language: Language, is_snippet: bool = False, parser: Parser | None = None
) -> tuple[Node, Reading]:
    """The first reading that parses, as it is or mended; or else the last one.

    A snippet is seldom valid code, so it is mended only if that leaves no error.
    """
    failed, parser = [], parser or Parser(language, len(source))
    for reading in language.readings(source):
        root = _root(reading, parser)
        if not root.has_error:
            return root, reading
        failed.append((root, reading))
    for root, reading in failed:
        mended = reading._replace(source=language.mend(reading.source))
        last = (root if mended == reading else _root(mended, parser)), mended
        if not last[0].has_error:
            return last
    return failed[-1] if is_snippet else last


def is_too_deep(source: bytes) -> bool:
    """Whether so many brackets are open at once that a search of its tree could take seconds."""
    steps = (1 if bracket in b"([{" else -1 for bracket in re.findall(rb"[][(){}]", source))
    return any(depth > MAX_OPEN_BRACKETS for depth in itertools.accumulate(steps))


def second_reading(
    source: bytes, root: Node, parser: Parser, is_strict: bool
) -> tuple[Node, Reading] | None:
    """The reading that gets furthest, if that is not the one that gave `root`.

    A strict one is in no dialect, and takes no detour.
    """
    language = parser.language

    def plain() -> Iterator[Reading]:
        yield from language.readings(source)
        yield from () if is_strict else language.dialects(source)

    offered = [*(plain() if root.has_error else ()), *language.as_members(root, plain())]
    if not offered or root.descendant_count > _MAX_NODES or is_too_deep(source):
        return None
    mended = (one._replace(source=language.mend(one.source)) for one in offered)
    trees = {one: parser.parse(one.source, one.grammar) for one in dict.fromkeys(mended)}
    reach = {one: detours.stuck_at(tree) - one.lead for one, tree in trees.items()}
    for one in [] if is_strict else sorted(trees, key=lambda one: -reach[one]):
        if math.inf not in reach.values():
            changed, place = detours.taken(one, trees[one], parser)
            reach[changed] = place - one.lead
    best = max(reach, key=reach.__getitem__)
    is_new = not root.has_error or best != next(iter(trees))
    return (_root(best, parser), best) if is_new else None


def _root(reading: Reading, parser: Parser) -> Node:
    return parser.parse(reading.source, reading.grammar).root_node


def without_lone_constructors(
    root: Node, source: bytes, parser: Parser, lines: Lines
) -> tuple[Node, list[Gap]]:
    """A grammar knows a constructor only in a class, but people also paste one by itself."""
    language = parser.language
    if not language.constructors or any(part.type in language.classes for part in root.children):
        return root, []
    wrapped = _root(Reading(_CLASS_START + source + b"\n}"), parser)
    found = [] if wrapped.has_error else constructors(wrapped, language)
    remainder = bytearray(source)
    for member in found:
        start, end = (offset - len(_CLASS_START) for offset in member.byte_range)
        remainder[start:end] = blank_bytes(source[start:end])
    gaps = [constructor_gap(member, lines.moved(-len(_CLASS_START))) for member in found]
    return (_root(Reading(bytes(remainder)), parser) if found else root), gaps


def constructors(root: Node, language: Language) -> list[Node]:
    """Those of the class that was put around the source."""
    while root.type not in language.classes and root.named_child_count:
        root = root.named_children[0]
    body = root.child_by_field_name("body")
    return list(filter(language.is_constructor, body.named_children if body else []))


def constructor_gap(member: Node, lines: Lines) -> Gap:
    name = member.child_by_field_name("name") or member
    detail = f"{text_of(name)} is a constructor, which has no name to choose"
    return Gap("method", lines.at(name.start_byte), "constructor", detail)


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
        line, column = lines.place(outside[0])
        yield Gap("region", line, "syntax_error_outside_methods", detail, column)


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
