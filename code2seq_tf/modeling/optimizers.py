"""Optimizers that update only the embedding rows that a batch touched.

No tensor's size here depends on another's values, so a GPU never has to wait for the host.
"""

from collections.abc import Callable, Iterable
from typing import Any

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.modeling.keras2 import keras

Pairs = list[tuple[Any, tf.Variable]]  # gradients, each with its weight


def _row_totals(values: tf.Tensor, rows: tf.Tensor, table: tf.Variable) -> tf.Tensor:
    """For each of `rows`, the sum of all `values` for that row.

    A row that stands twice then gets the same new value twice, which spares a `Unique`.
    """
    count = tf.size(rows, tf.int64)
    places = tf.cast(tf.range(count), tf.float64)  # A GPU takes the least only of floats.
    first_places = tf.math.unsorted_segment_min(places, rows, table.shape[0])
    firsts = tf.cast(tf.gather(first_places, rows), tf.int64)
    return tf.gather(tf.math.unsorted_segment_sum(values, firsts, count), firsts)


def _write(rows: tf.Tensor, *changes: tuple[tf.Variable, tf.Tensor]) -> tf.Operation:
    update = tf.raw_ops.ResourceScatterUpdate
    return tf.group(
        [update(resource=table.handle, indices=rows, updates=values) for table, values in changes]
    )


class RowAdam(keras.optimizers.legacy.Adam):
    """Adam whose moments, for an embedding, move only in the rows that have a gradient."""

    def _resource_apply_sparse_duplicate_indices(
        self, values: tf.Tensor, table: tf.Variable, rows: tf.Tensor, apply_state: Any
    ) -> tf.Operation:
        rates = apply_state[(table.device, table.dtype.base_dtype)]
        gradient = _row_totals(values, rows, table)
        first, second = self.get_slot(table, "m"), self.get_slot(table, "v")
        mean = rates["beta_1_t"] * tf.gather(first, rows) + rates["one_minus_beta_1_t"] * gradient
        square = rates["beta_2_t"] * tf.gather(second, rows)
        square += rates["one_minus_beta_2_t"] * tf.square(gradient)
        change = rates["lr"] * mean / (tf.sqrt(square) + rates["epsilon"])
        changed = tf.gather(table, rows) - change
        return _write(rows, (first, mean), (second, square), (table, changed))


class RowNesterov(keras.optimizers.legacy.SGD):
    """Nesterov's momentum, which for an embedding moves only in the rows that have a gradient."""

    def _resource_apply_sparse_duplicate_indices(
        self, values: tf.Tensor, table: tf.Variable, rows: tf.Tensor, apply_state: Any
    ) -> tf.Operation:
        rates = apply_state[(table.device, table.dtype.base_dtype)]
        descent = rates["lr_t"] * _row_totals(values, rows, table)
        momentum = self.get_slot(table, "momentum")
        velocity = rates["momentum"] * tf.gather(momentum, rows) - descent
        changed = tf.gather(table, rows) + (rates["momentum"] * velocity - descent)
        return _write(rows, (momentum, velocity), (table, changed))


def _sum_over_devices(pairs: Iterable[tuple[Any, tf.Variable]]) -> Pairs:
    """Sums the gradients of one machine's devices in a single all-reduce of whole tensors.

    TensorFlow would bring every device's embedding rows to the first, and send all of them back.
    Here an embedding's gradient goes as a whole table, with the number of uses of each row.
    """
    pairs, wholes, uses = list(pairs), [], {}
    for number, (gradient, weight) in enumerate(pairs):
        if isinstance(gradient, tf.IndexedSlices):
            rows, size = gradient.indices, weight.shape[0]
            uses[number] = tf.math.unsorted_segment_sum(tf.ones_like(rows, tf.float32), rows, size)
            gradient = tf.math.unsorted_segment_sum(gradient.values, rows, size)
        wholes.append(gradient)
    wholes, uses = tf.distribute.get_replica_context().all_reduce("sum", (wholes, uses))
    for number, counts in uses.items():
        # An unused row must not move, so its gradient of zero is added to a row that is used.
        rows = tf.where(counts > 0, tf.range(tf.size(counts, tf.int64)), tf.argmax(counts))
        wholes[number] = tf.IndexedSlices(wholes[number], rows, tf.shape(wholes[number]))
    return [(gradient, weight) for gradient, (_, weight) in zip(wholes, pairs, strict=True)]


def build(
    recipe: Recipe,
    weights: list[tf.Variable],
    rate_of_step: Callable[[tf.Tensor], tf.Tensor] | None = None,
) -> Any:
    """The recipe's optimizer, with its slots made, so that a checkpoint can fill them.

    Without `rate_of_step`, the learning rate stays the recipe's.
    """
    # Between machines a table is too much to send, and TensorFlow gathers the rows alone.
    is_one_machine = isinstance(tf.distribute.get_strategy(), tf.distribute.MirroredStrategy)
    shared = {
        "learning_rate": recipe.learning_rate,
        "gradient_aggregator": _sum_over_devices if is_one_machine else None,
    }
    if recipe.optimizer == "nesterov":
        optimizer = RowNesterov(momentum=0.95, nesterov=True, **shared)
    else:
        optimizer = RowAdam(beta_2=0.99, epsilon=1e-7, **shared)
    if rate_of_step:
        optimizer.learning_rate = lambda: rate_of_step(optimizer.iterations)
    optimizer._create_all_weights(weights)
    if recipe.precision == "float16":
        return keras.mixed_precision.LossScaleOptimizer(optimizer)
    return optimizer


def state(optimizer: Any, weights: dict[str, tf.Variable]) -> dict[str, tf.Variable]:
    """The optimizer's variables, by names that do not depend on the order of anything."""
    inner = getattr(optimizer, "inner_optimizer", optimizer)
    slots = {
        f"{slot}/{name}": inner.get_slot(weight, slot)
        for slot in inner.get_slot_names()
        for name, weight in weights.items()
    }
    return {"iterations": inner.iterations, **slots}
