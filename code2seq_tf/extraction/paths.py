"""Finds the paths between the leaves of a neutral tree (section 2 of the paper)."""

import functools
import itertools
import random
from bisect import bisect_left
from operator import itemgetter
from typing import NamedTuple

from code2seq_tf.extraction.tree import Tree

MAX_CHILD_INDEX = 3
# The children of these nodes carry their position, as the two ends of a path do.
INDEXED_PARENTS = frozenset({"Assign", "Index", "Field", "Call"})

# Half a path: its node count, its labels read upwards and downwards, and its leaf.
Half = tuple[int, str, str, int]
_LENGTH = itemgetter(0)


class Paths(NamedTuple):
    """Parallel lists: path `i` leads from leaf `lefts[i]` to leaf `rights[i]`."""

    lefts: list[int]
    labels: list[str]
    rights: list[int]


# A run of paths: a left leaf, its labels through the top node, and the first n right halves.
Run = tuple[int, str, list[Half], int]


class TreeWithRules(Tree):
    """The tree of a parser that has rules of its own for paths."""

    def runs(self, max_length: int, max_width: int) -> list[Run]:
        raise NotImplementedError


@functools.cache
def _positioned(label: str) -> tuple[str, ...]:
    return tuple(f"{label}{index}" for index in range(MAX_CHILD_INDEX + 1))


def _runs(tree: Tree, max_length: int, max_width: int) -> list[Run]:
    """Joins halves bottom-up. Each node passes on only those that can still become a path."""
    labels, children = tree.labels, tree.children()
    halves: dict[int, list[Half]] = {}  # below an inner node, shortest first
    runs: list[Run] = []
    longest = max_length - 2  # of a half that leaves room for the top node and another leaf
    for node in range(len(labels) - 1, -1, -1):
        if not children[node]:
            continue
        top = labels[node]
        is_indexed, joint = top.partition(":")[0] in INDEXED_PARENTS, f"|{top}|"
        branches: list[list[Half]] = []
        below: list[Half] = []
        for index, child in enumerate(children[node]):
            label, inner = labels[child], halves.pop(child, None)
            if inner is None or is_indexed:
                label = _positioned(label)[index if index < MAX_CHILD_INDEX else MAX_CHILD_INDEX]
            if inner is None:
                right = [(1, label, label, child)]
            else:
                right = [
                    (length + 1, f"{up}|{label}", f"{label}|{down}", leaf)
                    for length, up, down, leaf in inner
                    if length < longest
                ]
            if index and right:
                room, all_fit = max_length - right[0][0], max_length - right[-1][0]
                for left in branches[-max_width:]:
                    for length, up, _, leaf in left:
                        if length < all_fit:
                            runs.append((leaf, up + joint, right, len(right)))
                        elif length < room:
                            count = bisect_left(right, (max_length - length,))
                            runs.append((leaf, up + joint, right, count))
                        else:
                            break
            branches.append(right)
            below += right
        below.sort(key=_LENGTH)
        halves[node] = below
    return runs


def find_paths(tree: Tree, max_length: int, max_width: int, max_paths: int) -> Paths:
    """Every pair of leaves once, left to right, within the limits.

    Args:
        max_length: The most nodes on a path, with both leaves.
        max_width: How many children apart the two branches under the top node may be.
        max_paths: With more paths than this, a repeatable sample is drawn before any is built.
    """
    limits = max_length, max_width
    runs = tree.runs(*limits) if isinstance(tree, TreeWithRules) else _runs(tree, *limits)
    runs.reverse()
    ends = list(itertools.accumulate(map(itemgetter(3), runs)))
    lefts: list[int] = []
    labels: list[str] = []
    rights: list[int] = []
    if not runs or ends[-1] <= max_paths:
        for leaf, up, halves, count in runs:
            for _, _, down, right in halves[:count]:
                lefts.append(leaf)
                labels.append(up + down)
                rights.append(right)
        return Paths(lefts, labels, rights)
    total, run = ends[-1], 0
    low = 0
    for stratum, fraction in enumerate(_fractions(max_paths), 1):  # one path from each equal share
        high = stratum * total // max_paths
        pick, low = low + int(fraction * (high - low)), high
        while ends[run] <= pick:
            run += 1
        leaf, up, halves, count = runs[run]
        _, _, down, right = halves[pick - ends[run] + count]
        lefts.append(leaf)
        labels.append(up + down)
        rights.append(right)
    return Paths(lefts, labels, rights)


@functools.cache
def _fractions(count: int) -> list[float]:
    generator = random.Random(0)
    return [generator.random() for _ in range(count)]
