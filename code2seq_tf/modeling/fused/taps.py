"""Products with a group's context vectors z, whose gradients are summed in one product.

Every attention step multiplies by z twice. Left alone, each product writes a gradient as large
as z, by an outer product, and then they are all added up. That is most of a step's time and
memory. Here each product only hands its two thin factors to a *tap*, as if they were the tap's
gradient. The taps' own gradient stacks all the factors and multiplies them once.
"""

from typing import Any, NamedTuple

import tensorflow as tf


def _taps(z: tf.Tensor, count: int) -> list[tf.Tensor]:
    @tf.custom_gradient
    def make(z: tf.Tensor) -> tuple[list[tf.Tensor], Any]:
        def gradient(*factors: tf.Tensor) -> tf.Tensor:
            weights, vectors = tf.concat(factors[0::2], 1), tf.concat(factors[1::2], 1)
            return tf.matmul(weights, vectors, transpose_a=True)

        empty = tf.zeros(tf.shape(z) * 0)
        return [tf.identity(empty) for _ in range(2 * count)], gradient

    return list(make(z))


class ContextVectors(NamedTuple):
    z: tf.Tensor  # [methods, contexts, size]; padding is 0
    taps: list[tf.Tensor]  # two for each product still to come; none outside training

    @classmethod
    def of(cls, z: tf.Tensor, products: int) -> "ContextVectors":
        """Exactly `products` products must follow. With 0, any number may, the plain way."""
        return cls(z, _taps(z, products) if products else [])

    def scores(self, queries: tf.Tensor) -> tf.Tensor:
        """[methods, queries, size] to [methods, queries, contexts]."""
        return self._times(queries, transposed=True)

    def read(self, weights: tf.Tensor) -> tf.Tensor:
        """[methods, queries, contexts] to [methods, queries, size]."""
        return self._times(weights, transposed=False)

    def _times(self, left: tf.Tensor, transposed: bool) -> tf.Tensor:
        if not self.taps:
            return tf.matmul(left, self.z, transpose_b=transposed)

        @tf.custom_gradient
        def product(left: tf.Tensor, z: tf.Tensor, *_: tf.Tensor) -> tuple[tf.Tensor, Any]:
            def gradient(upstream: tf.Tensor) -> tuple[Any, ...]:
                factors = (upstream, left) if transposed else (left, upstream)
                return tf.matmul(upstream, z, transpose_b=not transposed), None, *factors

            return tf.matmul(left, z, transpose_b=transposed), gradient

        return product(left, self.z, self.taps.pop(0), self.taps.pop(0))
