"""Picks rows out of a tensor that the step has computed."""

import tensorflow as tf


def take(table: tf.Tensor, indices: tf.Tensor) -> tf.Tensor:
    """`tf.gather`, whose gradient is summed into a tensor of the table's shape at once.

    A plain gather's gradient stays a list of rows. Two such lists are added by copying both, and
    a concatenation sorts one out with `Where`, for whose result a GPU must wait on the host.
    """
    # The reshape changes nothing, but its gradient takes only a whole tensor.
    return tf.gather(tf.reshape(table, tf.shape(table)), indices)
