"""What the baselines that read a sequence of subtokens share."""

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.tensors import PLACES, Inputs
from code2seq_tf.modeling.encoders.base import BuiltInEncoder
from code2seq_tf.modeling.layers import embedding


class SubtokenEncoder(BuiltInEncoder):
    """Its `terminals` have a row for each of the view's pieces."""

    view = "subtokens"

    def __init__(self, blueprint: Blueprint, recipe: Recipe) -> None:
        super().__init__(blueprint, recipe)
        self.places = embedding(self, "place_embeddings", PLACES, self.architecture.embedding_size)

    def _terminals(self, inputs: Inputs, words: tf.Tensor) -> tf.Tensor:
        """Words are in lower case, so it is a word's place that shows where its token ends."""
        places = tf.gather(tf.convert_to_tensor(self.places), inputs.view.places)
        return tf.gather(words, inputs.terminal_words) + places / 2
