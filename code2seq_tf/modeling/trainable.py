"""What Keras's `fit`, `evaluate` and `predict` need of a network, and its weights by name."""

from collections.abc import Mapping
from typing import Any

import tensorflow as tf
from numpy.typing import NDArray

from code2seq_tf.inputs.tensors import Batch, Padded
from code2seq_tf.modeling import optimizers
from code2seq_tf.modeling.keras2 import keras


def _add(left: Any, right: Any) -> Any:
    """The sum of two gradients. Sparse ones stay sparse."""
    if left is None:
        return right
    if isinstance(left, tf.IndexedSlices):
        values, rows = tf.concat([left.values, right.values], 0), [left.indices, right.indices]
        return tf.IndexedSlices(values, tf.concat(rows, 0), left.dense_shape)
    return left + right


def _method_count(batch: Batch | Padded) -> tf.Tensor:
    first_words = batch.targets if isinstance(batch, Padded) else batch.targets.parents[0]
    return tf.cast(tf.shape(first_words)[0], tf.float32)


class Trainable(keras.Model):
    """A subclass has an `encoder`, and its `call` gives the cross-entropy of each target word.

    The loss is the sum over a method's words, as a mean over the methods.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name=name)
        self.steps_in_call = 1  # `fit` and its callbacks see this many steps as one batch
        self._compiled_gradients = tf.function(self._gradients, jit_compile=True, autograph=False)
        self._mean_loss = keras.metrics.Mean("loss")

    def _gradients(self, batch: Batch | Padded, parts: int) -> tuple[tf.Tensor, list[Any]]:
        """The loss and the gradients of one of a batch's equal `parts`."""
        with tf.GradientTape() as tape:
            loss = tf.reduce_sum(self(batch, training=True)) / (_method_count(batch) * parts)
            objective = self.optimizer.get_scaled_loss(loss) if self._scales_loss else loss
        return loss, tape.gradient(objective, self.trainable_variables)

    @property
    def _scales_loss(self) -> bool:
        return isinstance(self.optimizer, keras.mixed_precision.LossScaleOptimizer)

    # Nothing here branches on a tensor, and converting the source would only delay the start.
    @tf.autograph.experimental.do_not_convert
    def train_step(self, parts: Any) -> dict[str, tf.Tensor]:
        """One update, from a batch or a tuple of its parts. A `Padded` part is run by XLA."""
        parts = (parts,) if isinstance(parts, Batch | Padded) else parts
        weights, replica = self.trainable_variables, tf.distribute.get_replica_context()
        is_padded = isinstance(parts[0], Padded)
        # With `jit_compile`, Keras has XLA compile all of this, the update too.
        work = self._compiled_gradients if is_padded and not self.jit_compile else self._gradients
        total, gradients = 0.0, [None] * len(weights)
        for batch in parts:
            # A part starts when the one before has ended, so that only one is in memory.
            before = [getattr(g, "values", g) for g in gradients if g is not None]
            with tf.control_dependencies(before):
                loss, own = work(batch, len(parts) * replica.num_replicas_in_sync)
            total, gradients = total + loss, list(map(_add, gradients, own))
        if self._scales_loss:
            gradients = self.optimizer.get_unscaled_gradients(gradients)
        # An ablation leaves some weights unused.
        used = [pair for pair in zip(gradients, weights, strict=True) if pair[0] is not None]
        self.optimizer.apply_gradients(used)
        logs = {"loss": replica.all_reduce("sum", total)}
        if is_padded:
            logs["sizes"] = tf.cast([tf.size(batch.written) for batch in parts], tf.float32)
        return logs

    def make_train_function(self, force: bool = False) -> Any:
        """Starts `steps_in_call` steps, and only then waits for the device."""
        if self.train_function is not None and not force:
            return self.train_function
        one_step = super().make_train_function(force)

        def steps(batches: Any) -> dict[str, tf.Tensor]:
            each = [one_step(batches) for _ in range(self.steps_in_call)]
            logs = {name: tf.stack([one[name] for one in each]) for name in each[0]}
            return logs | {"loss": tf.reduce_mean(logs["loss"])}

        self.train_function: Any = steps
        return steps

    def test_step(self, batch: Batch | Padded) -> dict[str, tf.Tensor]:
        methods = _method_count(batch)
        self._mean_loss.update_state(tf.reduce_sum(self(batch)) / methods, methods)
        return {"loss": self._mean_loss.result()}

    def predict_step(self, batch: Batch | Padded) -> tf.Tensor:
        return self(batch)

    def count_params(self) -> int:
        return sum(int(weight.shape.num_elements()) for weight in self.trainable_variables)

    def named_weights(self) -> dict[str, tf.Variable]:
        """The weights by their keys in checkpoints and exports."""
        weights = {}
        foreign = [] if self.encoder.names_its_weights else self.encoder.own_weights()
        numbers = {id(weight): number for number, weight in enumerate(foreign)}
        for weight in self.trainable_variables:
            if id(weight) in numbers:  # Keras's names depend on what else the program has built
                weights[f"encoder_{numbers[id(weight)]}"] = weight
            else:
                weights[weight.name.split("/")[-1].split(":")[0]] = weight
        return weights

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {name: weight.numpy() for name, weight in self.named_weights().items()}

    def assign(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        for name, weight in self.named_weights().items():
            weight.assign(arrays[name])

    def training_state(self) -> dict[str, NDArray[Any]]:
        """The weights and the optimizer's variables, as a checkpoint holds them."""
        variables = self._training_variables() | self._loss_scale()
        return {name: variable.numpy() for name, variable in variables.items()}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        """Raises `KeyError` or `ValueError` if the state is another network's."""
        for name, variable in self._training_variables().items():
            variable.assign(state[name])
        for name, variable in self._loss_scale().items():
            if name in state:
                variable.assign(state[name])

    def _training_variables(self) -> dict[str, tf.Variable]:
        weights = self.named_weights()
        return weights | optimizers.state(self.optimizer, weights)

    def _loss_scale(self) -> dict[str, tf.Variable]:
        """Only float16 has these, and the precision may change when a run is resumed."""
        if not self._scales_loss:
            return {}
        return {
            "loss_scale": self.optimizer._loss_scale.current_loss_scale,
            "loss_scale_steps": self.optimizer.dynamic_counter,
        }
