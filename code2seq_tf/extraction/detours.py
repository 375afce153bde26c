"""Gets a grammar past valid code that it does not know, without a rule for any form of it.

Where the grammar gets stuck, a few tokens are set aside so that it can go on. No offset moves.
They are on one line, but for what is in a pair of brackets. A lone bracket, the heading or the body
of a function, and a whole statement always stay.

Code that is half written differs from new syntax in that it lacks something. So where one more
operand or separator would let the grammar go on, the error is real, and it stays. So does a stray
name or literal, as a language grows by keywords and symbols. Other slips pass for new syntax.
"""

import functools
import itertools
import math
import re
from bisect import bisect_left
from collections.abc import Iterator

import tree_sitter
from tree_sitter import Node, Tree

from code2seq_tf.extraction.languages.base import Reading, blank_bytes
from code2seq_tf.extraction.parsing import Parser

MAX_BYTES_READ = 10_000_000  # by the parser, for one file
# A change is judged by the number of tokens that the grammar then takes, up to the horizon.
_HORIZON = 24
_PROOF = 3  # the fewest that show a change to help
_PRICE = 6  # of a token that is set aside
_STRAY_COST = 1.25  # so that a keyword beside it is set aside first
_REACH = 12  # tokens on each side of the place that may be set aside
_WINDOW = 2_000  # bytes on each side of the place
_TOKEN = re.compile(rb'[\w$\x80-\xff]+|"+|\.\.\.|[-=]>|::|\+\+|--|&&|\|\||\S')
_GROUP = re.compile(rb"[(\[{][^()\[\]{}]*[)\]}]")
# Never set aside: the end of a statement, a function's body or result, the mark of
# a merge conflict, or characters that belong in no code.
_KEPT = re.compile(rb";|\b(?:return|func|function|def)\b|(?:=>|\))\s*\{|([@?%#!~^<])\1|[\x80-\xff]")
# A symbol that comes again before the next tag or block may go each time, as in `R&D & Q&A`.
_REPEATS = re.compile(rb"""([^\w\s$"'`()\[\]{}<>,;\x80-\xff])[^<{\n]{0,500}\1""")
_STRAY = re.compile(rb"""(?![a-z]{2,}\Z)[\w$]+|".*"|'.*'""")
# What looks like the heading of a function in any language, with its keyword or without.
_HEADING = re.compile(
    rb"(?m)(?:^|[;{}])[ \t]*(?:[\w$]+[ \t*]+){0,5}(?:\([^()\n]*\) *)?(?P<name>[\w$]+)[ =]{0,3}"
    rb"(?:[<\[][^()\n;]{0,200})?(?P<open>\()(?:[^();]|\([^();]*\))*\)[^;{}=\n]{0,200}(?:\{|=>|:\s*$)"
)

Span = tuple[int, int]


def stuck_at(tree: Tree, near: int = 0) -> float:
    """The first place at which the grammar can take no more, which is not far before `near`.

    Error recovery wraps the code on either side of that place. So it is at the first token that
    the parser did not expect, or else at the end of the first error.
    """
    start, place, pending = near - _WINDOW, math.inf, [tree.root_node]
    while pending:
        node = pending.pop()
        if not node.has_error or node.start_byte >= place or node.end_byte < start:
            continue
        parts = [part for part in node.children if part.end_byte >= start]
        inner = [part for part in parts if part.has_error]
        if node.is_error:
            pairs = itertools.pairwise([None, *(part for part in parts if not part.is_extra)])
            odd = (b.start_byte for a, b in pairs if b and _is_unexpected(b, a, tree.language))
            place = min(place, next(odd, node.end_byte))
        elif not inner:
            place = min(place, node.end_byte)
        pending += reversed(inner)
    return place


def _is_unexpected(node: Node, before: Node | None, grammar: tree_sitter.Language) -> bool:
    """Whether its first token does not fit where it was read, or after the node before it."""
    while first := node.child(0) if node.child_count else None:
        node = first
    is_on_its_line = before and before.end_point[0] == node.start_point[0]  # No `;` is implied.
    after = before.next_parse_state if before and is_on_its_line else 0
    states = (one for one in (node.parse_state, after) if 0 < one < grammar.parse_state_count)
    return not node.parse_state or any(node.grammar_id not in _expected(grammar, n) for n in states)


@functools.cache
def _expected(grammar: tree_sitter.Language, state: int) -> frozenset[int]:
    return frozenset(symbol for symbol, _ in grammar.lookahead_iterator(state) or ())


def taken(reading: Reading, tree: Tree, parser: Parser) -> tuple[Reading, float]:
    """The reading with the detours that it needs, and how far the grammar then gets."""
    source, written = reading.source, parser.language.code_of(reading.source)
    code = written
    place, places = stuck_at(tree), []
    limit = min(1_000_000 + 200 * parser.size, MAX_BYTES_READ)
    while place < math.inf and parser.bytes_read < limit:
        change = _Obstacle(
            reading._replace(source=source), code, tree, parser, int(place)
        ).way_round()
        if change is None:
            break
        places += [int(place), change[0]]
        source, code = _changed(source, *change), _changed(code, *change)
        tree = parser.parse(source, reading.grammar, tree, change[0])
        place = max(stuck_at(tree, change[0]), place + 1)
    # No function may be lost, nor may one that lacks its keyword pass for something else.
    if places and _names(written, parser) - _names(code, parser):
        return reading, places[0]
    for passed in places:
        for heading in _headings(written, passed, parser):
            is_at = heading.start() <= passed <= heading.end()
            if is_at and not _opens_function(heading.start("open"), tree, parser):
                return reading, places[0]
    return reading._replace(source=source), place


def _changed(source: bytes, start: int, text: bytes) -> bytes:
    return source[:start] + text + source[start + len(text) :]


def _opens_function(offset: int, tree: Tree, parser: Parser) -> bool:
    """Whether the bracket there starts the parameters of a function that has a name."""
    bracket = tree.root_node.descendant_for_byte_range(offset, offset + 1)
    listed = bracket.parent if bracket else None
    if listed is None or listed.parent is None or "parameter" not in listed.type:
        return False
    function = listed.parent
    return bool(function.child_by_field_name("name") or parser.language.name_node(function))


def _names(code: bytes, parser: Parser) -> set[int]:
    return {match.end("name") for match in parser.language.declares.finditer(code)}


def _headings(code: bytes, place: int, parser: Parser) -> list[re.Match[bytes]]:
    found = _HEADING.finditer(code, max(place - _WINDOW, 0), place + _WINDOW)
    keywords = {"async", *parser.language.keywords}
    return [one for one in found if one["name"].decode() not in keywords]


class _Obstacle:
    """A place at which the grammar is stuck."""

    def __init__(self, reading: Reading, code: bytes, tree: Tree, parser: Parser, at: int) -> None:
        self._source, self._grammar = reading.source, reading.grammar
        self._tree, self._parser = tree, parser
        end = len(code[:at].rstrip())
        if b"\n" in code[end:at] or reading.source[end:at].isspace():
            at = end
        self._place = at = at - (code[at - 1 : at + 1] == b"=>")  # It may take half an arrow.
        # What looked like a string or a comment may be none, such as the text of a JSX element.
        self._code = code[:at] + parser.language.code_of(self._source[at : at + _WINDOW])
        self._before = [one.span() for one in _TOKEN.finditer(code, max(at - _WINDOW, 0), at)]
        self._after = [one.span() for one in _TOKEN.finditer(self._code, at)]

    def way_round(self) -> tuple[int, bytes] | None:
        """The best change, as an offset and the text to write there. None if the error is real."""
        if not self._after or self._lacks_something(_HORIZON // 2):
            return None
        best, most, least_cost, gain = None, -math.inf, 0.0, 0
        for cost, _, start, text in sorted(self._changes()):
            if _HORIZON - _PRICE * cost <= most:
                break
            passed = bisect_left(self._after, (start + len(text), 0))
            count = self._takes(_changed(self._source, start, text), start, passed + _HORIZON)
            worth = min(count, _HORIZON) - _PRICE * cost
            if count - passed >= _PROOF and worth > most:
                best, most, least_cost, gain = (start, text), worth, cost, count
        # Another error may be near, so what is lacking need get no further than the change does.
        is_real = best is None or least_cost == _STRAY_COST or self._lacks_something(gain)
        return None if is_real else best

    def _takes(self, source: bytes, same: int, most: int, moved: int = 0) -> int:
        """How many tokens after the place the grammar takes in a changed source, up to `most`."""
        end = self._after[:most][-1][1] + moved
        is_whole = most >= len(self._after) and len(self._code) == len(self._source)
        text = source if is_whole else source[:end]
        place = stuck_at(self._parser.parse(text, self._grammar, self._tree, same), same)
        if place == math.inf or (place >= end and not is_whole):
            return most
        return bisect_left(self._after, (place - moved, 0))

    def _lacks_something(self, count: int) -> bool:
        place, source = self._place, self._source
        ends_line = source[place : self._after[0][1]].strip(b" \t")[:1] in (b"\r", b"\n", b"}")
        lacking = [b" Z ", b" Z;", b";", b",", b":"] if ends_line else [b" Z "]
        return any(
            self._takes(source[:place] + text + source[place:], place, count, len(text)) == count
            for text in lacking
        )

    def _changes(self) -> Iterator[tuple[float, int, int, bytes]]:
        """Each one's cost, its distance from the place, its offset and its text.

        A run of tokens is blanked, or else its first word stays and is read as a plain name.
        """
        repeats = _REPEATS.match(self._source, self._after[0][0])
        if repeats and not _KEPT.search(repeats[0]):
            yield 1.5, 0, repeats.start(), repeats[0].replace(repeats[1], b" ")
        before = self._before[-_REACH:]
        tokens, here = before + self._after[:_REACH], len(before)
        headings = _headings(self._code, self._place, self._parser)
        kept = [one.start(part) for one in headings for part in ("name", "open")]
        kept += [one.end() - 1 for one in headings]  # the start of its body
        for first, last in itertools.combinations(range(len(tokens) + 1), 2):
            start, end, size = tokens[first][0], tokens[last - 1][1], last - first
            is_near = first <= here + 1 and (last >= here or size == 1) and size <= _REACH
            if not is_near or any(start <= one < end for one in kept) or self._is_kept(start, end):
                continue
            text, distance = self._source[start:end], abs(first - here)
            blanked = blank_bytes(text)
            is_stray = size == 1 and _STRAY.fullmatch(text)
            yield _STRAY_COST if is_stray else size, distance, start, blanked
            if word := re.search(rb"[\w$]+", self._code[start:end]):
                name = b"Z" * len(word[0])
                yield size - 0.5, distance, start, _changed(blanked, word.start(), name)

    def _is_kept(self, start: int, end: int) -> bool:
        code, outside = self._code, self._code[start:end]
        while _GROUP.search(outside):
            outside = _GROUP.sub(b"", outside)
        is_unforeseen = start >= self._place and end - start <= 2  # such as a `>` in a text
        angles = outside.count(b"<") - len(re.findall(rb"(?<![-=])>", outside))
        cuts_string = any(self._source.count(quote, start, end) % 2 for quote in b'"`')
        cuts = re.search(rb"[][(){}\n]", outside) or cuts_string or (angles and not is_unforeseen)
        before = code[max(start - 200, 0) : start].rstrip()
        is_body = code.startswith(b"{", start) and before.endswith((b")", b"=>"))
        starts_statement = before.endswith((b"{", b"}", b";"))
        is_statement = starts_statement and code[end : end + 200].lstrip().startswith(b";")
        return bool(cuts or is_body or is_statement or _KEPT.search(code, start, end))
