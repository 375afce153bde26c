"""The decoder of the baselines that pick a whole name: one softmax, in one step."""

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.tensors import Targets
from code2seq_tf.modeling.attention import Memory
from code2seq_tf.modeling.decoder import Start, Step
from code2seq_tf.modeling.fused import softmax
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.modeling.layers import SeededDropout, embedding, matmul


class NameClassifier(keras.layers.Layer):
    """It has the methods of `Decoder`. A subclass says how much each vector counts."""

    def __init__(self, blueprint: Blueprint, recipe: Recipe, size: int) -> None:
        super().__init__(name="decoder")
        names, self.recipe = len(blueprint.vocabularies.target), recipe
        self.names = embedding(self, "output_kernel", names, size)
        self.bias = self.add_weight("output_bias", (names,), initializer="zeros")

    def _shares(self, z: tf.Tensor, mask: tf.Tensor) -> tf.Tensor:
        """[methods, items], and 0 for padding."""
        raise NotImplementedError

    def begin(self, memory: Memory) -> Start:
        """The state is the method's one vector. The keys are the shares that made it."""
        pairs = zip(memory.vectors, memory.groups, strict=True)
        shares = tuple(self._shares(z, group.mask) for z, group in pairs)
        sums = [tf.matmul(own[:, None], z) for own, z in zip(shares, memory.vectors, strict=True)]
        vectors = tf.squeeze(tf.concat(sums, 0), 1)
        return Start(vectors, shares, (vectors,))

    def step(
        self,
        previous: tf.Tensor,
        state: tuple[tf.Tensor],
        memory: Memory,
        keys: tuple[tf.Tensor, ...],
        word_ids: tf.Tensor,
    ) -> Step:
        probabilities, (shares,) = tf.nn.softmax(self.logits(state[0])), keys
        beams = tf.size(previous) // tf.maximum(tf.shape(shares)[0], 1)
        attention = tf.repeat(tf.math.divide_no_nan(shares, _total(shares)), beams, axis=0)
        return Step(probabilities, tf.zeros_like(probabilities), attention, state)

    def losses(self, memory: Memory, targets: Targets, noise: SeededDropout) -> tf.Tensor:
        vectors = noise.dropout(self.begin(memory).mean, self.recipe.output_dropout)
        return softmax.cross_entropy(self.logits(vectors), targets.wanted)

    def logits(self, vectors: tf.Tensor) -> tf.Tensor:
        return matmul(vectors, self.names, self.recipe.precision, transpose_b=True) + self.bias


def _total(shares: tf.Tensor) -> tf.Tensor:
    return tf.reduce_sum(shares, 1, keepdims=True)
