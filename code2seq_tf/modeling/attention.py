"""Attention over a memory (section 3.1 of the paper)."""

from collections.abc import Sequence

import tensorflow as tf

from code2seq_tf.config import Architecture
from code2seq_tf.constants import NEVER
from code2seq_tf.inputs.tensors import Group, Layout
from code2seq_tf.modeling.fused import layouts
from code2seq_tf.modeling.fused.taps import Vectors
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.modeling.layers import Linear, Norm


def attend(
    queries: tf.Tensor, z: Vectors, mask: tf.Tensor, busy: tf.Tensor | None = None
) -> tuple[tf.Tensor, tf.Tensor]:
    """The weights [methods, queries, items] and what they read [methods, queries, size]."""
    alpha = tf.nn.softmax(z.scores(queries, busy) + NEVER * (1 - mask)[:, None])  # softmax(h W_a z)
    return alpha, z.read(alpha, busy)  # c = the sum of alpha z


class Attention(keras.layers.Layer):
    """With several heads, W_a gives a query for each, and c is their results side by side."""

    def __init__(self, architecture: Architecture, precision: str) -> None:
        super().__init__(name="attention")
        self.heads, self.size = architecture.attention_heads, architecture.context_size
        self.is_ablated = architecture.ablation == "no_attention"
        hidden, read = architecture.decoder_size, self.heads * self.size
        self.w_a = Linear("attention_query", hidden, read, precision)
        inputs = hidden if self.is_ablated else read + hidden
        self.w_c = Linear("attention_vector", inputs, hidden, precision)
        self.norm = Norm("attention_norm", hidden, architecture.layer_norm)

    def over(
        self, hidden: tf.Tensor, vectors: Sequence[Vectors], groups: Sequence[Group], layout: Layout
    ) -> tuple[tf.Tensor, list[tf.Tensor]]:
        """The attention vector of each row of `hidden`, and each group's weights
        [methods, queries, heads, items]."""
        if self.is_ablated:
            return self.norm(tf.tanh(self.w_c(hidden))), []
        weights, reads = [], []
        by_method = layouts.by_method(self.w_a(hidden), layout)
        busy_counts = layout.busy or [None] * len(groups)
        for queries, z, group, busy in zip(by_method, vectors, groups, busy_counts, strict=True):
            methods, count = tf.shape(queries)[0], tf.shape(queries)[1]
            each_head = tf.reshape(queries, [methods, count * self.heads, self.size])
            alpha, read = attend(each_head, z, group.mask, busy)
            weights.append(tf.reshape(alpha, [methods, count, self.heads, tf.shape(alpha)[2]]))
            reads.append(read)
        c = layouts.by_row(reads, layout, self.heads * self.size)
        return self.norm(tf.tanh(self.w_c(tf.concat([c, hidden], 1)))), weights  # tanh(W_c [c; h])
