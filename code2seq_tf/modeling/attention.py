"""Attention over a memory (section 3.1 of the paper)."""

from collections.abc import Sequence
from typing import NamedTuple

import tensorflow as tf

from code2seq_tf.config import Architecture
from code2seq_tf.constants import NEVER
from code2seq_tf.inputs.tensors import Group, Layout
from code2seq_tf.modeling.fused import layouts
from code2seq_tf.modeling.fused.taps import Vectors
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.modeling.layers import Linear, RMSNorm


class Memory(NamedTuple):
    """What an encoder returns. The decoder, the pointer and the search know nothing else of it.

    A batch's methods come in groups of like size, so that little of it is padding.
    """

    vectors: tuple[tf.Tensor, ...]  # for each group, [methods, items, size]: the paper's z
    groups: tuple[Group, ...]  # each one's mask, and the source words behind its vectors
    words: tf.Tensor  # [words, embedding] the embeddings of those source words


def softmax(scores: tf.Tensor, mask: tf.Tensor, padded_to: int = 0) -> tf.Tensor:
    """Over each method's real items, and as many zero vectors as fill `padded_to` places.

    Args:
        scores: [methods, queries, items]
        mask: [methods, 1, items]
    """
    scores += NEVER * (1 - mask)
    if not padded_to:
        return tf.nn.softmax(scores)
    # Each zero vector scores 0 and reads nothing, so together they only add to the denominator.
    zeros = padded_to - tf.reduce_sum(mask, 2, keepdims=True)
    of_zeros = tf.where(zeros > 0, tf.math.log(tf.maximum(zeros, 1)), NEVER)
    of_items = tf.reduce_logsumexp(scores, 2, keepdims=True)
    return tf.nn.softmax(scores) * tf.sigmoid(of_items - of_zeros)


def attend(
    queries: tf.Tensor,
    z: Vectors,
    mask: tf.Tensor,
    busy: tf.Tensor | None = None,
    padded_to: int = 0,
) -> tuple[tf.Tensor, tf.Tensor]:
    """The weights [methods, queries, items] and what they read [methods, queries, size]."""
    alpha = softmax(z.scores(queries, busy), mask[:, None], padded_to)  # softmax(h W_a z)
    return alpha, z.read(alpha, busy)  # c = the sum of alpha z


class Attention(keras.layers.Layer):
    """With several heads, W_a gives a query for each, and c is their results side by side."""

    def __init__(self, architecture: Architecture, precision: str) -> None:
        super().__init__(name="attention")
        self.heads, self.size = architecture.attention_heads, architecture.context_size
        self.is_ablated = architecture.ablation == "no_attention"
        self.has_tanh = architecture.attention_tanh
        self.padded_to = architecture.contexts if architecture.attend_to_padding else 0
        hidden, read = architecture.decoder_size, self.heads * self.size
        self.w_a = Linear("attention_query", hidden, read, precision)
        inputs = hidden if self.is_ablated else read + hidden
        self.w_c = Linear("attention_vector", inputs, hidden, precision)
        self.norm = RMSNorm("attention_norm", hidden, architecture.layer_norm)

    def vector(self, read: tf.Tensor) -> tf.Tensor:
        """tanh(W_c [c; h]), from [c; h]."""
        return self.norm(tf.tanh(self.w_c(read)) if self.has_tanh else self.w_c(read))

    def over(
        self, hidden: tf.Tensor, vectors: Sequence[Vectors], groups: Sequence[Group], layout: Layout
    ) -> tuple[tf.Tensor, list[tf.Tensor]]:
        """The attention vector of each row of `hidden`, and each group's weights
        [methods, queries, heads, items]."""
        if self.is_ablated:
            return self.vector(hidden), []
        weights, reads = [], []
        by_method = layouts.by_method(self.w_a(hidden), layout)
        busy_counts = layout.busy or [None] * len(groups)
        for queries, z, group, busy in zip(by_method, vectors, groups, busy_counts, strict=True):
            methods, count = tf.shape(queries)[0], tf.shape(queries)[1]
            each_head = tf.reshape(queries, [methods, count * self.heads, self.size])
            alpha, read = attend(each_head, z, group.mask, busy, self.padded_to)
            weights.append(tf.reshape(alpha, [methods, count, self.heads, tf.shape(alpha)[2]]))
            reads.append(read)
        c = layouts.by_row(reads, layout, self.heads * self.size)
        return self.vector(tf.concat([c, hidden], 1)), weights
