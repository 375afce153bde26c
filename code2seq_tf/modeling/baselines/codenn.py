"""CodeNN (Iyer et al., 2016): an LSTM that attends over the embeddings of a method's tokens."""

from collections.abc import Sequence

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.tensors import Inputs
from code2seq_tf.modeling.baselines.tokens import TokenEncoder
from code2seq_tf.modeling.decoder import Decoder
from code2seq_tf.modeling.fused.layouts import take
from code2seq_tf.modeling.layers import Linear, SeededDropout


class CodeNNDecoder(Decoder):
    """It learns of the method through its attention alone."""

    starts_from_mean = False


class CodeNN(TokenEncoder):
    decoder_class = CodeNNDecoder

    def __init__(self, blueprint: Blueprint, recipe: Recipe) -> None:
        super().__init__(blueprint, recipe)
        sizes, self.resize = self.architecture, None
        if sizes.embedding_size != sizes.context_size:
            self.resize = Linear("resize", sizes.embedding_size, sizes.context_size)

    def encode(
        self, inputs: Inputs, terminals: tf.Tensor, noise: SeededDropout
    ) -> Sequence[tf.Tensor]:
        terminals = noise.dropout(terminals, self.recipe.context_dropout)
        table = self.resize(terminals) if self.resize else terminals
        table = tf.pad(table, [[0, 1], [0, 0]])  # Padding reads a row also where no line has one.
        return [take(table, tokens) for tokens in inputs.view]
