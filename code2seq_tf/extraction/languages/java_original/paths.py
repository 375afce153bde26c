"""The original's leaves and paths.

A leaf keeps its punctuation where a word has no letter. The nodes of a path carry a child index by
other rules than ours.
"""

import functools
import itertools
import re
from bisect import bisect_left
from collections import deque
from operator import itemgetter

from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.languages.java_original.labels import ASSIGNMENTS
from code2seq_tf.extraction.paths import MAX_CHILD_INDEX, Half, Run, TreeWithRules

_INDEXED = frozenset({*ASSIGNMENTS.values(), "ArAc", "Fld", "Cal"})
# Siblings can share an index, as an array's brackets do. Without a limit, all would be joined.
_MOST_ALIKE = 8
_BOUNDARY = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|[\s\d_|]", re.ASCII)
_UNICODE_ESCAPE = re.compile(r"\\(?:\\|u+([0-9a-fA-F]{4}))")
_DROPPED = re.compile(r"""\\n|//s+|["',]|[^ -~]""")
_LONGEST = 50  # of a leaf that has no words


class OriginalTree(TreeWithRules):
    def __init__(self) -> None:
        super().__init__()
        self.indices: list[int] = []  # They also count the siblings that are on no path.

    def _name(self, node: int, with_index: bool) -> str:
        label = self.labels[node]
        return f"{label}{min(self.indices[node], MAX_CHILD_INDEX)}" if with_index else label

    def runs(self, max_length: int, max_width: int) -> list[Run]:
        """On the way up and at the top, a node has its index if its parent is of an indexed kind.
        On the way down, it has it if it is of such a kind itself."""
        children, runs = self.children(), list[Run]()
        halves: dict[int, list[Half]] = {}  # that end with a node, shortest first
        for node in reversed(range(len(children))):
            is_leaf = bool(self.terminals[node])
            up = self._name(node, is_leaf or (node > 0 and self._is_indexed(self.parents[node])))
            down = self._name(node, is_leaf or self._is_indexed(node))
            below = [(1, up, down, node)] if is_leaf else []
            before = deque[tuple[int, list[Half]]](maxlen=max_width + _MOST_ALIKE)
            for child in children[node]:
                index, rights = self.indices[child], halves.pop(child)
                near = (lefts for earlier, lefts in before if index - earlier <= max_width)
                for length, left, _, leaf in itertools.chain(*near):
                    if count := bisect_left(rights, (max_length - length,)):
                        runs.append((leaf, f"{left}|{up}|", rights, count))
                before.append((index, rights))
                below += [
                    (length + 1, f"{upwards}|{up}", f"{down}|{downwards}", leaf)
                    for length, upwards, downwards, leaf in rights
                    if length < max_length - 2
                ]
            halves[node] = sorted(below, key=itemgetter(0))
        return runs

    def _is_indexed(self, node: int) -> bool:
        return self.labels[node] in _INDEXED


def _word(text: str) -> str:
    text = _DROPPED.sub("", text.lower())
    return re.sub("[^a-z]", "", text) or text.replace(" ", "_")


@functools.lru_cache(maxsize=1 << 16)
def terminal(text: str, is_integer: bool) -> str:
    text = _UNICODE_ESCAPE.sub(lambda match: chr(int(match[1], 16)) if match[1] else match[0], text)
    if words := "|".join(filter(None, map(_word, _BOUNDARY.split(text)))):
        return words
    return subtokens.number_terminal(text) if is_integer else _word(text)[:_LONGEST] or "BLANK"
