"""The whole network as a `keras.Model`, and its training step."""

from collections.abc import Mapping
from typing import Any

import tensorflow as tf
from numpy.typing import NDArray

from code2seq_tf.config import Recipe
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.features import Featurizer
from code2seq_tf.inputs.tensors import Batch
from code2seq_tf.modeling import baselines, encoders
from code2seq_tf.modeling.decoder import Decoder
from code2seq_tf.modeling.encoders.base import BuiltInEncoder
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.modeling.layers import Noise

_BUILT_IN = (encoders.PathEncoder, *baselines.ENCODERS)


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
        self.encoder = encoders.find(blueprint.encoder)(blueprint, recipe)
        decoder = (
            self.encoder.decoder_class if isinstance(self.encoder, BuiltInEncoder) else Decoder
        )
        self.decoder: Decoder = decoder(blueprint, recipe, self.encoder.subtokens)
        if type(self.encoder) not in _BUILT_IN:
            # Keras's own layers make their weights when they are first called.
            featurizer = Featurizer(blueprint)
            inputs, _ = featurizer.inputs(featurizer.view.from_lines(tf.constant(["a,B,c"])))
            self.encoder(inputs)
        self.built = True

    def call(self, batch: Batch, training: bool = False) -> tf.Tensor:
        memory = self.encoder(batch.inputs, training=training)
        noise = Noise(batch.inputs.seed if training else None, "decoder")
        return self.decoder.losses(memory, batch.targets, noise)

    # Nothing here branches on a tensor, and converting the source would only delay the start.
    @tf.autograph.experimental.do_not_convert
    def train_step(self, parts: Batch | tuple[Batch, ...]) -> dict[str, tf.Tensor]:
        """One update. The loss is summed over words and divided by the global batch's size."""
        parts = (parts,) if isinstance(parts, Batch) else parts
        weights, optimizer = self.trainable_variables, self.optimizer
        is_scaled = isinstance(optimizer, keras.mixed_precision.LossScaleOptimizer)
        replica = tf.distribute.get_replica_context()
        total, gradients = 0.0, [None] * len(weights)
        for batch in parts:
            # A part starts when the one before has ended, so that only one is in memory.
            before = [getattr(g, "values", g) for g in gradients if g is not None]
            with tf.control_dependencies(before), tf.GradientTape() as tape:
                size = tf.size(batch.targets.parents[0]) * len(parts) * replica.num_replicas_in_sync
                loss = tf.reduce_sum(self(batch, training=True)) / tf.cast(size, tf.float32)
                objective = optimizer.get_scaled_loss(loss) if is_scaled else loss
            gradients = list(map(_add, gradients, tape.gradient(objective, weights)))
            total += loss
        if is_scaled:
            gradients = optimizer.get_unscaled_gradients(gradients)
        # An ablation leaves some weights unused.
        used = [pair for pair in zip(gradients, weights, strict=True) if pair[0] is not None]
        optimizer.apply_gradients(used)
        return {"loss": replica.all_reduce("sum", total)}

    def named_weights(self) -> dict[str, tf.Variable]:
        """The weights by their keys in checkpoints and exports."""
        weights = {}
        foreign = [] if type(self.encoder) in _BUILT_IN else self.encoder.own_weights()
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
