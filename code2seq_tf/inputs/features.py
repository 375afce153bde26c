"""From drawn contexts to tensors. Training, evaluation and serving all come through here."""

from collections.abc import Sequence
from typing import NamedTuple

import tensorflow as tf

from code2seq_tf.inputs import trie
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.sampling import Sample, count_by, split, starts_of
from code2seq_tf.inputs.tensors import Batch, Group, Inputs, Layout, Slots, Targets
from code2seq_tf.inputs.vocabulary import END, END_ID, UNKNOWN_ID

# Marks such as METHOD_NAME and <NUM> do not match, so they are never copied.
_COPYABLE = r"[\p{Ll}\p{Lo}\p{Lm}\p{M}]+"


class Spelling(NamedTuple):
    """The batch's distinct words, which turn word ids into strings and back."""

    strings: tf.Tensor  # [words] the end mark first
    ids: tf.Tensor  # [words] word ids
    extra: tf.Tensor  # the strings whose ids lie past the target vocabulary, in order


def _long(tensor: tf.Tensor) -> tf.Tensor:
    return tf.cast(tensor, tf.int64)


def _window(
    starts: tf.Tensor, counts: tf.Tensor, width: tf.Tensor | int
) -> tuple[tf.Tensor, tf.Tensor]:
    """Indices [rows, width] of runs in a flat tensor, and which of them are real."""
    offsets = tf.range(width)
    is_real = offsets < counts[:, None]
    return tf.where(is_real, starts[:, None] + offsets, -1), is_real


def _padded(values: tf.Tensor, window: tf.Tensor, padding: int) -> tf.Tensor:
    return tf.gather(tf.concat([[padding], _long(values)], 0), window + 1)


def _widest(counts: tf.Tensor) -> tf.Tensor:
    return tf.maximum(tf.reduce_max(counts), 1)


def _table(words: list[str]) -> tf.lookup.StaticHashTable:
    initializer = tf.lookup.KeyValueTensorInitializer(words, tf.range(len(words), dtype=tf.int64))
    return tf.lookup.StaticHashTable(initializer, UNKNOWN_ID)


class Featurizer(tf.Module):
    def __init__(self, blueprint: Blueprint) -> None:
        super().__init__()
        self._architecture = blueprint.architecture
        self._path_length = blueprint.extraction.max_path_length
        self._node_kinds = len(blueprint.vocabularies.nodes)
        self._target_size = len(blueprint.vocabularies.target)
        self.source_ids = _table(blueprint.vocabularies.source)
        self.target_ids = _table(blueprint.vocabularies.target)
        self.node_ids = _table(blueprint.vocabularies.nodes)

    def batch(self, sample: Sample, targets: tf.Tensor, limits: Sequence[int] = ()) -> Batch:
        """A training batch. Methods are grouped by size, at the context counts in `limits`."""
        group_of = tf.zeros_like(sample.counts)
        for limit in limits:
            group_of += tf.cast(sample.counts > limit, tf.int32)
        members = tf.dynamic_partition(tf.range(tf.size(targets)), group_of, len(limits) + 1)
        inputs, spelling = self.inputs(sample, members)
        ids = self.word_ids(tf.gather(targets, tf.concat(members, 0)), spelling)
        return Batch(inputs, self._targets(ids, tf.stack([tf.size(group) for group in members])))

    def inputs(self, sample: Sample, members: Sequence[tf.Tensor] = ()) -> tuple[Inputs, Spelling]:
        """`members` lists each group's methods. By default there is one group, in batch order."""
        members = members or [tf.range(tf.size(sample.counts))]
        words, terminal_of = self._subtokens(sample.terminals)
        strings, numbers = tf.unique(tf.concat([[END], words], 0))
        known = self.target_ids.lookup(strings)
        is_extra = known == UNKNOWN_ID
        ids = tf.where(is_extra, self._target_size + starts_of(_long(is_extra)), known)
        spelling = Spelling(strings, ids, tf.gather(strings, tf.where(is_extra)[:, 0]))

        terminal_count, path_count = tf.size(sample.terminals), tf.size(sample.paths)
        parts = tf.stack(
            [
                sample.middles,
                path_count + sample.lefts,
                path_count + terminal_count + sample.rights,
            ],
            1,
        )
        starts, windows = starts_of(sample.counts), []
        for methods in members:
            counts = tf.gather(sample.counts, methods)
            windows.append(_window(tf.gather(starts, methods), counts, _widest(counts))[0])
        slots: Sequence[Slots | tuple[()]] = [()] * len(members)
        if self._architecture.copies:
            slots = self._slots(sample, numbers[1:], terminal_of, spelling, members, windows)
        masks = (tf.cast(window >= 0, tf.float32) for window in windows)
        flat = tf.concat([tf.reshape(window, [-1]) for window in windows], 0)
        places = tf.where(flat >= 0)[:, 0]
        return Inputs(
            self.source_ids.lookup(strings),
            _long(numbers[1:]),
            _long(terminal_of),
            terminal_count,
            *self._tries(sample.paths),
            _long(tf.reshape(tf.gather(parts, tf.gather(flat, places)), [-1])),
            tf.reshape(tf.stack([places] * 3, 1), [-1]),
            tuple(map(Group, masks, slots)),
        ), spelling

    def _subtokens(self, terminals: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        """The first `leaf_words` subtokens of each terminal, and the terminal of each."""
        if self._architecture.ablation == "no_token_splitting":
            return terminals, tf.range(tf.size(terminals))
        return _first_words(terminals, self._architecture.leaf_words)[:2]

    def _tries(self, paths: tf.Tensor) -> tuple[trie.Trie, trie.Trie]:
        labels, _, counts = split(paths, "|")
        lengths = tf.minimum(counts, self._path_length)
        window, _ = _window(starts_of(counts), lengths, self._path_length)
        nodes = _padded(self.node_ids.lookup(labels), window, 0)
        nodes = tf.ensure_shape(nodes, [None, self._path_length])
        backwards = tf.reverse_sequence(nodes, lengths, seq_axis=1)
        kinds = self._node_kinds
        return trie.build(nodes, lengths, kinds), trie.build(backwards, lengths, kinds)

    def _slots(
        self,
        sample: Sample,
        words: tf.Tensor,
        terminal_of: tf.Tensor,
        spelling: Spelling,
        members: Sequence[tf.Tensor],
        windows: Sequence[tf.Tensor],
    ) -> list[Slots]:
        # A leaf is a distinct terminal of one method. They come out method after method.
        terminal_count, size = _long(tf.size(sample.terminals)), tf.size(sample.counts)
        method_of = tf.searchsorted(
            tf.cumsum(sample.counts), tf.range(tf.size(sample.lefts)), "right"
        )
        ends = _long(tf.stack([sample.lefts, sample.rights], 1))
        keys, leaf_of = tf.unique(
            tf.reshape(ends + _long(method_of)[:, None] * terminal_count, [-1])
        )
        lefts, rights = tf.unstack(tf.reshape(leaf_of, [-1, 2]), 2, axis=1)
        divisor = tf.maximum(terminal_count, 1)
        leaf_methods, leaf_terminals = tf.cast(keys // divisor, tf.int32), keys % divisor

        # Each terminal as a row of words. The padding is word 0, which is the end mark.
        width = self._architecture.leaf_words + 1
        lengths = count_by(terminal_of, tf.size(sample.terminals))
        rows = _padded(words, _window(starts_of(lengths), lengths, width)[0], 0)
        is_copyable = tf.gather(tf.strings.regex_full_match(spelling.strings, _COPYABLE), rows)
        follows_copyable = tf.pad(is_copyable[:, :-1], [[0, 0], [1, 0]])
        is_slot = is_copyable | (follows_copyable & (tf.range(width) == lengths[:, None]))
        ids = tf.gather(spelling.ids, rows)
        previous = tf.pad(ids[:, :-1], [[0, 0], [1, 0]], constant_values=-1)
        places = _long(lengths[:, None] * 9 + tf.range(width))

        leaves, columns = tf.unstack(tf.where(tf.gather(is_slot, leaf_terminals)), 2, axis=1)
        cells = tf.gather(leaf_terminals, leaves) * width + columns
        flat = [
            tf.gather(tf.reshape(table, [-1]), cells) for table in (rows, places, ids, previous)
        ]
        counts = count_by(tf.gather(leaf_methods, leaves), size)
        slots = []
        for methods, contexts in zip(members, windows, strict=True):
            own = tf.gather(counts, methods)
            window, _ = _window(tf.gather(starts_of(counts), methods), own, _widest(own))
            own_words, own_places, own_ids, own_previous = (
                _padded(values, window, padding)
                for values, padding in zip(flat, (0, 0, -1, -1), strict=True)
            )
            slots.append(
                Slots(
                    ends=tf.concat([_padded(end, contexts, -1) for end in (lefts, rights)], 1),
                    leaves=_padded(leaves, window, 0),
                    words=own_words,
                    places=own_places,
                    ids=own_ids,
                    previous=own_previous,
                    leaf_count=tf.size(keys) + 1,  # never none, so that padding can point at one
                )
            )
        return slots

    def word_ids(self, sequences: tf.Tensor, spelling: Spelling) -> tf.Tensor:
        """Word ids [batch, steps] of `a|b|c` strings, with the end mark, padded with -1."""
        steps = self._architecture.steps
        if self._architecture.ablation == "no_decoder":
            return self.target_ids.lookup(sequences)[:, None]
        words, _, counts = _first_words(sequences, steps - 1)
        size = tf.size(spelling.strings)
        numbers = tf.unique(tf.concat([spelling.strings, words], 0)).idx[size:]
        in_batch = tf.gather(spelling.ids, tf.minimum(numbers, size - 1))
        ids = tf.where(numbers < size, in_batch, self.target_ids.lookup(words))
        padded = _padded(ids, _window(starts_of(counts), counts, steps)[0], -1)
        return tf.where(tf.range(steps) == counts[:, None], _long(END_ID), padded)

    def _targets(self, ids: tf.Tensor, group_sizes: tf.Tensor) -> Targets:
        steps, size = self._architecture.steps, tf.shape(ids)[0]
        wanted = tf.ensure_shape(tf.transpose(ids), [steps, None])
        previous = tf.pad(wanted[:-1], [[1, 0], [0, 0]], constant_values=END_ID)
        is_real = wanted >= 0
        places = tf.cumsum(_long(is_real), axis=1, exclusive=True)
        before = tf.concat([_long(tf.range(size))[None], places[:-1]], 0)
        alive = [tf.where(row)[:, 0] for row in tf.unstack(is_real)]
        parents = tuple(tf.gather(before[step], alive[step]) for step in range(steps))
        spans = tf.split(is_real, steps) if self._architecture.input_feeding else [is_real]
        rows = tf.where(is_real)
        layouts = tuple(_layout(span, group_sizes) for span in spans)
        return Targets(tf.gather_nd(previous, rows), tf.gather_nd(wanted, rows), parents, layouts)


def _first_words(strings: tf.Tensor, limit: int) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
    """Like `split` at `|`, with up to `limit` words of each string and no empty word."""
    indices, words, _ = tf.raw_ops.StringSplit(input=strings, delimiter="|", skip_empty=True)
    kept = tf.where(indices[:, 1] < limit)[:, 0]
    rows = tf.cast(tf.gather(indices[:, 0], kept), tf.int32)
    return tf.gather(words, kept), rows, count_by(rows, tf.size(strings))


def _layout(is_real: tf.Tensor, group_sizes: tf.Tensor) -> Layout:
    """The layout of the rows in `is_real` [steps, methods], less any last steps without one."""
    flags = _long(is_real)
    queries = _widest(tf.reduce_sum(flags, 0))
    numbers = tf.reshape(tf.cumsum(tf.reshape(flags, [-1])), tf.shape(flags)) * flags
    spread = tf.split(tf.transpose(numbers[:queries]), group_sizes, num=group_sizes.shape[0])
    steps, methods = tf.unstack(tf.where(is_real), 2, axis=1)
    return Layout(tuple(spread), methods * queries + steps)
