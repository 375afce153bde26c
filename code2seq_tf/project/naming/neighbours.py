"""A method's nearest methods in other files, by the rare terms that they share with it.

This is the one place that keeps a method's name out of what other files say about it. Its own
file, its callers, and its namesakes in related types are barred: they are no neighbours, and do
not count towards how rare a term is.
"""

import os
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from code2seq_tf.project.naming.profiles import ASPECTS, FileProfile, Profile
from code2seq_tf.project.store import hashed

# A term that more methods hold says little, and would make a search cost as much as the project.
MAX_HOLDERS = 1_500
_ASPECT_WEIGHTS = np.array([1.0, 1.0, 0.5, 0.5])

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Terms = NDArray[np.uint32]


class ProfiledFile(NamedTuple):
    name: str  # its real path, or `archive!member`
    digest: bytes  # of its content
    profile: FileProfile


class QueryMethod(NamedTuple):
    """A method whose neighbours are wanted. Its file need not be one of the project's."""

    file: ProfiledFile
    number: int  # among the file's methods

    @property
    def profile(self) -> Profile:
        return self.file.profile.methods[self.number]


class Likeness(NamedTuple):
    """How like one method each of the project's methods is."""

    is_open: NDArray[np.bool_]  # [methods] false for a barred one
    scores: Floats  # [methods] from 0 to about 1, and 0 for a barred one
    terms: Terms  # the query method's, in rising order
    rarity: Floats  # [terms]


def highest(scores: NDArray[np.floating[Any]], count: int) -> list[int]:
    """The places of the highest scores above 0. Of equal ones, the earlier comes first."""
    places = np.flatnonzero(scores > 0)
    if len(places) > count:
        above = scores[places]
        places = places[above >= np.partition(above, -count)[-count]]
    return list(places[np.argsort(-scores[places], kind="stable")[:count]].tolist())


class _Postings:
    """For each number in some bags, the bags that hold it."""

    def __init__(self, numbers: Terms, sizes: Terms) -> None:
        order = np.argsort(numbers, kind="stable")
        self._bags = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)[order]
        rising = numbers[order]
        is_first = np.ones(len(rising), bool)
        is_first[1:] = rising[1:] != rising[:-1]
        self._numbers = rising[is_first]
        self._starts = np.append(np.flatnonzero(is_first), len(rising))

    def of(self, numbers: Terms, most: float = np.inf) -> tuple[NDArray[np.int32], Integers]:
        """The bags of one number after the other, and how many each number is in. A number that
        is in over `most` bags has none listed."""
        starts = self._starts[self._numbers.searchsorted(numbers)]
        counts = self._starts[self._numbers.searchsorted(numbers, "right")] - starts
        spans = zip(starts.tolist(), counts.tolist(), strict=True)
        runs = [self._bags[start : start + count] for start, count in spans if count <= most]
        return np.concatenate([self._bags[:0], *runs]), counts


class Neighbours:
    """The methods of one project in one language. They are numbered from 0."""

    def __init__(self, files: Sequence[ProfiledFile]) -> None:
        self.methods = [method for file in files for method in file.profile.methods]
        self.files = [file for file in files for _ in file.profile.methods]
        self.members: dict[tuple[str, int], set[str]] = defaultdict(set)  # by file and scope
        named = defaultdict[str, list[int]](list)
        self._in_file = defaultdict[str | bytes, list[int]](list)  # by name, and by digest
        self._passed_on = defaultdict[str, set[str]](set)  # the names that each type's heirs have
        for number, (file, method) in enumerate(zip(self.files, self.methods, strict=True)):
            named[method.words].append(number)
            self.members[file.name, method.scope].add(method.words)
            if method.is_inherited:
                self._passed_on[method.owner].add(method.name)
            self._in_file[file.name].append(number)
            self._in_file[file.digest].append(number)
        self.named = {words: np.array(numbers) for words, numbers in named.items()}
        self.headings = np.array([method.heading for method in self.methods], np.int64)
        self._supertypes: dict[str, set[str]] = defaultdict(set)
        for file in files:
            for name, supertypes in file.profile.types.items():
                self._supertypes[name].update(supertypes)
        self._lineages: dict[str, set[str]] = {}

        def joined(field: str) -> Terms:
            parts = (getattr(file.profile, field) for file in files)
            return np.concatenate([np.zeros(0, "<u4"), *parts])

        self._callers = _Postings(joined("calls"), joined("call_counts"))
        self._holders = _Postings(joined("terms"), joined("term_counts"))
        self._places = [place for file in files for place in range(len(file.profile.methods))]
        self.lengths = np.array([_length(bag) for file in files for bag in file.profile.bags()])

    def likeness(self, query: QueryMethod) -> Likeness:
        is_open = np.ones(len(self.methods), bool)
        is_open[self._barred(query)] = False
        own = query.file.profile.bag(query.number)
        holders, counts = self._holders.of(own, MAX_HOLDERS)
        is_rare = counts <= MAX_HOLDERS
        counts *= is_rare
        # Each barred holder is counted for the term in whose run it lies.
        barred = counts.cumsum().searchsorted(np.flatnonzero(~is_open[holders]), "right")
        open_counts = counts - np.bincount(barred, None, len(own))
        rarity = np.log((2 + np.count_nonzero(is_open)) / (1 + open_counts)) * is_rare
        weights = rarity * _ASPECT_WEIGHTS[own & 3]
        shared = np.bincount(holders, weights.repeat(counts), len(self.methods))
        # A longer method shares more terms by chance, so it needs more of them.
        needed = np.sqrt(np.maximum(self.lengths / _length(own), 1)) * max(weights.sum(), 1e-9)
        return Likeness(is_open, shared / needed * is_open, own, rarity)

    def shares(self, likeness: Likeness, numbers: Sequence[int]) -> Floats:
        """[numbers, aspects] how much of the query method's rarity each of these methods holds."""
        bags = [self.files[number].profile.bag(self._places[number]) for number in numbers]
        own, width = likeness.terms, len(ASPECTS)
        theirs = np.concatenate([own[:0], *bags])
        places = own.searchsorted(theirs).clip(max=len(own) - 1)
        cells = np.repeat(np.arange(len(bags)) * width, [len(bag) for bag in bags]) + (theirs & 3)
        held = likeness.rarity[places] * (own[places] == theirs)
        shared = np.bincount(cells, held, len(bags) * width).reshape(-1, width)
        return np.asarray(shared / (np.bincount(own & 3, likeness.rarity, width) + 1e-9))

    def inherited(self, query: QueryMethod) -> set[str]:
        """The names of the methods in its supertypes, as they are spelt."""
        above = set[str]().union(*map(self._lineage, query.profile.supertypes))
        above.discard(query.profile.owner)
        return set[str]().union(*(self._passed_on.get(name, ()) for name in above))

    def _barred(self, query: QueryMethod) -> list[int]:
        method, file = query.profile, query.file
        callers, _ = self._callers.of(np.array([hashed(method.name)], "<u4"))
        barred = [*self._in_file.get(file.name, ()), *self._in_file.get(file.digest, ())]
        if method.owner and method.words in self.named:
            above = set[str]().union(*map(self._lineage, method.supertypes))
            namesakes = self.named[method.words].tolist()
            barred += [one for one in namesakes if self._is_kin(one, query, above)]
        return barred + list(callers.tolist())

    def _is_kin(self, number: int, query: QueryMethod, above: set[str]) -> bool:
        """Whether one of the two may override the other, or both may be of one type."""
        other, owner = self.methods[number], query.profile.owner
        if other.owner == owner and are_beside(self.files[number], query.file):
            return True
        return other.owner in above or any(owner in self._lineage(one) for one in other.supertypes)

    def _lineage(self, name: str) -> set[str]:
        """A type and all that it inherits from. Types of one name count as one."""
        if name not in self._lineages:
            found, waiting = {name}, [name]
            while waiting:
                new = self._supertypes.get(waiting.pop(), set()) - found
                found |= new
                waiting += new
            self._lineages[name] = found
        return self._lineages[name]


def are_beside(one: ProfiledFile, other: ProfiledFile) -> bool:
    return os.path.dirname(one.name) == os.path.dirname(other.name)


def _length(bag: Terms) -> float:
    return float(_ASPECT_WEIGHTS[bag & 3].sum())
