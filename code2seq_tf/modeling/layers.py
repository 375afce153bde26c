"""Small layers. A weight's name is its key in checkpoints and exports, so names never change."""

import zlib
from typing import Any

import tensorflow as tf

from code2seq_tf.constants import NORM_EPSILON
from code2seq_tf.modeling.keras2 import keras


def matmul(
    left: tf.Tensor, right: tf.Tensor, precision: str, transpose_b: bool = False
) -> tf.Tensor:
    """A product in `precision`. Everything around it stays in float32."""
    if left.shape.rank > 2 and right.shape.rank == 2:
        # XLA would write a gradient of `right` for each of the leading rows, and then add them up.
        rows = matmul(tf.reshape(left, [-1, left.shape[-1]]), right, precision, transpose_b)
        product = tf.reshape(rows, tf.concat([tf.shape(left)[:-1], tf.shape(rows)[1:]], 0))
        return tf.ensure_shape(product, [*left.shape[:-1], rows.shape[1]])
    product = tf.matmul(
        tf.cast(left, precision), tf.cast(right, precision), transpose_b=transpose_b
    )
    return tf.cast(product, tf.float32)


def lookup(table: tf.Tensor, indices: tf.Tensor) -> tf.Tensor:
    """`tf.gather`, with zeros for -1. The gradients of padding go nowhere, so none must queue."""
    indices = tf.cast(indices, tf.int32)
    is_real = (indices >= 0)[(..., *[None] * (table.shape.rank - 1))]

    @tf.custom_gradient
    def gather(table: tf.Tensor) -> tuple[tf.Tensor, Any]:
        def gradient(upstream: tf.Tensor) -> tf.Tensor:
            return tf.math.unsorted_segment_sum(upstream, indices, tf.shape(table)[0])

        return tf.where(is_real, tf.gather(table, tf.maximum(indices, 0)), 0.0), gradient

    return gather(tf.convert_to_tensor(table))


class SeededDropout:
    """Dropout that follows from a batch's seed, so that a resumed run repeats it.

    Without a seed, as outside training, it changes nothing. Each `user` gets its own numbers.
    """

    def __init__(self, seed: tf.Tensor | None, user: str) -> None:
        self._seed = seed
        self._stream = zlib.crc32(user.encode()) << 8

    def _is_hit(self, values: tf.Tensor, rate: float) -> tf.Tensor:
        self._stream += 1
        seed = tf.constant([self._stream << 20, 0], tf.int64) + self._seed
        return tf.random.stateless_uniform(tf.shape(values), seed) < rate

    def dropout(self, values: tf.Tensor, rate: float) -> tf.Tensor:
        if self._seed is None or not rate:
            return values
        return values * (tf.cast(~self._is_hit(values, rate), values.dtype) / (1 - rate))

    def replace(self, ids: tf.Tensor, other: int, rate: float) -> tf.Tensor:
        """`ids`, with a share of them replaced by `other`."""
        if self._seed is None or not rate:
            return ids
        return tf.where(self._is_hit(ids, rate), tf.constant(other, ids.dtype), ids)


def embedding(layer: keras.layers.Layer, name: str, rows: int, size: int) -> tf.Variable:
    limit = (3 / size) ** 0.5  # 0.153 at size 128, so that a row's length is about 1
    return layer.add_weight(
        name, (rows, size), initializer=keras.initializers.RandomUniform(-limit, limit)
    )


class Linear(keras.layers.Layer):
    """`x W`, without a bias. W starts as a Glorot-initialised matrix times `scale`."""

    def __init__(
        self, name: str, inputs: int, outputs: int, precision: str = "float32", scale: float = 1
    ) -> None:
        super().__init__(name=name)
        self.precision = precision
        start = keras.initializers.VarianceScaling(scale**2, "fan_avg", "uniform")
        self.kernel = self.add_weight(name, (inputs, outputs), initializer=start)

    def call(self, values: tf.Tensor) -> tf.Tensor:
        return matmul(values, self.kernel, self.precision)


class RMSNorm(keras.layers.Layer):
    """Divides each row by its root mean square, or does nothing when it is not `enabled`."""

    def __init__(self, name: str, size: int, enabled: bool) -> None:
        super().__init__(name=name)
        self.enabled = enabled
        if enabled:
            self.gain = self.add_weight(f"{name}_gain", (size,), initializer="ones")

    def call(self, values: tf.Tensor) -> tf.Tensor:
        if not self.enabled:
            return values
        mean_square = tf.reduce_mean(tf.square(values), -1, keepdims=True)
        return values * tf.math.rsqrt(mean_square + NORM_EPSILON) * self.gain


class LSTM(keras.layers.Layer):
    """An LSTM's weights, with the two products apart so that callers can share each."""

    def __init__(self, name: str, inputs: int, size: int, precision: str) -> None:
        super().__init__(name=name)
        self.size = size
        self.from_input = Linear(f"{name}_input", inputs, 4 * size, precision)
        self.from_state = Linear(f"{name}_state", size, 4 * size, precision)
        forget_bias = keras.initializers.Constant([0.0] * size + [1.0] * size + [0.0] * 2 * size)
        self.bias = self.add_weight(f"{name}_bias", (4 * size,), initializer=forget_bias)

    def project(self, inputs: tf.Tensor) -> tf.Tensor:
        return tf.nn.bias_add(self.from_input(inputs), self.bias)

    @staticmethod
    def advance(gates: tf.Tensor, cell: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        """The next h and c, from `project(x) + from_state(h)` and c. The order is Keras's."""
        write, keep, candidate, show = tf.split(gates, 4, axis=1)
        cell = tf.sigmoid(keep) * cell + tf.sigmoid(write) * tf.tanh(candidate)
        return tf.sigmoid(show) * tf.tanh(cell), cell
