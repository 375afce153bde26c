"""Groups the methods that do the same thing, and ranks the groups by their likely saving."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from code2seq_tf.extraction import languages, subtokens
from code2seq_tf.tools.search.catalogue import Catalogue, IndexedMethod
from code2seq_tf.tools.search.lookalikes import Lookalikes

MIN_LINES = 5
LEAST_SIMILARITY = 0.7
_FEWEST_PAIRS = 10  # A method of many lines that has fewer only repeats itself.
_STRICTNESS = 10  # Without a shared word in their names, methods 93% alike count about half.


@dataclass(frozen=True)
class Copy:
    """A method, beside the earlier one of its group that it was found to be like."""

    method: IndexedMethod
    original: IndexedMethod
    similarity: float

    @property
    def saved_lines(self) -> float:
        """What it shares goes, what differs must be passed in, and a heading and a call stay."""
        shared, different = self.similarity, 1 - self.similarity
        return max((shared - different) * self.method.code_lines - 2, 0)

    @property
    def confidence(self) -> float:
        """How sure it is, from 0 to 1, that the two do one job.

        Methods such as `close` and `reopen` share a frame of checks, and the little that differs is
        their whole point. So either the names must agree, or the code must be all but the same.
        """
        own, other = (set(subtokens.split(one.name)) for one in (self.method, self.original))
        shared_words = len(own & other) / max(len(own | other), 1)
        return max(shared_words, self.similarity**_STRICTNESS)


@dataclass(frozen=True)
class DuplicateGroup:
    """Methods that do the same thing."""

    first: IndexedMethod
    copies: list[Copy]

    @property
    def methods(self) -> list[IndexedMethod]:
        return [self.first, *(copy.method for copy in self.copies)]

    @property
    def similarity(self) -> float:
        return min(copy.similarity for copy in self.copies)

    @property
    def saved_lines(self) -> int:
        """An estimate of the lines of code that a merge would save."""
        return max(round(sum(copy.saved_lines for copy in self.copies)), 1)

    @property
    def likely_saving(self) -> float:
        return sum(copy.confidence * copy.saved_lines for copy in self.copies)


def find(
    catalogue: Catalogue,
    min_lines: int = MIN_LINES,
    with_tests: bool = False,
    is_new: Callable[[IndexedMethod], bool] | None = None,
) -> list[DuplicateGroup]:
    """The groups, by their likely saving. With `is_new`, only those of such methods.

    The largest method that is in no group starts one, with all the free methods that are like it.
    If those that are like it are all taken, it joins the group of the nearest.
    """
    entries = list(catalogue)
    is_wanted = np.array([one.code_lines >= min_lines for one in entries], bool)
    files = (one.opened for one in catalogue.files)
    generated = [languages.load(one.language).is_generated(one.source.text) for one in files]
    is_wanted &= ~np.array(generated, bool)[catalogue.file_numbers]
    if not with_tests:
        is_wanted &= ~catalogue.are_tests()
    lookalikes = Lookalikes(catalogue.bags("pairs"), is_wanted, LEAST_SIMILARITY)
    leaders = np.argsort(-lookalikes.sizes, kind="stable").tolist()
    groups: list[DuplicateGroup] = []
    group_of: dict[int, DuplicateGroup] = {}
    for number in leaders:
        leader = entries[number]
        if lookalikes.sizes[number] < _FEWEST_PAIRS:
            break
        if number in group_of or (is_new and not is_new(leader)):
            continue
        like = {
            other: similarity if similarity == 1 else min(similarity, 0.99)  # or it shows as 100%
            for other, similarity in sorted(lookalikes.of(number).items(), key=lambda one: -one[1])
            if not leader.holds(entries[other]) and not entries[other].holds(leader)
        }
        if free := [other for other in like if other not in group_of]:
            copies = [Copy(entries[other], leader, like[other]) for other in free]
            groups.append(DuplicateGroup(leader, copies))
            group_of |= dict.fromkeys([number, *free], groups[-1])
        elif like:
            nearest = next(iter(like))
            group_of[number] = group_of[nearest]
            group_of[number].copies.append(Copy(leader, entries[nearest], like[nearest]))
    return sorted(_outermost(groups), key=lambda group: -group.likely_saving)


def _inner(methods: list[IndexedMethod]) -> set[IndexedMethod]:
    """Those that are declared inside another of them."""
    inner, outer = set(), None
    for one in sorted(methods, key=lambda one: (one.file, one.start)):
        if outer and outer.holds(one):
            inner.add(one)
        else:
            outer = one
    return inner


def _outermost(groups: list[DuplicateGroup]) -> Iterator[DuplicateGroup]:
    """Leaves out what is a duplicate only as a part of one."""
    covered = _inner([one for group in groups for one in group.methods])
    for group in groups:
        inner = _inner(group.methods)
        copies = [copy for copy in group.copies if copy.method not in inner]
        if copies and not covered.issuperset(group.methods):
            yield DuplicateGroup(group.first, copies)
