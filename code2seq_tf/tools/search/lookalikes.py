"""Finds the methods whose sets of terms mostly overlap.

Two sets that overlap so much must share one of their rarest members. So only those are looked up,
and no method is compared with all others. This is known as prefix filtering.
"""

import numpy as np
from numpy.typing import NDArray

from code2seq_tf.tools.search.catalogue import Bags, Integers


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
    """The similarity of two methods is twice what their sets share, over the sum of their sizes.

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
        others = np.unique(
            self._holders[_runs(self._holder_starts[rare], self._holder_counts[rare])]
        )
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
