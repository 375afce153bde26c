"""Rows of unequal length, kept as a flat tensor and a count for each row."""

import tensorflow as tf


def long(tensor: tf.Tensor) -> tf.Tensor:
    return tf.cast(tensor, tf.int64)


def at(values: tf.Tensor, indices: tf.Tensor) -> tf.Tensor:
    """`tf.gather` from a flat tensor. For single numbers, this op is three times as fast."""
    return tf.gather_nd(values, tf.expand_dims(indices, -1))


def count_by(rows: tf.Tensor, size: tf.Tensor) -> tf.Tensor:
    """How often each number below `size` is in `rows`."""
    return tf.math.unsorted_segment_sum(tf.ones_like(rows), rows, size)


def starts_of(counts: tf.Tensor) -> tf.Tensor:
    return tf.cumsum(counts, exclusive=True)


def indices(values: tf.Tensor) -> tf.Tensor:
    return tf.range(tf.size(values))


def runs(counts: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """For each value of rows with these counts, its row and its place in that row."""
    values = tf.range(tf.reduce_sum(counts))
    rows = tf.searchsorted(tf.cumsum(counts), values, "right")
    return rows, values - at(starts_of(counts), rows)


def widest(counts: tf.Tensor) -> tf.Tensor:
    return tf.maximum(tf.reduce_max(counts), 1)


def window(starts: tf.Tensor, counts: tf.Tensor, width: tf.Tensor | int) -> tf.Tensor:
    """The indices [rows, width] of runs in a flat tensor, and -1 past each run's end."""
    offsets = tf.range(width)
    return tf.where(offsets < counts[:, None], starts[:, None] + offsets, -1)


def padded(values: tf.Tensor, indices: tf.Tensor, padding: int) -> tf.Tensor:
    """`values` at a window's indices, as int64."""
    return at(tf.concat([[padding], long(values)], 0), indices + 1)


def split(strings: tf.Tensor, separator: str) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
    """The parts of all strings, the string of each part, and each string's number of parts.

    An empty separator splits at runs of white space. Any other keeps empty parts.
    """
    indices, values, _ = tf.raw_ops.StringSplitV2(input=strings, sep=separator)
    rows = tf.cast(indices[:, 0], tf.int32)
    return values, rows, count_by(rows, tf.size(strings))


def first_words(strings: tf.Tensor, limit: int) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
    """Like `split` at `|`, with up to `limit` words of each string and no empty word."""
    indices, words, _ = tf.raw_ops.StringSplit(input=strings, delimiter="|", skip_empty=True)
    kept = tf.where(indices[:, 1] < limit)[:, 0]
    rows = tf.cast(tf.gather(indices[:, 0], kept), tf.int32)
    return tf.gather(words, kept), rows, count_by(rows, tf.size(strings))


def distinct(strings: tf.Tensor, indices: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """`tf.unique` of `strings[indices]`. Each string is copied and hashed only once."""
    is_used = tf.minimum(count_by(indices, tf.size(strings)), 1)
    unique, numbers = tf.unique(tf.gather(strings, tf.where(is_used)[:, 0]))
    return unique, at(numbers, at(starts_of(is_used), indices))
