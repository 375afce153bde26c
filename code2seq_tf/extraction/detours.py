"""Gets a grammar past valid code that it does not know, without a rule for any form of it.

Where the grammar gets stuck, the fewest tokens are set aside that let it go on. No offset moves.
Brackets go only in pairs, and the names of methods, their bodies and whole statements never do, so
a file that then parses has methods whose headers and extents are sure.

Code that is half written differs from new syntax in that it lacks something. So where one more
operand or separator would let the grammar go on, the error is real, and it stays. So does a stray
name or literal, as a language grows by keywords and symbols. Other slips pass for new syntax.
"""

import itertools
import math
import operator
import re
from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

import tree_sitter

from code2seq_tf.extraction.languages.base import Language, Reading, blank_bytes
from code2seq_tf.extraction.probing import Probe, Span

# A change is judged by the number of tokens that the grammar then takes, up to the horizon.
_HORIZON = 24
_PROOF = 3  # the fewest that show a change to help
_PRICE = 5  # of a token that is set aside
_STRAY_COST = 1.25  # so that a keyword beside it is set aside first
_REACH = 5  # tokens or bracketed groups on each side of the place that may be set aside
_LEVELS = 3  # of brackets around the place
_WINDOW = 12_000  # bytes on each side of the place
_SPARE = 10  # detours for the readings that are behind
_TOKEN = re.compile(rb'[\w$\x80-\xff]+|"+|\.\.\.|[-=]>|::|\+\+|--|&&|\|\||\S')
_INDENT = re.compile(rb"\n[ \t]+\Z")
_JOINT = re.compile(rb"[\n,;:=<>{]")  # where a part of a statement may start or end
_WORD = re.compile(rb"[\w$]+")
# Never set aside: the body of a function, a result, or characters that belong in no code.
_KEPT = re.compile(rb"\b(?:return|func|function)\b|(?:=>\s*|\)\s*(?::[^{;=]*)?)\{|[\x80-\xff]")
_STRAY = re.compile(rb"""(?![a-z]{2,}\Z)[\w$]+|".*"|'.*'""")
# A symbol that comes again before the next tag or block may go each time, as in `R&D & Q&A`.
_REPEATS = re.compile(rb"""([^\w\s$"'`()\[\]{}<>,;\x80-\xff])[^<{\n]*\1""")
_JUNK = re.compile(rb"([@?%#!~^<])\1\1")  # such as the mark of a merge conflict
_OPENERS, _CLOSERS = b"([{", b")]}"


class _Change(NamedTuple):
    cost: float  # about the number of tokens that the tree loses
    start: int
    text: bytes

    @property
    def span(self) -> Span:
        return self.start, self.start + len(self.text)

    def applied_to(self, source: bytes) -> bytes:
        return source[: self.start] + self.text + source[self.span[1] :]


class Attempt:
    """One reading of a file, on its way through the grammar."""

    def __init__(self, reading: Reading, grammar: tree_sitter.Language, language: Language) -> None:
        self._reading, self._source = reading, reading.source
        self._language, self._probe = language, Probe(grammar, self._source)
        self._code = language.code_of(self._source)
        pairs = zip(_OPENERS, _CLOSERS, strict=True)
        self._are_brackets_paired = all(
            self._code.count(a) == self._code.count(b) for a, b in pairs
        )
        self._stuck = self._probe.advance(self._source)

    @property
    def reading(self) -> Reading:
        return self._reading._replace(source=self._source)

    @property
    def progress(self) -> float:
        return math.inf if self._stuck is None else self._stuck - self._reading.lead

    def go_on(self) -> bool:
        """Gets past the place at which the grammar is stuck. False if the error there is real."""
        place = self._stuck
        if place is None or self._probe.is_spent:
            return False
        place -= self._code[place - 1 : place + 1] == b"=>"  # The grammar may take half an arrow.
        before = _tokens(self._code, max(place - _WINDOW, 0), place)
        # What looked like a string or a comment may be none, such as the text of a JSX element.
        code = self._code[:place] + self._language.code_of(self._source[place : place + _WINDOW])
        after = _tokens(code, place, len(code))
        if not after or _JUNK.search(code, place - 2, after[0][1] + 2):
            return False
        change = self._best(self._semicolons(before + after[:1]), after, _HORIZON // 2)
        change = change or self._setting_aside(before, after, code, place)
        if change:
            self._source, self._code = map(change.applied_to, (self._source, self._code))
            self._stuck = self._probe.advance(self._source)
        return change is not None

    def _setting_aside(
        self, before: list[Span], after: list[Span], code: bytes, place: int
    ) -> _Change | None:
        """The best change of the tokens around a place, or None if the error there is real."""
        goal = self._goal(after, place, _HORIZON // 2)
        if self._lacks_something(place, after, goal):
            return None
        runs = _runs(before + after, len(before), code, self._are_brackets_paired)
        headers = self._headers(code, place)
        changes = [change for run in runs for change in self._changes(run, code, headers)]
        if repeats := _REPEATS.match(self._source, after[0][0]):
            changes.append(_Change(1.5, repeats.start(), repeats[0].replace(repeats[1], b" ")))
        changes.sort(key=lambda change: (change.cost, abs(change.start - after[0][0])))
        best = self._best(changes, after, _PROOF)
        if not best or best.cost == _STRAY_COST:
            return None
        # Another error may be near. What is lacking need get no further than the change does.
        reach = self._probe.reach(best.applied_to(self._source), len(self._source), goal)
        if reach < goal and self._lacks_something(place, after, reach):
            return None
        return best if headers <= self._headers(best.applied_to(code), place) else None

    def _headers(self, code: bytes, place: int) -> set[int]:
        """Where the name ends in each header of a method around a place."""
        found = self._language.declares.finditer(code, max(place - _WINDOW, 0))
        return {match.end("name") for match in found}

    def _semicolons(self, tokens: list[Span]) -> list[_Change]:
        """One for each of the last line breaks, where the language lets that stand for one."""
        if not self._language.line_break_ends_statement:
            return []
        gaps = ((end, start) for (_, end), (start, _) in itertools.pairwise(tokens))
        breaks = [start for end, start in gaps if _INDENT.search(self._source, end, start)]
        return [_Change(0, start - 1, b";") for start in breaks[: -_REACH - 1 : -1]]

    def _lacks_something(self, place: int, after: list[Span], goal: int) -> bool:
        ends_line = self._source[place : after[0][1]].strip(b" \t")[:1] in (b"\n", b"}")
        lacking = [b" Z ", b" Z;", b";", b",", b":"] if ends_line else [b" Z "]
        return any(self._takes(text, place, goal) for text in lacking)

    def _takes(self, text: bytes, place: int, goal: int) -> bool:
        """Whether the grammar would get to the goal, with this text put in."""
        source = self._source[:place] + text + self._source[place:]
        if b"\n" not in self._source[place:goal]:  # The probe counts from the start of each line.
            goal += len(text)
        return self._probe.reach(source, place, goal) == goal

    def _changes(self, run: list[Span], code: bytes, headers: set[int]) -> list[_Change]:
        """A run of tokens is blanked, or else its first word stays and is read as a plain name."""
        start, end, size = run[0][0], run[-1][1], len(run)
        text = self._source[start:end]
        has_name = any(start < name <= end for name in headers)
        cuts_string = any(text.count(quote) % 2 for quote in b'"`')
        tokens = [code[first:last] for first, last in run]
        is_unforeseen = size == 1 and start >= (self._stuck or 0)  # such as a `>` in a text
        cuts_element = tokens.count(b"<") != tokens.count(b">") and not is_unforeseen
        is_statement = code[max(start - 200, 0) : start].rstrip().endswith((b"{", b"}", b";")) and (
            tokens[-1] == b";" or code[end : end + 200].lstrip().startswith(b";")
        )
        cuts = cuts_string or cuts_element
        if has_name or cuts or is_statement or _KEPT.search(code, start, end):
            return []
        blanked = blank_bytes(text)
        is_stray = size == 1 and _STRAY.fullmatch(text)
        changes = [_Change(_STRAY_COST if is_stray else size, start, blanked)]
        if word := _WORD.search(code, start, end):
            first, last = word.start() - start, word.end() - start
            named = blanked[:first] + b"Z" * (last - first) + blanked[last:]
            changes.append(_Change(size - 0.5, start, named))
        return changes

    def _goal(self, after: list[Span], start: int, count: int) -> int:
        """The end of so many tokens from an offset on."""
        last = bisect_left(after, (start, 0)) + count - 1
        if last < len(after):
            return after[last][1]
        return len(self._source) + 1 if after[-1][1] + _WINDOW > len(self._source) else after[-1][1]

    def _best(self, changes: list[_Change], after: list[Span], least: int) -> _Change | None:
        """Of changes in the order of their cost, the one that is worth the most."""
        best, most = None, -math.inf
        for change in changes:
            if _HORIZON - _PRICE * change.cost <= most or self._probe.is_spent:
                break
            if self._probe.is_passed_over(change.start):
                continue
            end = max(change.span[1], after[0][0])
            goal = self._goal(after, end, _HORIZON)
            reach = self._probe.reach(change.applied_to(self._source), len(self._source), goal)
            taken = bisect_left(after, (reach, 0)) - bisect_left(after, (end, 0))
            taken = taken if reach < goal else _HORIZON
            if taken >= least and taken - _PRICE * change.cost > most:
                best, most = change, taken - _PRICE * change.cost
        return best


def winner(attempts: list[Attempt], takes_detours: bool) -> Reading:
    """The reading that gets furthest. The one in front goes on until it meets a real error, and
    the others then get a few detours to overtake it."""
    progress = operator.attrgetter("progress")
    going, spare = list(attempts) if takes_detours else [], _SPARE
    while (leader := max(attempts, key=progress)).progress < math.inf and going and spare:
        attempt = max(going, key=progress)
        spare -= attempt.progress < leader.progress
        if not attempt.go_on():
            going.remove(attempt)
    return leader.reading


def _tokens(code: bytes, start: int, end: int) -> list[Span]:
    return [match.span() for match in _TOKEN.finditer(code, start, end)]


def _runs(tokens: list[Span], place: int, code: bytes, goes_far: bool) -> Iterator[list[Span]]:
    """The runs of tokens around a place, or just before it, in which all brackets are closed."""

    def is_joint(index: int) -> bool:
        around = code[tokens[index - 1][0] : tokens[index][1]] if 0 < index < len(tokens) else b"\n"
        return bool(_JOINT.search(around))

    left = right = place
    for _ in range(_LEVELS if goes_far else 1):
        starts, ends = _boundaries(tokens, left, -1, code), _boundaries(tokens, right, 1, code)
        near = {*starts[: _REACH + 1], *ends[: _REACH + 1]}
        for side in (starts, ends) if goes_far else ():
            near.update(itertools.islice(filter(is_joint, side), 2 * _REACH))
        stops = [one for one in (*starts, *ends) if code[tokens[one - 1][0]] == ord(";")]
        for first, last in itertools.combinations(sorted(near), 2):
            is_near = first <= left + 1 and (last >= left or last - first == 1)
            if is_near and not any(first < stop < last for stop in stops):  # one statement at most
                yield tokens[first:last]
        left, right = starts[-1] - 1, ends[-1] + 1
        if left < 0 or right > len(tokens):
            return


def _boundaries(tokens: list[Span], index: int, step: int, code: bytes) -> list[int]:
    """The places between tokens, from one of them to the bracket around it, outside inner ones."""
    inward, outward = (_OPENERS, _CLOSERS) if step > 0 else (_CLOSERS, _OPENERS)
    found, depth = [index], 0
    for start, _ in tokens[index:] if step > 0 else reversed(tokens[:index]):
        depth += (code[start] in inward) - (code[start] in outward)
        index += step
        if depth < 0:
            break
        if depth == 0:
            found.append(index)
    return found
