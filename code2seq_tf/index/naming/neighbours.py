"""A method's nearest methods in other files, by the rare terms that they share with it.

This is the one place that keeps a method's name out of what other files say about it. Its own
file, its callers, and its namesakes in related types are barred: they are no neighbours, and do
not count towards how rare a term is.
"""

import os
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from code2seq_tf.index import terms
from code2seq_tf.index.naming.profiles import ASPECTS, FileProfile, Profile

NEAREST = 24
# A term that more methods hold says little, and would make a search cost as much as the project.
MAX_HOLDERS = 1_500
_ASPECT_WEIGHTS = np.array([1.0, 1.0, 0.5, 0.5])

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]


class Postings:
    """For each number in some bags, the bags that hold it."""

    def __init__(self, numbers: NDArray[np.uint32], sizes: Integers) -> None:
        order = np.argsort(numbers, kind="stable")
        self._numbers = numbers[order]
        self._bags = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)[order]

    def of(self, numbers: NDArray[np.uint32]) -> list[NDArray[np.int32]]:
        starts, ends = (self._numbers.searchsorted(numbers, side) for side in ("left", "right"))
        return [self._bags[a:b] for a, b in zip(starts.tolist(), ends.tolist(), strict=True)]


class Asked(NamedTuple):
    """A method whose neighbours are wanted. Its file need not be in the index."""

    file: str  # as `Neighbours.identity` gives it
    around: FileProfile
    number: int  # among the file's methods

    @property
    def profile(self) -> Profile:
        return self.around.methods[self.number]

    def terms(self) -> NDArray[np.uint32]:
        start = int(self.around.term_counts[: self.number].sum())
        return self.around.terms[start : start + self.around.term_counts[self.number]]


class Likeness(NamedTuple):
    """How like one method each of the project's methods is. A barred one has zeros."""

    is_open: NDArray[np.bool_]  # [methods]
    scores: Floats  # [methods] from 0 to about 1
    shared: Floats  # [methods, aspects] the rarity of the terms that the two share
    own: Floats  # [aspects] the rarity of all the asked method's terms
    counts: Floats  # [aspects] the number of those

    def nearest(self) -> list[int]:
        """Best first. Of equal ones, the earlier comes first."""
        least = np.partition(self.scores, -NEAREST)[-NEAREST] if len(self.scores) > NEAREST else 0
        places = np.flatnonzero(self.scores >= max(least, 1e-9))
        return list(places[np.argsort(-self.scores[places], kind="stable")[:NEAREST]].tolist())


class Neighbours:
    """The methods of one project in one language. They are numbered from 0."""

    def __init__(self, files: Sequence[tuple[str, FileProfile]]) -> None:
        self.methods = [method for _, file in files for method in file.methods]
        self.files = [name for name, file in files for _ in file.methods]
        self.named: dict[str, list[int]] = defaultdict(list)  # by the words of the name
        self.members: dict[tuple[str, int], set[str]] = defaultdict(set)  # by file and scope
        self._in_file: dict[str, list[int]] = defaultdict(list)
        for number, (file, method) in enumerate(zip(self.files, self.methods, strict=True)):
            self.named[method.words].append(number)
            self.members[file, method.scope].add(method.words)
            self._in_file[file].append(number)
        self._supertypes: dict[str, set[str]] = defaultdict(set)
        for _, profile in files:
            for name, supertypes in profile.types.items():
                self._supertypes[name].update(supertypes)
        self._ancestors: dict[str, set[str]] = {}

        def joined(field: str) -> NDArray[np.uint32]:
            return np.concatenate([np.zeros(0, "<u4"), *(getattr(f, field) for _, f in files)])

        all_terms, counts = joined("terms"), joined("term_counts").astype(np.int64)
        self._holders = Postings(all_terms, counts)
        self._callers = Postings(joined("calls"), joined("call_counts").astype(np.int64))
        cells = np.repeat(np.arange(len(counts)) * len(ASPECTS), counts) + (all_terms & 3)
        # [methods, aspects] the number of terms
        self.sizes = np.bincount(cells, None, len(counts) * len(ASPECTS)).reshape(-1, len(ASPECTS))

    def likeness(self, asked: Asked) -> Likeness:
        is_open = np.ones(len(self.methods), bool)
        is_open[self._barred(asked)] = False
        own = asked.terms()
        runs = self._holders.of(own)
        is_rare = np.array([len(run) <= MAX_HOLDERS for run in runs], bool)
        runs = [run for run, rare in zip(runs, is_rare, strict=True) if rare]
        aspects, holders = (own & 3)[is_rare], np.concatenate([np.zeros(0, np.int32), *runs])
        held = np.repeat(np.arange(len(runs)), [len(run) for run in runs])
        kept = is_open[holders]
        holders, held = holders[kept], held[kept]
        rarity = np.log((2 + is_open.sum()) / (1 + np.bincount(held, None, len(runs))))
        cells = holders * len(ASPECTS) + aspects[held]
        shared = np.bincount(cells, rarity[held], self.sizes.size).reshape(self.sizes.shape)
        whole = np.bincount(aspects, rarity, len(ASPECTS))
        counts = np.bincount(own & 3, None, len(ASPECTS))
        # A longer method shares more terms by chance, so it needs more of them.
        lengths = np.maximum(self._lengths / (counts @ _ASPECT_WEIGHTS), 1)
        scores = shared @ _ASPECT_WEIGHTS / np.sqrt(lengths) / max(whole @ _ASPECT_WEIGHTS, 1e-9)
        return Likeness(is_open, scores, shared, whole, counts)

    @property
    def _lengths(self) -> Floats:
        if not hasattr(self, "_l"):
            self._l = self.sizes @ _ASPECT_WEIGHTS
        return self._l

    def _barred(self, asked: Asked) -> Integers:
        method = asked.profile
        (callers,) = self._callers.of(np.array([terms.hashed(method.name)], "<u4"))
        namesakes = self.named.get(method.words, []) if method.owner else []
        above = self._above(method)
        kin = [one for one in namesakes if self._is_kin(one, asked, above)]
        return np.concatenate([callers, np.array(self._in_file.get(asked.file, []) + kin, int)])

    def _is_kin(self, number: int, asked: Asked, above: set[str]) -> bool:
        """Whether one of the two may override the other, or both may be of one type."""
        other, owner = self.methods[number], asked.profile.owner
        if other.owner == owner and _folder(self.files[number]) == _folder(asked.file):
            return True
        return other.owner in above or any(owner in self._line(one) for one in other.supertypes)

    def _above(self, method: Profile) -> set[str]:
        return set().union(*map(self._line, method.supertypes))

    def _line(self, name: str) -> set[str]:
        """A type and all that it inherits from. Types of one name count as one."""
        if name not in self._ancestors:
            found, waiting = {name}, [name]
            while waiting:
                new = self._supertypes.get(waiting.pop(), set()) - found
                found |= new
                waiting += new
            self._ancestors[name] = found
        return self._ancestors[name]


def _folder(file: str) -> str:
    return os.path.dirname(file)
