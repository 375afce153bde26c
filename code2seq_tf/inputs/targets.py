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
    spans = tf.split(is_real, steps) if architecture.input_feeding else [is_real]
    rows = tf.where(is_real)
    layouts = tuple(_layout(span, group_sizes) for span in spans)
    return Targets(tf.gather_nd(previous, rows), tf.gather_nd(wanted, rows), parents, layouts)


def _layout(is_real: tf.Tensor, group_sizes: tf.Tensor) -> Layout:
    """The layout of the rows in `is_real` [steps, methods], less any last steps without one."""
    flags = ragged.long(is_real)
    queries = ragged.widest(tf.reduce_sum(flags, 0))
    numbers = tf.reshape(tf.cumsum(tf.reshape(flags, [-1])), tf.shape(flags)) * flags
    rows = tf.split(tf.transpose(numbers[:queries]), group_sizes, num=group_sizes.shape[0])
    steps, methods = tf.unstack(tf.where(is_real), 2, axis=1)
    return Layout(tuple(rows), methods * queries + steps)
