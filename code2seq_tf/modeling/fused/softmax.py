"""The output's cross-entropy, with one exponential for each logit where TensorFlow's has two."""

from typing import Any

import tensorflow as tf


def cross_entropy(logits: tf.Tensor, wanted: tf.Tensor) -> tf.Tensor:
    """The negative log probability [rows] of `wanted` [rows] under `logits` [rows, words]."""
    cells = tf.stack([tf.range(tf.size(wanted, tf.int64)), wanted], 1)

    @tf.custom_gradient
    def losses(logits: tf.Tensor) -> tuple[tf.Tensor, Any]:
        probabilities = tf.nn.softmax(logits)

        def gradient(upstream: tf.Tensor) -> tf.Tensor:
            return tf.tensor_scatter_nd_sub(probabilities * upstream[:, None], cells, upstream)

        # The wanted word's own probability may round to zero, but the likeliest word's cannot.
        behind = tf.reduce_max(logits, 1) - tf.gather_nd(logits, cells)
        return behind - tf.math.log(tf.reduce_max(probabilities, 1)), gradient

    return losses(logits)
