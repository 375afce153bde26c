"""Gives comments to nodes as JavaParser does.

This shows in the contexts in two ways. A leaf's words include its comment's, and a node with a
comment anywhere inside has its children sorted by where they are believed to begin.
"""

from bisect import bisect_left
from collections import defaultdict
from operator import attrgetter

from code2seq_tf.extraction.languages.java_original.syntax import UNKNOWN, Node, Span
from code2seq_tf.extraction.recovery import Lines

_BEGIN = attrgetter("begin")


def attach(root: Node, comments: list[Span], source: bytes) -> None:
    lines, visits = Lines(source), [(root, comments)] if comments else []
    for node, own in visits:
        node.children.sort(key=_BEGIN)
        for child in node.children:
            first, end = bisect_left(own, (child.begin,)), bisect_left(own, (child.end,))
            if first < end:
                visits.append((child, own[first:end]))
                del own[first:end]
    for node, own in reversed(visits):  # A node's own comments wait for those inside its children.
        if not node.children:
            node.text = ""  # The comment becomes its child, so it is a leaf no more.
        _give_out(node.children, own, source, lines)


def _give_out(children: list[Node], comments: list[Span], source: bytes, lines: Lines) -> None:
    """A `//` comment goes to the children that end on its line, and any other to the next child."""
    ending = defaultdict[int, list[Node]](list)
    for child in children:
        if child.end != UNKNOWN:
            ending[lines.at(child.end - 1)].append(child)
    unclaimed = {}
    for number, (start, end) in enumerate(comments):
        text, line = source[start:end].decode("utf-8", "replace") + "\n", lines.at(start)
        before = ending[line] if text.startswith("//") else []
        takers = list(filter(None, (_starter(child, line, lines) for child in before)))
        for taker in takers:
            taker.comment = text
        if not takers:
            unclaimed[number] = text, lines.at(end - 1)
    for child in children:
        number = bisect_left(comments, (child.begin,)) - 1
        if number in unclaimed and not child.comment:
            text, last_line = unclaimed.pop(number)
            if lines.at(child.begin) <= last_line + 1:
                child.comment = text


def _starter(top: Node, line: int, lines: Lines) -> Node | None:
    """The first node that begins on the line and has no comment, from the top and from the end."""
    pending = [top]
    while pending:
        node = pending.pop()
        if node.begin != UNKNOWN and lines.at(node.begin) == line and not node.comment:
            return node
        pending += sorted(node.children, key=_BEGIN)
    return None
