"""Products with a group's vectors z, whose gradients are summed in one product.

Every attention step multiplies by z twice. Left alone, each product writes a gradient as large
as z, by an outer product, and then they are all added up. That is most of a step's time and
memory. Here each product's gradient only sets its two thin factors aside. All the products depend
on one *tap*, so the tap's gradient is worked out after theirs. It stacks the factors and
multiplies them once.
"""

from typing import Any

import tensorflow as tf


def _product(left: tf.Tensor, z: tf.Tensor, busy: tf.Tensor | None, transposed: bool) -> tf.Tensor:
    if busy is None and left.shape[1] == 1 and z.dtype != tf.float32:
        # XLA makes a product with one row in float32, and would keep all of z so for it.
        return tf.matmul(tf.pad(left, [[0, 0], [0, 1], [0, 0]]), z, transpose_b=transposed)[:, :1]
    if busy is None:
        return tf.matmul(left, z, transpose_b=transposed)
    product = tf.matmul(left[:busy], z[:busy], transpose_b=transposed)
    return tf.pad(product, [[0, tf.shape(z)[0] - busy], [0, 0], [0, 0]])


class Vectors:
    """z [methods, items, size], with the two products that attention needs."""

    def __init__(self, z: tf.Tensor, fused: bool) -> None:
        """`fused` is for training, where all products must be made in the graph that makes this."""
        self.z = z
        self._factors: list[tuple[tf.Tensor, tf.Tensor]] = []
        self._tap = self._make_tap() if fused else None

    def scores(self, queries: tf.Tensor, busy: tf.Tensor | None = None) -> tf.Tensor:
        """[methods, queries, size] to [methods, queries, items].

        Args:
            busy: In training, the methods after this many get zeros, which spares reading their z.
        """
        return self._times(queries, busy, transposed=True)

    def read(self, weights: tf.Tensor, busy: tf.Tensor | None = None) -> tf.Tensor:
        """[methods, queries, items] to [methods, queries, size]."""
        return self._times(weights, busy, transposed=False)

    def _make_tap(self) -> tf.Tensor:
        def gradient(_: tf.Tensor) -> tf.Tensor:
            weights, vectors = zip(*self._factors, strict=True)
            self._factors.clear()
            return tf.matmul(tf.concat(weights, 1), tf.concat(vectors, 1), transpose_a=True)

        return tf.custom_gradient(lambda z: (tf.zeros([]), gradient))(self.z)

    def _times(self, left: tf.Tensor, busy: tf.Tensor | None, transposed: bool) -> tf.Tensor:
        """The product is made in the precision of z, and returned in float32."""
        left = tf.cast(left, self.z.dtype)
        if self._tap is None:
            return tf.cast(tf.matmul(left, self.z, transpose_b=transposed), tf.float32)

        @tf.custom_gradient
        def product(left: tf.Tensor, z: tf.Tensor, tap: tf.Tensor) -> tuple[tf.Tensor, Any]:
            def gradient(upstream: tf.Tensor) -> tuple[Any, ...]:
                self._factors.append((upstream, left) if transposed else (left, upstream))
                return _product(upstream, z, busy, not transposed), None, tf.zeros([])

            return _product(left, z, busy, transposed), gradient

        return tf.cast(product(left, self.z, self._tap), tf.float32)
