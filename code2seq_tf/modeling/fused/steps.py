"""The products that every step of a decoder makes with the same matrices.

A late step has only a few rows, so its time goes into the matrix: a transposition for the rows'
gradient, and a gradient of the matrix's own size. Here both are done once for all steps. As in
`taps.py`, the products depend on one tap, whose gradient is worked out after theirs.
"""

from collections.abc import Callable
from typing import Any

import tensorflow as tf

from code2seq_tf.modeling.layers import Linear

Product = Callable[[tf.Tensor], tf.Tensor]


class Products:
    """Applies `Linear` layers."""

    def __init__(self, fused: bool) -> None:
        """`fused` is for training, where all products must be made in one graph."""
        self._fused = fused
        self._made: dict[str, Product] = {}

    def __call__(self, linear: Linear, rows: tf.Tensor) -> tf.Tensor:
        if not self._fused:
            return linear(rows)
        if linear.name not in self._made:
            self._made[linear.name] = _for_all_steps(linear)
        return self._made[linear.name](rows)


def _for_all_steps(linear: Linear) -> Product:
    kernel = tf.cast(tf.identity(linear.kernel), linear.precision)
    # TensorFlow would fold a plain transposition back into each product.
    transposed = tf.squeeze(tf.transpose(kernel[None], [0, 2, 1]), 0)
    factors: list[tuple[tf.Tensor, tf.Tensor]] = []

    def kernel_gradient(_: tf.Tensor) -> tf.Tensor:
        rows, upstreams = zip(*factors, strict=True)
        factors.clear()
        return tf.matmul(tf.concat(rows, 0), tf.concat(upstreams, 0), transpose_a=True)

    tap = tf.custom_gradient(lambda kernel: (tf.zeros([]), kernel_gradient))(kernel)

    @tf.custom_gradient
    def product(rows: tf.Tensor, tap: tf.Tensor) -> tuple[tf.Tensor, Any]:
        def gradient(upstream: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
            factors.append((rows, upstream))
            return tf.matmul(upstream, transposed), tf.zeros([])

        return tf.matmul(rows, kernel), gradient

    return lambda rows: tf.cast(product(tf.cast(rows, linear.precision), tap), tf.float32)
