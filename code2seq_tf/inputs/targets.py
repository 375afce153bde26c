"""Lays out the words to be written as rows, with no row for padding."""

import tensorflow as tf

from code2seq_tf.config import Architecture
from code2seq_tf.inputs import ragged
from code2seq_tf.inputs.tensors import Layout, Targets
from code2seq_tf.inputs.vocabulary import END_ID


def build(ids: tf.Tensor, group_sizes: tf.Tensor, architecture: Architecture) -> Targets:
    """`ids` [batch, steps] are word ids padded with -1, group after group."""
    steps, size = architecture.steps, tf.shape(ids)[0]
    wanted = tf.ensure_shape(tf.transpose(ids), [steps, None])
    previous = tf.pad(wanted[:-1], [[1, 0], [0, 0]], constant_values=END_ID)
    is_real = wanted >= 0
    places = tf.cumsum(ragged.long(is_real), axis=1, exclusive=True)
    before = tf.concat([ragged.long(tf.range(size))[None], places[:-1]], 0)
    alive = [tf.where(row)[:, 0] for row in tf.unstack(is_real)]
    parents = tuple(tf.gather(before[step], alive[step]) for step in range(steps))
    if architecture.input_feeding:
        spans = tf.split(is_real, steps)
        layouts = tuple(_with_busy_counts(_layout(span, group_sizes)) for span in spans)
    else:
        layouts = (_layout(is_real, group_sizes),)
    rows = tf.where(is_real)
    previous = tf.gather_nd(previous, rows)
    distinct, numbers = tf.unique(previous, tf.int64)
    return Targets(previous, distinct, numbers, tf.gather_nd(wanted, rows), parents, layouts)


def _with_busy_counts(layout: Layout) -> Layout:
    counts = []
    for rows in layout.rows:
        ordinals = tf.where(rows[:, 0] > 0, tf.range(tf.shape(rows)[0]) + 1, 0)
        counts.append(tf.maximum(tf.reduce_max(ordinals), 0))
    return layout._replace(busy=tuple(counts))


def _layout(is_real: tf.Tensor, group_sizes: tf.Tensor) -> Layout:
    """The layout of the rows in `is_real` [steps, methods], less any last steps without one."""
    flags = ragged.long(is_real)
    queries = ragged.widest(tf.reduce_sum(flags, 0))
    numbers = tf.reshape(tf.cumsum(tf.reshape(flags, [-1])), tf.shape(flags)) * flags
    rows = tf.split(tf.transpose(numbers[:queries]), group_sizes, num=group_sizes.shape[0])
    steps, methods = tf.unstack(tf.where(is_real), 2, axis=1)
    return Layout(tuple(rows), methods * queries + steps)
