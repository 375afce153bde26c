"""What the baselines that read tokens share."""

import numpy as np
import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.constants import PLACES
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.tensors import Inputs
from code2seq_tf.modeling.encoders.base import Encoder
from code2seq_tf.modeling.fused.layouts import take
from code2seq_tf.modeling.layers import SeededDropout, embedding

# With punctuation, these say in tokens what a path says in its nodes. `|` and `,` are spelled out.
_STRUCTURE = frozenset(
    """comma or oror if elif else for foreach while do switch case break continue return yield
    new throw raise try catch except finally""".split()
)


class TokenEncoder(Encoder):
    """`--hide_words` spares a method's structure here, as it does in paths and trees."""

    names_its_weights = True

    def __init__(self, blueprint: Blueprint, recipe: Recipe) -> None:
        super().__init__(blueprint, recipe)
        words = blueprint.vocabularies.source
        self._is_spared = np.array([w in _STRUCTURE or not any(map(str.isalnum, w)) for w in words])

    def partly_hidden(self, ids: tf.Tensor, noise: SeededDropout) -> tf.Tensor:
        return tf.where(tf.gather(self._is_spared, ids), ids, super().partly_hidden(ids, noise))


class SubtokenEncoder(TokenEncoder):
    """Its `terminals` have a row for each of the view's pieces."""

    def __init__(self, blueprint: Blueprint, recipe: Recipe) -> None:
        super().__init__(blueprint, recipe)
        self.places = embedding(self, "place_embeddings", PLACES, self.architecture.embedding_size)

    def _terminals(self, inputs: Inputs, words: tf.Tensor) -> tf.Tensor:
        """Words are in lower case, so it is a word's place that shows where its token ends."""
        places = take(self.places, inputs.view.places)
        return take(words, inputs.terminal_words) + places / 2
