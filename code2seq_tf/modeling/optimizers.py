"""Optimizers that update only the embedding rows that a batch touched."""

from typing import Any

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.modeling.keras2 import keras


class RowAdam(keras.optimizers.legacy.Adam):
    """Adam whose moments, for an embedding, move only in the rows that have a gradient."""

    def _resource_apply_sparse(
        self, grad: tf.Tensor, var: tf.Variable, indices: tf.Tensor, apply_state: Any = None
    ) -> tf.Operation:
        rates = apply_state[(var.device, var.dtype.base_dtype)]
        first, second = self.get_slot(var, "m"), self.get_slot(var, "v")
        mean = rates["beta_1_t"] * tf.gather(first, indices) + rates["one_minus_beta_1_t"] * grad
        square = rates["beta_2_t"] * tf.gather(second, indices)
        square += rates["one_minus_beta_2_t"] * tf.square(grad)
        change = rates["lr"] * mean / (tf.sqrt(square) + rates["epsilon"])
        update, subtract = tf.raw_ops.ResourceScatterUpdate, tf.raw_ops.ResourceScatterSub
        return tf.group(
            update(resource=first.handle, indices=indices, updates=mean),
            update(resource=second.handle, indices=indices, updates=square),
            subtract(resource=var.handle, indices=indices, updates=change),
        )


def build(recipe: Recipe, weights: list[tf.Variable]) -> Any:
    """The recipe's optimizer, with its slots made, so that a checkpoint can fill them."""
    if recipe.optimizer == "nesterov":
        optimizer = keras.optimizers.legacy.SGD(recipe.learning_rate, momentum=0.95, nesterov=True)
    else:
        optimizer = RowAdam(recipe.learning_rate, beta_2=0.99, epsilon=1e-7)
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
