"""Bidirectional LSTM layers over a method's subtokens. The decoder is code2seq's."""

from collections.abc import Sequence

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.tensors import Inputs
from code2seq_tf.modeling.baselines.tokens import SubtokenEncoder
from code2seq_tf.modeling.encoders.declarations import BUILT_IN
from code2seq_tf.modeling.fused import layouts, sequences
from code2seq_tf.modeling.fused.layouts import take
from code2seq_tf.modeling.layers import LSTM, SeededDropout


class BiLSTM(SubtokenEncoder):
    Settings = BUILT_IN["bilstm"].Settings

    def __init__(self, blueprint: Blueprint, recipe: Recipe) -> None:
        super().__init__(blueprint, recipe)
        size, precision = self.architecture.context_size, recipe.precision
        half, self.forward, self.backward = -(-size // 2), [], []
        for layer in range(self.settings.layers):
            inputs = 2 * half if layer else self.architecture.embedding_size
            self.forward.append(LSTM(f"forward_{layer}", inputs, half, precision))
            self.backward.append(LSTM(f"backward_{layer}", inputs, half, precision))

    def encode(
        self, inputs: Inputs, terminals: tf.Tensor, noise: SeededDropout
    ) -> Sequence[tf.Tensor]:
        vectors = []
        embedded = layouts.by_method(take(terminals, inputs.view.pieces), inputs.view.layout)
        for x, group in zip(embedded, inputs.groups, strict=True):
            lengths = tf.cast(tf.reduce_sum(group.mask, 1), tf.int64)
            x = tf.transpose(x, [1, 0, 2])  # [items, methods, size]
            for forward, backward in zip(self.forward, self.backward, strict=True):
                x = noise.dropout(x, self.recipe.context_dropout)
                ahead = sequences.states(forward, x)
                back = sequences.states(backward, tf.reverse_sequence(x, lengths, 0, 1))
                x = tf.concat([ahead, tf.reverse_sequence(back, lengths, 0, 1)], 2)
            z = tf.transpose(x, [1, 0, 2])
            vectors.append(z[:, :, 1:] if self.architecture.context_size % 2 else z)
        return vectors
