"""From a view's sample to tensors. Training, evaluation and serving all come through here."""

from collections.abc import Sequence

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.inputs import ragged, slots, targets
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.slots import BatchWords
from code2seq_tf.inputs.tensors import Batch, Group, Inputs
from code2seq_tf.inputs.views import VIEWS
from code2seq_tf.inputs.views.base import Sample
from code2seq_tf.inputs.vocabulary import END, END_ID, UNKNOWN_ID


def _table(words: list[str]) -> tf.lookup.StaticHashTable:
    initializer = tf.lookup.KeyValueTensorInitializer(words, tf.range(len(words), dtype=tf.int64))
    return tf.lookup.StaticHashTable(initializer, UNKNOWN_ID)


class Featurizer(tf.Module):
    def __init__(self, blueprint: Blueprint) -> None:
        super().__init__()
        self._architecture = blueprint.architecture
        self._target_size = len(blueprint.vocabularies.target)
        self.view = VIEWS[blueprint.view](blueprint)
        self.source_ids = _table(blueprint.vocabularies.source)
        self.target_ids = _table(blueprint.vocabularies.target)
        self.node_ids = _table(blueprint.vocabularies.nodes)

    def from_records(self, records: tf.Tensor, recipe: Recipe, seed: tf.Tensor | None) -> Batch:
        """A batch of serialized examples. `seed` [2] decides the draws, and the step's dropout."""
        features = {"target": tf.io.FixedLenFeature([], tf.string)}
        sequences = tf.io.parse_example(records, features)["target"]
        sample = self.view.from_records(records, recipe, seed)
        batch = self.batch(sample, sequences, self.view.group_limits(recipe))
        return batch if seed is None else batch._replace(inputs=batch.inputs._replace(seed=seed))

    def batch(self, sample: Sample, sequences: tf.Tensor, limits: Sequence[int] = ()) -> Batch:
        """A batch with its `a|b|c` targets. Methods are grouped at the item counts in `limits`."""
        group_of = tf.zeros_like(sample.counts)
        for limit in limits:
            group_of += tf.cast(sample.counts > limit, tf.int32)
        order = tf.range(tf.size(sequences))
        if limits and self._architecture.input_feeding:
            # With the longest targets first, each step attends only in the start of a group.
            _, _, lengths = ragged.first_words(sequences, self._architecture.steps)
            order = tf.argsort(-lengths, stable=True)
        members = tf.dynamic_partition(order, tf.gather(group_of, order), len(limits) + 1)
        inputs, batch_words = self.inputs(sample, members)
        ids = self.word_ids(tf.gather(sequences, tf.concat(members, 0)), batch_words)
        sizes = tf.stack([tf.size(group) for group in members])
        return Batch(inputs, targets.build(ids, sizes, self._architecture))

    def inputs(
        self, sample: Sample, members: Sequence[tf.Tensor] = ()
    ) -> tuple[Inputs, BatchWords]:
        """`members` lists each group's methods. By default there is one group, in batch order."""
        members = members or [tf.range(tf.size(sample.counts))]
        words, terminal_of = self.view.subtokens(sample.terminals)
        strings, numbers = tf.unique(tf.concat([[END], words], 0))
        numbers = numbers[1:]
        known = self.target_ids.lookup(strings)
        is_extra = known == UNKNOWN_ID
        ids = tf.where(is_extra, self._target_size + ragged.starts_of(ragged.long(is_extra)), known)
        batch_words = BatchWords(strings, ids, tf.gather(strings, tf.where(is_extra)[:, 0]))

        starts, windows = ragged.starts_of(sample.counts), []
        for methods in members:
            counts = tf.gather(sample.counts, methods)
            windows.append(ragged.window(tf.gather(starts, methods), counts, ragged.widest(counts)))
        groups = [Group(tf.cast(window >= 0, tf.float32), ()) for window in windows]
        terminal_count = tf.size(sample.terminals)
        if self._architecture.copies:
            lengths = ragged.count_by(terminal_of, terminal_count)
            width = self._architecture.leaf_words + 1
            rows = ragged.padded(
                numbers, ragged.window(ragged.starts_of(lengths), lengths, width), -1
            )
            found = slots.build(
                sample, tf.ensure_shape(rows, [None, width]), batch_words, members, windows
            )
            groups = [Group(group.mask, one) for group, one in zip(groups, found, strict=True)]
        inputs = Inputs(
            words=self.source_ids.lookup(strings),
            terminal_words=ragged.long(numbers),
            terminal_of=ragged.long(terminal_of),
            terminal_count=terminal_count,
            view=self.view.tensors(sample, windows, self.node_ids),
            groups=tuple(groups),
            seed=tf.zeros([2], tf.int64),
        )
        return inputs, batch_words

    def word_ids(self, sequences: tf.Tensor, batch_words: BatchWords) -> tf.Tensor:
        """Word ids [batch, steps] of `a|b|c` strings, with the end mark, padded with -1."""
        steps = self._architecture.steps
        if self._architecture.ablation == "no_decoder":
            return self.target_ids.lookup(sequences)[:, None]
        words, _, counts = ragged.first_words(sequences, steps - 1)
        size = tf.size(batch_words.strings)
        numbers = tf.unique(tf.concat([batch_words.strings, words], 0)).idx[size:]
        in_batch = tf.gather(batch_words.ids, tf.minimum(numbers, size - 1))
        ids = tf.where(numbers < size, in_batch, self.target_ids.lookup(words))
        padded = ragged.padded(ids, ragged.window(ragged.starts_of(counts), counts, steps), -1)
        return tf.where(tf.range(steps) == counts[:, None], ragged.long(END_ID), padded)
