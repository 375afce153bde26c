"""Turns examples into arrays of ids. Worker processes do this, so it imports no TensorFlow."""

import functools
import itertools
import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import regex
from numpy.typing import NDArray

from code2seq_tf.config import MAX_SURROUNDINGS
from code2seq_tf.corpus import records
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.inputs import kinds
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.vocabulary import COPYABLE, END, END_ID, UNKNOWN_ID, has_whole_leaves

Ids = NDArray[np.int32]


class Numbered(NamedTuple):
    """Some methods, with tables of their distinct paths, terminals and words. Padding is -1.

    The fields are arrays, or tensors inside `tf.data`.
    """

    counts: Any  # [methods] contexts, the surroundings among them
    kinds: Any  # [methods, MAX_SURROUNDINGS + 1] of each method's first contexts
    targets: Any  # [methods, steps] word ids, with the end mark
    contexts: Any  # [contexts, 3] the left terminal, the path and the right terminal
    paths: Any  # [paths, nodes] ids in the vocabulary of nodes
    terminals: Any  # [terminals, leaf_words] indices into `words`
    words: Any  # [words, 3] the source id, the word id, and 1 if it can be copied. END is first


def _counter(start: int = 0) -> defaultdict[str, int]:
    """Gives each new string the next number."""
    return defaultdict(itertools.count(start).__next__)


def _ids(values: Iterable[int]) -> Ids:
    return np.fromiter(values, np.int32)


def _padded(rows: Sequence[Sequence[int]], width: int) -> Ids:
    matrix = np.full((len(rows), width), -1, np.int32)
    is_real = np.arange(width) < _ids(map(len, rows))[:, None]
    matrix[is_real] = _ids(itertools.chain.from_iterable(rows))
    return matrix


def _contexts(
    example: Example, terminals: defaultdict[str, int], paths: defaultdict[str, int]
) -> Ids:
    """The example's surroundings and then its path contexts, as in its line."""
    stored = example.contexts
    own_terminals = _ids(map(terminals.__getitem__, stored.terminals))
    own_paths = _ids(map(paths.__getitem__, stored.paths))
    lefts, middles, rights = _ids(stored.indices).reshape(3, -1)
    around = [
        (terminals[one.words], paths[one.middle], terminals[one.other])
        for one in example.surroundings
    ]
    inside = np.stack([own_terminals[lefts], own_paths[middles], own_terminals[rights]], 1)
    return np.concatenate([np.array(around, np.int32).reshape(-1, 3), inside])


class Numberer:
    """Holds a model's vocabularies as dictionaries."""

    def __init__(self, blueprint: Blueprint) -> None:
        self._blueprint, self._architecture = blueprint, blueprint.architecture
        self._source, self._target, self._nodes = (
            {word: number for number, word in enumerate(words)}
            for words in vars(blueprint.vocabularies).values()
        )

    def __call__(self, examples: Iterable[Example]) -> Numbered:
        terminals, paths, unknown_words = _counter(), _counter(), _counter(len(self._target))
        contexts, first_kinds, targets = [], [], []
        for example in examples:
            contexts.append(_contexts(example, terminals, paths))
            around = example.surroundings[: MAX_SURROUNDINGS + 1]
            first_kinds.append([kinds.number(one.kind) for one in around])
            targets.append(self._target_ids(example.target, unknown_words))

        words = _counter()
        words[END]
        spelt = [[words[word] for word in self._subtokens(terminal)] for terminal in terminals]
        is_copyable = regex.compile(COPYABLE).fullmatch
        facts = [
            (
                self._source.get(word, UNKNOWN_ID),
                self._word_id(word, unknown_words),
                is_copyable(word) is not None,
            )
            for word in words
        ]
        length, node_id = self._blueprint.extraction.max_path_length, self._nodes.get
        nodes = [[node_id(node, UNKNOWN_ID) for node in path.split("|")[:length]] for path in paths]
        return Numbered(
            counts=_ids(map(len, contexts)),
            kinds=_padded(first_kinds, MAX_SURROUNDINGS + 1).astype(np.int8),
            targets=_padded(targets, self._architecture.steps),
            contexts=np.concatenate(contexts),
            paths=_padded(nodes, length),
            terminals=_padded(spelt, self._architecture.leaf_words),
            words=np.array(facts, np.int32),
        )

    def _subtokens(self, terminal: str) -> list[str]:
        if has_whole_leaves(self._architecture, self._blueprint.view):
            return [terminal]
        return [word for word in terminal.split("|") if word][: self._architecture.leaf_words]

    def _word_id(self, word: str, unknown_words: defaultdict[str, int]) -> int:
        """A word outside the target vocabulary is numbered on from its end, to be copied."""
        known = self._target.get(word, UNKNOWN_ID)
        return unknown_words[word] if known == UNKNOWN_ID else known

    def _target_ids(self, target: list[str], unknown_words: defaultdict[str, int]) -> list[int]:
        if self._architecture.ablation == "no_decoder":
            return [self._target.get("|".join(target), UNKNOWN_ID)]
        written = [word for word in target if word][: self._architecture.steps - 1]
        return [*(self._word_id(word, unknown_words) for word in written), END_ID]


@functools.lru_cache(1)
def _numberer(blueprint: str) -> Numberer:
    return Numberer(Blueprint.from_json(json.loads(blueprint)))


def number_shard(path: Path, blueprint: str) -> Numbered:
    """The blueprint comes as JSON, which is far quicker to send to a worker than its words."""
    return _numberer(blueprint)(records.read_shard(path))


def _used(table: Ids, *uses: Ids) -> tuple[Ids, Ids]:
    """The rows of `table` that `uses` point at, with row 0, and each old row's new number.

    The numbers end with -1, so that padding stays padding when it is looked up in them.
    """
    is_used = np.zeros(len(table) + 1, bool)
    is_used[0] = True
    for indices in uses:
        is_used[indices] = True
    numbers = np.cumsum(is_used, dtype=np.int32) - 1
    numbers[-1] = -1
    return table[is_used[:-1]], numbers


def select(numbered: Numbered, methods: Ids) -> Numbered:
    """These methods alone, with the parts of the tables that they use."""
    ends = np.cumsum(numbered.counts)
    starts = ends - numbered.counts
    own = np.concatenate([numbered.contexts[starts[method] : ends[method]] for method in methods])
    lefts, middles, rights = own.T
    paths, new_path = _used(numbered.paths, middles)
    terminals, new_terminal = _used(numbered.terminals, lefts, rights)
    words, new_word = _used(numbered.words, terminals)
    return Numbered(
        numbered.counts[methods],
        numbered.kinds[methods],
        numbered.targets[methods],
        np.stack([new_terminal[lefts], new_path[middles], new_terminal[rights]], 1),
        paths,
        new_word[terminals],
        words,
    )


def join(pieces: Sequence[Numbered]) -> Numbered:
    """The methods of all the pieces, in order.

    Word ids past the vocabulary need no change, as they are only compared within one method.
    """
    shifted, paths, terminals, words = [], 0, 0, 0
    for piece in pieces:
        shifted.append(
            piece._replace(
                contexts=piece.contexts + _ids([terminals, paths, terminals]),
                terminals=np.where(piece.terminals < 0, -1, piece.terminals + words),
            )
        )
        paths += len(piece.paths)
        terminals += len(piece.terminals)
        words += len(piece.words)
    return Numbered(*map(np.concatenate, zip(*shifted, strict=True)))
