"""Moves the decoder's rows to their methods and back.

The decoder works on *rows*: one for each word being written, whether those are a method's steps
in training or its beams in a search. Attention needs them beside their method's vectors. Moving
the rows there is far cheaper than tiling the vectors, and no padded step is ever scored.
"""

from collections.abc import Sequence

import tensorflow as tf

from code2seq_tf.inputs.tensors import Layout


def take(table: tf.Tensor, indices: tf.Tensor) -> tf.Tensor:
    """`tf.gather`, whose gradient is summed into a tensor of the table's shape at once.

    A plain gather's gradient stays a list of rows. Two such lists are added by copying both, and
    a concatenation sorts one out with `Where`, for whose result a GPU must wait on the host.
    """
    # The reshape changes nothing, but its gradient takes only a whole tensor.
    return tf.gather(tf.reshape(table, tf.shape(table)), indices)


def by_method(rows: tf.Tensor, layout: Layout) -> list[tf.Tensor]:
    """[rows, ...] to [methods, queries, ...] for each group. Padding reads a row of zeros."""
    rows = tf.concat([tf.zeros([1, *rows.shape[1:]], rows.dtype), rows], 0)
    return [take(rows, numbers) for numbers in layout.rows]


def by_row(groups: Sequence[tf.Tensor], layout: Layout, size: int) -> tf.Tensor:
    """The inverse of `by_method`, for rows of this size."""
    rows = [tf.reshape(group, [-1, size]) for group in groups]
    return take(tf.concat(rows, 0), layout.places)


def even(rows: tf.Tensor, methods: tf.Tensor) -> Layout:
    """The layout of one group whose methods each have the same number of rows, side by side."""
    numbers = tf.range(rows)
    return Layout((tf.reshape(numbers + 1, [methods, rows // tf.maximum(methods, 1)]),), numbers)
