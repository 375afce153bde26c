"""Finds the paths between the leaves of a neutral tree (section 2 of the paper)."""

import itertools
import random
from bisect import bisect_right
from operator import itemgetter
from typing import NamedTuple

from code2seq_tf.extraction.tree import Tree

MAX_CHILD_INDEX = 3
# The children of these nodes carry their position, as the two ends of a path do.
INDEXED_PARENTS = frozenset({"Assign", "Index", "Field", "Call"})

# Half a path: its node count, its labels read upwards and downwards, and its leaf.
_Half = tuple[int, str, str, int]
_LENGTH = itemgetter(0)
_POSITIONS = [str(index) for index in range(MAX_CHILD_INDEX)]


class Paths(NamedTuple):
    """Parallel lists: path `i` leads from leaf `lefts[i]` to leaf `rights[i]`."""

    lefts: list[int]
    labels: list[str]
    rights: list[int]


# A run of paths: a left leaf, its labels through the top node, and the first n right halves.
_Run = tuple[int, str, list[_Half], int]


def _runs(tree: Tree, max_length: int, max_width: int) -> list[_Run]:
    """Joins halves bottom-up. Each node passes on only those that can still become a path."""
    labels, children = tree.labels, tree.children()
    halves: dict[int, list[list[_Half]]] = {}  # an inner node's: one sorted list for each child
    runs: list[_Run] = []
    for node in range(len(labels) - 1, -1, -1):
        if not children[node]:
            continue
        top = labels[node]
        indexed = top.partition(":")[0] in INDEXED_PARENTS
        branches = []
        positions = itertools.chain(_POSITIONS, itertools.repeat(str(MAX_CHILD_INDEX)))
        for child, position in zip(children[node], positions, strict=False):
            if not children[child]:
                label = labels[child] + position
                branches.append([(1, label, label, child)])
                continue
            label = labels[child] + position if indexed else labels[child]
            branch = [
                (length + 1, f"{up}|{label}", f"{label}|{down}", leaf)
                for below in halves.pop(child)
                for length, up, down, leaf in below
                if length < max_length - 2
            ]
            branch.sort(key=_LENGTH)
            branches.append(branch)
        halves[node] = branches
        for index in range(1, len(branches)):
            right = branches[index]
            if not right:
                continue
            lengths = list(map(_LENGTH, right))
            for left in branches[max(0, index - max_width) : index]:
                for length, up, _, leaf in left:
                    count = bisect_right(lengths, max_length - 1 - length)
                    if not count:
                        break
                    runs.append((leaf, f"{up}|{top}|", right, count))
    return runs


def find_paths(tree: Tree, max_length: int, max_width: int, max_paths: int) -> Paths:
    """Every pair of leaves once, left to right, within the limits.

    Args:
        max_length: The most nodes on a path, with both leaves.
        max_width: How many children apart the two branches under the top node may be.
        max_paths: With more paths than this, a repeatable sample is drawn before any is built.
    """
    runs = _runs(tree, max_length, max_width)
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
    draw = random.Random(total).random
    for stratum in range(max_paths):
        low, high = stratum * total // max_paths, (stratum + 1) * total // max_paths
        pick = low + int(draw() * (high - low))
        while ends[run] <= pick:
            run += 1
        leaf, up, halves, count = runs[run]
        _, _, down, right = halves[pick - ends[run] + count]
        lefts.append(leaf)
        labels.append(up + down)
        rights.append(right)
    return Paths(lefts, labels, rights)
