"""Paths+CRFs (Alon et al., 2018), for a graph in which only the method's name is unknown.

A name's score is then the sum of one weight for each factor: a path from the name, with the leaf
at its other end. The table of these weights, factors by names, is kept as a product of two thin
ones, so the model is linear in its factors.
"""

from collections.abc import Sequence

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.tensors import Inputs
from code2seq_tf.modeling.baselines.whole_names import NameClassifier
from code2seq_tf.modeling.encoders.base import Encoder
from code2seq_tf.modeling.encoders.declarations import BUILT_IN
from code2seq_tf.modeling.fused import layouts
from code2seq_tf.modeling.fused.layouts import take
from code2seq_tf.modeling.layers import SeededDropout

# Most factors are met a few times only. This lets them learn at the rate that suits the others.
GAIN = 8


class SumOfFactors(NameClassifier):
    def __init__(self, blueprint: Blueprint, recipe: Recipe, _: tf.Variable) -> None:
        super().__init__(blueprint, recipe, blueprint.architecture.embedding_size)

    def _shares(self, z: tf.Tensor, mask: tf.Tensor) -> tf.Tensor:
        return mask * tf.math.rsqrt(tf.maximum(tf.reduce_sum(mask, 1, keepdims=True), 1))


class CRF(Encoder):
    decoder_class = SumOfFactors
    names_its_weights = True
    Settings = BUILT_IN["crf"].Settings

    def __init__(self, blueprint: Blueprint, recipe: Recipe) -> None:
        super().__init__(blueprint, recipe)
        # A factor that was never met counts for nothing.
        shape = self.settings.buckets, self.architecture.embedding_size
        self.factors = self.add_weight("factor_embeddings", shape, initializer="zeros")
        self.subtokens.assign(tf.zeros_like(self.subtokens))

    def encode(
        self, inputs: Inputs, terminals: tf.Tensor, noise: SeededDropout
    ) -> Sequence[tf.Tensor]:
        """The pair is backed by its path alone and by its leaf alone, as most pairs are new."""
        view = inputs.view
        hashed = tf.reduce_sum(tf.gather(self.factors, view.buckets), 1)
        return layouts.by_method(GAIN * (hashed + take(terminals, view.ends)), view.layout)
