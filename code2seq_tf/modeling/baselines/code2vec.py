"""code2vec (Alon et al., 2019): whole leaves and paths, one attention, and a whole name."""

from collections.abc import Sequence

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.constants import NEVER
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.tensors import Inputs
from code2seq_tf.modeling.baselines.whole_names import NameClassifier
from code2seq_tf.modeling.encoders.base import Encoder
from code2seq_tf.modeling.encoders.declarations import BUILT_IN
from code2seq_tf.modeling.fused import layouts
from code2seq_tf.modeling.fused.layouts import take
from code2seq_tf.modeling.layers import Linear, RMSNorm, SeededDropout, embedding


class CodeVector(NameClassifier):
    def __init__(self, blueprint: Blueprint, recipe: Recipe, _: tf.Variable) -> None:
        size = blueprint.architecture.context_size
        super().__init__(blueprint, recipe, size)
        self.a = embedding(self, "attention", 1, size)

    def _shares(self, z: tf.Tensor, mask: tf.Tensor) -> tf.Tensor:
        scores = tf.tensordot(z, self.a[0], 1)
        return tf.nn.softmax(scores + NEVER * (1 - mask))  # alpha = softmax(z a)


class Code2Vec(Encoder):
    decoder_class = CodeVector
    names_its_weights = True
    Settings = BUILT_IN["code2vec"].Settings

    def __init__(self, blueprint: Blueprint, recipe: Recipe) -> None:
        super().__init__(blueprint, recipe)
        sizes, precision = self.architecture, recipe.precision
        leaf, path, context = sizes.embedding_size, 2 * sizes.path_size, sizes.context_size
        self.paths = embedding(self, "path_embeddings", self.settings.buckets, path)
        self.path_norm = RMSNorm("path_norm", path, sizes.layer_norm)
        # W, as its three blocks.
        self.from_path = Linear("context_path", path, context, precision, 0.6)
        self.from_left = Linear("context_left", leaf, context, precision, 0.6)
        self.from_right = Linear("context_right", leaf, context, precision, 0.6)

    def encode(
        self, inputs: Inputs, terminals: tf.Tensor, noise: SeededDropout
    ) -> Sequence[tf.Tensor]:
        view, rate = inputs.view, self.recipe.context_dropout
        paths = self.path_norm(tf.gather(self.paths, view.buckets))
        # z = tanh(W [left; path; right])
        z = tf.tanh(
            take(self.from_left(noise.dropout(terminals, rate)), view.lefts)
            + take(self.from_path(noise.dropout(paths, rate)), view.paths)
            + take(self.from_right(noise.dropout(terminals, rate)), view.rights)
        )
        return layouts.by_method(z, view.layout)
