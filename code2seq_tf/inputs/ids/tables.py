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

from code2seq_tf.corpus import records
from code2seq_tf.inputs import kinds
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.vocabulary import COPYABLE, END, END_ID, UNKNOWN_ID, has_whole_leaves

Ids = NDArray[np.int32]


class IdTables(NamedTuple):
    """Some methods, with tables of their distinct paths, terminals and words. Padding is -1.

    The fields are arrays, or tensors inside `tf.data`.
    """

    counts: Any  # [methods] contexts, the surroundings among them
    targets: Any  # [methods, steps] word ids, with the end mark
    contexts: Any  # [contexts, 3] the left terminal, the path and the right terminal
    paths: Any  # [paths, nodes] ids in the vocabulary of nodes
    kinds: Any  # [paths] as `inputs.kinds` numbers them
    terminals: Any  # [terminals, leaf_words] indices into `words`
    words: Any  # [words, 3] the source id, the word id, and 1 if it can be copied. END is first


def _counter(start: int = 0) -> defaultdict[str, int]:
    """Gives each new string the next number."""
    return defaultdict(itertools.count(start).__next__)


def _ids(values: Iterable[int]) -> Ids:
    return np.fromiter(values, np.int32)


def _numbers(strings: Iterable[str], counter: defaultdict[str, int]) -> Ids:
    return _ids(map(counter.__getitem__, strings))


def _padded(values: Ids, lengths: Ids, width: int) -> Ids:
    """The first `width` of each run of `values`, as a matrix."""
    columns = np.arange(width, dtype=np.int32)
    cells = (np.cumsum(lengths, dtype=np.int32) - lengths)[:, None] + columns
    return np.append(values, np.int32(-1)).take(np.where(columns < lengths[:, None], cells, -1))


def _matrix(rows: Sequence[Sequence[int]], width: int) -> Ids:
    return _padded(_ids(itertools.chain.from_iterable(rows)), _ids(map(len, rows)), width)


class IdLookup:
    """Holds a model's vocabularies as dictionaries."""

    def __init__(self, blueprint: Blueprint) -> None:
        self._blueprint, self._architecture = blueprint, blueprint.architecture
        self._source, self._target, self._nodes = (
            {word: number for number, word in enumerate(words)}
            for words in vars(blueprint.vocabularies).values()
        )

    def __call__(self, serialized: Iterable[bytes]) -> IdTables:
        terminals, paths, unknown_words = _counter(), _counter(), _counter(len(self._target))
        contexts, targets = [], []
        for record in serialized:
            keys = ("contexts", "terminals", "paths", "surroundings", "target")
            planes, *texts = records.fields(record, *keys)
            own_terminals, own_paths, around, target = map(bytes.decode, texts)
            # A line has the surroundings first, and then the path contexts.
            parts = around.replace(" ", ",").split(",") if around else []
            leading = [
                _numbers(parts[column::3], counter)
                for column, counter in enumerate([terminals, paths, terminals])
            ]
            low, high = np.frombuffer(planes, np.uint8).reshape(2, 3, -1).astype(np.int32)
            stored = low + 256 * high
            stored[::2] = _numbers(own_terminals.split(" "), terminals)[stored[::2]]
            stored[1] = _numbers(own_paths.split(" "), paths)[stored[1]]
            contexts.append(np.concatenate([leading, stored], 1).T)
            targets.append(self._target_ids(target, unknown_words))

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
        return IdTables(
            counts=_ids(map(len, contexts)),
            targets=_matrix(targets, self._architecture.steps),
            contexts=np.ascontiguousarray(np.concatenate(contexts)),
            paths=self._node_ids(list(paths)),
            kinds=np.fromiter(map(kinds.of_middle, paths), np.int8),
            terminals=_matrix(spelt, self._architecture.leaf_words),
            words=np.array(facts, np.int32),
        )

    def _node_ids(self, paths: list[str]) -> NDArray[Any]:
        """A shard has millions of nodes, so this makes no list for each path."""
        nodes = _ids(map(self._nodes.get, "|".join(paths).split("|"), itertools.repeat(UNKNOWN_ID)))
        lengths = _ids(map(str.count, paths, itertools.repeat("|"))) + 1
        matrix = _padded(nodes, lengths, self._blueprint.extraction.max_path_length)
        return matrix.astype(np.int16) if len(self._nodes) < 2**15 else matrix

    def _subtokens(self, terminal: str) -> list[str]:
        if has_whole_leaves(self._architecture, self._blueprint.view):
            return [terminal]
        return [word for word in terminal.split("|") if word][: self._architecture.leaf_words]

    def _word_id(self, word: str, unknown_words: defaultdict[str, int]) -> int:
        """A word outside the target vocabulary gets an id past its end, to be copied."""
        known = self._target.get(word, UNKNOWN_ID)
        return unknown_words[word] if known == UNKNOWN_ID else known

    def _target_ids(self, target: str, unknown_words: defaultdict[str, int]) -> list[int]:
        if self._architecture.ablation == "no_decoder":
            return [self._target.get(target, UNKNOWN_ID)]
        written = [word for word in target.split("|") if word][: self._architecture.steps - 1]
        return [*(self._word_id(word, unknown_words) for word in written), END_ID]


@functools.lru_cache(1)
def _lookup(blueprint: str) -> IdLookup:
    return IdLookup(Blueprint.from_json(json.loads(blueprint)))


def shard_to_ids(path: Path, blueprint: str) -> IdTables:
    """The blueprint comes as JSON, which is far quicker to send to a worker than its words."""
    return _lookup(blueprint)(records.read_serialized(path))


def _used(size: int, *uses: Ids) -> tuple[NDArray[np.bool_], Ids]:
    """Which rows of a table `uses` point at, with row 0, and each row's number among those.

    The numbers end with -1, so that padding stays padding when it is looked up in them.
    """
    is_used = np.zeros(size + 1, bool)
    is_used[0] = True
    for indices in uses:
        is_used[indices] = True
    numbers = np.cumsum(is_used, dtype=np.int32) - 1
    numbers[-1] = -1
    return is_used[:-1], numbers


def select(shard: IdTables, methods: Ids) -> IdTables:
    """These methods alone, with the parts of the tables that they use."""
    counts = shard.counts[methods]
    # How far each method's contexts move, from their old place to their new one.
    shifts = np.cumsum(shard.counts)[methods] - np.cumsum(counts)
    lefts, middles, rights = shard.contexts[np.arange(counts.sum()) + shifts.repeat(counts)].T
    has_path, new_path = _used(len(shard.paths), middles)
    has_terminal, new_terminal = _used(len(shard.terminals), lefts, rights)
    terminals = shard.terminals[has_terminal]
    has_word, new_word = _used(len(shard.words), terminals)
    return IdTables(
        counts=counts,
        targets=shard.targets[methods],
        contexts=np.stack([new_terminal[lefts], new_path[middles], new_terminal[rights]], 1),
        paths=shard.paths[has_path],
        kinds=shard.kinds[has_path],
        terminals=new_word[terminals],
        words=shard.words[has_word],
    )


def join(pieces: Sequence[IdTables]) -> IdTables:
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
    return IdTables(*map(np.concatenate, zip(*shifted, strict=True)))
