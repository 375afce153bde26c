"""The whole network as a `keras.Model`, and its training step."""

from collections.abc import Mapping
from typing import Any

import tensorflow as tf
from numpy.typing import NDArray

from code2seq_tf.config import Recipe
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.features import Featurizer
from code2seq_tf.inputs.tensors import Batch, Padded
from code2seq_tf.modeling import padded
from code2seq_tf.modeling.decoder import Decoder
from code2seq_tf.modeling.encoders.base import find
from code2seq_tf.modeling.encoders.paths import PathEncoder
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.modeling.layers import Noise


def _add(left: Any, right: Any) -> Any:
    """The sum of two gradients. Sparse ones stay sparse."""
    if left is None:
        return right
    if isinstance(left, tf.IndexedSlices):
        values, rows = tf.concat([left.values, right.values], 0), [left.indices, right.indices]
        return tf.IndexedSlices(values, tf.concat(rows, 0), left.dense_shape)
    return left + right


class Code2Seq(keras.Model):
    """Called on a `Batch`, it gives the cross-entropy of each target word."""

    def __init__(self, blueprint: Blueprint, recipe: Recipe | None = None) -> None:
        super().__init__(name="code2seq")
        self.blueprint = blueprint
        self.recipe = recipe = recipe or Recipe()
        self.encoder = find(blueprint.encoder)(blueprint, recipe)
        decoder = self.encoder.decoder_class
        self.decoder: Decoder = decoder(blueprint, recipe, self.encoder.subtokens)
        if not self.encoder.names_its_weights:
            # Keras's own layers make their weights when they are first called.
            featurizer = Featurizer(blueprint)
            lines = tf.constant(["A,-1,a"])  # This is a path context, a token and a tree.
            inputs, _ = featurizer.inputs(featurizer.view.from_lines(lines))
            self.encoder(inputs)
        self.built = True
        self.steps_in_call = 1  # `fit` and its callbacks see this many steps as one batch
        self._compiled_gradients = tf.function(self._gradients, jit_compile=True, autograph=False)

    def call(self, batch: Batch | Padded, training: bool = False) -> tf.Tensor:
        if isinstance(batch, Padded):
            assert isinstance(self.encoder, PathEncoder)
            return padded.losses(self.encoder, self.decoder, batch, training)
        memory = self.encoder(batch.inputs, training=training)
        noise = Noise(batch.inputs.seed if training else None, "decoder")
        return self.decoder.losses(memory, batch.targets, noise)

    def _gradients(self, batch: Batch | Padded, parts: int) -> tuple[tf.Tensor, list[Any]]:
        """The loss is summed over words, and divided by the methods in all `parts` of the batch."""
        first_words = batch.targets if isinstance(batch, Padded) else batch.targets.parents[0]
        methods = tf.cast(tf.shape(first_words)[0] * parts, tf.float32)
        with tf.GradientTape() as tape:
            loss = tf.reduce_sum(self(batch, training=True)) / methods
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
            logs["sizes"] = tf.cast([tf.size(batch.paths) for batch in parts], tf.float32)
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
