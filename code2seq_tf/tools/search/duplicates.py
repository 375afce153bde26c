"""Groups the methods that do the same thing, and ranks the groups by their likely saving."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from code2seq_tf.extraction import languages, subtokens, treesitter
from code2seq_tf.tools.search.catalogue import Bags, Catalogue, IndexedMethod, Integers

MIN_LINES = 5
LEAST_SIMILARITY = 0.7
_FEWEST_STEPS = 3  # A method that has fewer does little but pass values on.
_FEWEST_PAIRS = 10  # A method of many lines that has fewer only repeats itself.
_UNCHOSEN = (treesitter.ANONYMOUS, "constructor", "__init__")  # Such names show no shared job.
_STRICTNESS = 10  # Without a shared word in their names, methods 93% alike count about half.


def _runs(starts: Integers, sizes: Integers) -> Integers:
    """The places in each run, one run after the other."""
    ends = np.cumsum(sizes)
    places: Integers = np.repeat(starts - ends + sizes, sizes)
    return places + np.arange(len(places), dtype=np.int64)


def _sorted_pairs(major: Integers, minor: Integers) -> tuple[Integers, Integers]:
    """Sorts pairs of 31-bit numbers."""
    pairs = np.sort(major << 32 | minor)
    return pairs >> 32, pairs & 0xFFFFFFFF


class Lookalikes:
    """Finds the methods whose sets of terms mostly overlap.

    The similarity of two methods is twice what their sets share, over the sum of their sizes.
    Two sets that overlap so much must share one of their rarest members. So only those are looked
    up, and no method is compared with all others. This is known as prefix filtering.

    Args:
        is_wanted: For each method, whether it takes part.
        least: The least similarity that is found.
    """

    def __init__(self, sets: Bags, is_wanted: NDArray[np.bool_], least: float) -> None:
        self._least, count = least, len(sets.sizes)
        owners = sets.owners()
        is_kept = is_wanted[owners]
        _, numbers, counts = np.unique(sets.terms[is_kept], return_inverse=True, return_counts=True)
        ranks = np.argsort(np.argsort(counts, kind="stable"))
        # Each method's set is one run of `_members`, with the rarest first.
        methods, self._members = _sorted_pairs(owners[is_kept].astype(np.int64), ranks[numbers])
        self.sizes = np.bincount(methods, minlength=count)
        self._starts = np.cumsum(self.sizes) - self.sizes
        must_share = np.ceil(self.sizes * least / (2 - least) - 1e-9).astype(np.int64)
        self._rarest = np.minimum(self.sizes - must_share + 1, self.sizes)
        rare = _runs(self._starts, self._rarest)
        members, self._holders = _sorted_pairs(self._members[rare], methods[rare])
        self._holder_counts = np.bincount(members, minlength=len(ranks))
        self._holder_starts = np.cumsum(self._holder_counts) - self._holder_counts
        self._is_own = np.zeros(len(ranks), np.int8)

    def of(self, method: int) -> dict[int, float]:
        """The other methods that are like one, each with its similarity."""
        size, start = self.sizes[method], self._starts[method]
        own = self._members[start : start + size]
        rare = own[: self._rarest[method]]
        places = _runs(self._holder_starts[rare], self._holder_counts[rare])
        others = np.unique(self._holders[places])
        sizes = self.sizes[others]
        could = (2 * np.minimum(sizes, size) / (sizes + size) >= self._least) & (others != method)
        others, sizes = others[could], sizes[could]
        if not len(others):
            return {}
        self._is_own[own] = 1
        marks = self._is_own[self._members[_runs(self._starts[others], sizes)]]
        self._is_own[own] = 0
        shared = np.add.reduceat(marks, np.cumsum(sizes) - sizes, dtype=np.int64)
        similarities = 2 * shared / (sizes + size)
        found = similarities >= self._least
        return dict(zip(others[found].tolist(), similarities[found].tolist(), strict=True))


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
        names = (self.method.name, self.original.name)
        own, other = (set(() if name in _UNCHOSEN else subtokens.split(name)) for name in names)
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


class Candidates:
    """The functions that are compared, and how many were left out for each reason."""

    def __init__(self, catalogue: Catalogue, min_lines: int, with_tests: bool) -> None:
        self.catalogue = catalogue = catalogue.with_nameless()
        self.entries = entries = list(catalogue)
        self.pairs = catalogue.bags("pairs")
        files = [one.opened for one in catalogue.files]
        generated = [languages.load(one.language).is_generated(one.source.text) for one in files]
        # Whoever asks for short methods wants those that do little too.
        steps, pairs = (_FEWEST_STEPS, _FEWEST_PAIRS) if min_lines >= MIN_LINES else (1, 1)
        reasons: dict[str, ArrayLike] = {
            "in generated files": np.array(generated, bool)[catalogue.file_numbers],
            "in tests (--tests takes them in)": catalogue.are_unasked_tests() & (not with_tests),
            "marked `code2seq: ignore`": [one.is_silenced for one in entries],
            f"with under {min_lines} lines (--min_lines)": [
                one.code_lines < min_lines for one in entries
            ],
            "of boilerplate": (np.array([one.steps for one in entries]) < steps)
            | (self.pairs.sizes < pairs),
        }
        self.is_wanted, self.left_out = np.ones(len(entries), bool), dict[str, int]()
        for reason, applies in reasons.items():
            is_out = self.is_wanted & np.array(applies, bool)
            self.is_wanted &= ~is_out
            if is_out.any():
                self.left_out[reason] = int(is_out.sum())


def find(
    catalogue: Catalogue, min_lines: int = MIN_LINES, with_tests: bool = False
) -> list[DuplicateGroup]:
    return grouped(Candidates(catalogue, min_lines, with_tests))


def grouped(
    candidates: Candidates, is_new: Callable[[IndexedMethod], bool] | None = None
) -> list[DuplicateGroup]:
    """The groups, by their likely saving. With `is_new`, only those of such methods.

    The largest method that is in no group starts one, with all the free methods that are like it.
    If those that are like it are all taken, it joins the group of the nearest.
    """
    entries = candidates.entries
    lookalikes = Lookalikes(candidates.pairs, candidates.is_wanted, LEAST_SIMILARITY)
    leaders = np.argsort(-lookalikes.sizes, kind="stable").tolist()
    groups: list[DuplicateGroup] = []
    group_of: dict[int, DuplicateGroup] = {}
    for number in leaders:
        leader = entries[number]
        if not lookalikes.sizes[number]:
            break
        if number in group_of or (is_new and not is_new(leader)):
            continue
        like = {
            other: 1.0 if entries[other].digest == leader.digest else min(similarity, 0.99)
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
