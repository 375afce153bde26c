"""Finds the source words behind each item, which are what the pointer can copy."""

from collections.abc import Sequence
from typing import NamedTuple

import tensorflow as tf

from code2seq_tf.constants import PLACES_A_LENGTH
from code2seq_tf.inputs import ragged
from code2seq_tf.inputs.tensors import Sources
from code2seq_tf.inputs.views.base import Sample
from code2seq_tf.inputs.vocabulary import COPYABLE


class BatchWords(NamedTuple):
    """The batch's distinct words, which turn word ids into strings and back."""

    strings: tf.Tensor  # [words] the end mark first
    ids: tf.Tensor  # [words] word ids
    extra: tf.Tensor  # the strings whose ids lie past the target vocabulary, in order


class Slots(NamedTuple):
    """Each is [terminals, width]: a column for each word of a terminal, and one for its end."""

    is_slot: tf.Tensor  # whether the cell can be copied
    words: tf.Tensor  # indices into the batch's words
    places: tf.Tensor  # below PLACES
    ids: tf.Tensor  # word ids
    previous: tf.Tensor  # the word id before it in the terminal, or -1


def slots_of_terminals(rows: tf.Tensor, word_ids: tf.Tensor, is_copyable: tf.Tensor) -> Slots:
    """`rows` [terminals, width] are indices into the other two, padded with -1."""
    columns = tf.range(rows.shape[1], dtype=tf.int64)
    lengths = tf.reduce_sum(ragged.long(rows >= 0), 1, keepdims=True)
    rows = tf.maximum(rows, 0)  # word 0 is the end mark
    is_copyable = tf.gather(is_copyable, rows)
    follows_copyable = tf.pad(is_copyable[:, :-1], [[0, 0], [1, 0]])
    is_slot = is_copyable | (follows_copyable & (columns == lengths))
    ids = ragged.at(word_ids, rows)
    previous = tf.pad(ids[:, :-1], [[0, 0], [1, 0]], constant_values=-1)
    return Slots(is_slot, rows, lengths * PLACES_A_LENGTH + columns, ids, previous)


def build(
    sample: Sample,
    rows: tf.Tensor,
    batch_words: BatchWords,
    members: Sequence[tf.Tensor],
    windows: Sequence[tf.Tensor],
) -> list[Sources]:
    """The sources of each group.

    Args:
        rows: [terminals, width] The words of each terminal, padded with -1.
        members: Each group's methods.
        windows: Each group's items.
    """
    # The leaves come out method after method.
    terminal_count = ragged.long(tf.maximum(tf.size(sample.terminals), 1))
    items = tf.range(tf.size(sample.positions))
    method_of = ragged.long(tf.searchsorted(tf.cumsum(sample.counts), items, "right"))
    terminals = ragged.long(tf.stack(sample.sides, 1))
    keys, leaf_of = tf.unique(tf.reshape(terminals + method_of[:, None] * terminal_count, [-1]))
    sides = tf.unstack(tf.reshape(leaf_of, [-1, len(sample.sides)]), len(sample.sides), axis=1)
    leaf_methods, leaf_terminals = tf.cast(keys // terminal_count, tf.int32), keys % terminal_count

    width = rows.shape[1]
    is_copyable = tf.strings.regex_full_match(batch_words.strings, COPYABLE)
    is_slot, *tables = slots_of_terminals(rows, batch_words.ids, is_copyable)

    leaves, slot_columns = tf.unstack(tf.where(tf.gather(is_slot, leaf_terminals)), 2, axis=1)
    cells = ragged.at(leaf_terminals, leaves) * width + slot_columns
    words, places, ids, previous = (ragged.at(tf.reshape(table, [-1]), cells) for table in tables)
    counts = ragged.count_by(ragged.at(leaf_methods, leaves), tf.size(sample.counts))
    groups = []
    for methods, own_items in zip(members, windows, strict=True):
        own_counts = tf.gather(counts, methods)
        starts = tf.gather(ragged.starts_of(counts), methods)
        slots = ragged.window(starts, own_counts, ragged.widest(own_counts))
        groups.append(
            Sources(
                behind=tf.stack([ragged.padded(side, own_items, -1) for side in sides], 1),
                leaves=ragged.padded(leaves, slots, 0),
                words=ragged.padded(words, slots, 0),
                places=ragged.padded(places, slots, 0),
                ids=ragged.padded(ids, slots, -1),
                previous=ragged.padded(previous, slots, -1),
                leaf_count=tf.size(keys) + 1,  # never none, so that padding can point at one
            )
        )
    return groups
