"""ConvAttention (Allamanis et al., 2016): convolutions give the attention, gated by a GRU's h.

An item's vector is its subtoken's embedding, and then the features L2 of the w3 items from it on.
So the paper's last convolution is a dot product with a part of that vector.
"""

from collections.abc import Sequence

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.constants import NEVER
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.tensors import Group, Inputs, Layout
from code2seq_tf.modeling.baselines.tokens import SubtokenEncoder
from code2seq_tf.modeling.decoder import Decoder, State
from code2seq_tf.modeling.encoders.declarations import BUILT_IN
from code2seq_tf.modeling.fused import layouts
from code2seq_tf.modeling.fused.layouts import take
from code2seq_tf.modeling.fused.steps import Products
from code2seq_tf.modeling.fused.taps import Vectors
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.modeling.layers import Linear, RMSNorm, SeededDropout, embedding


class GatedAttention(keras.layers.Layer):
    """It has the methods of `Attention`. Its last head is kappa, which only the pointer follows."""

    def __init__(self, blueprint: Blueprint, precision: str) -> None:
        super().__init__(name="attention")
        sizes, own = blueprint.architecture, ConvAttention.Settings(**blueprint.encoder_settings)
        self.sizes, self.window = sizes, own.attention_window
        self.features = own.attention_window * own.second_filters
        heads = sizes.attention_heads + sizes.copies
        self.kernels = embedding(self, "attention_kernels", heads, self.features)
        inputs = sizes.attention_heads * sizes.embedding_size + own.second_filters
        self.w_c = Linear("attention_vector", inputs, sizes.decoder_size, precision)
        self.norm = RMSNorm("attention_norm", sizes.decoder_size, sizes.layer_norm)

    def over(
        self, hidden: tf.Tensor, vectors: Sequence[Vectors], groups: Sequence[Group], layout: Layout
    ) -> tuple[tf.Tensor, list[tf.Tensor]]:
        heads, size = self.sizes.attention_heads, self.sizes.embedding_size
        weights, reads = [], []
        gates = layouts.by_method(tf.tile(hidden, [1, self.window]), layout)
        for h, own, group in zip(gates, vectors, groups, strict=True):
            embedded, l2 = tf.split(own.z, [size, self.features], 2)
            # L_feat = L2 * h / |L2 * h|, where h and the norm are moved into the kernels.
            shares = group.mask / tf.maximum(tf.reduce_sum(group.mask, 1, keepdims=True), 1)
            squares = tf.matmul(shares[:, None], tf.square(l2)) * tf.square(h)
            h *= tf.math.rsqrt(tf.reduce_mean(squares, 2, keepdims=True) + 1e-6)
            kernels = h[:, :, None] * self.kernels  # [methods, queries, heads, features]
            alpha = tf.einsum("mqhf,mif->mqhi", kernels, l2)
            alpha = tf.nn.softmax(alpha + NEVER * (1 - group.mask)[:, None, None])
            reads.append(tf.einsum("mqhi,mie->mqhe", alpha[:, :, :heads], embedded))
            weights.append(alpha[:, :, heads:] if self.sizes.copies else alpha)
        n = layouts.by_row(reads, layout, heads * size)  # the sum of alpha E
        return self.norm(tf.tanh(self.w_c(tf.concat([n, hidden], 1)))), weights


class GRUDecoder(Decoder):
    starts_from_mean = False

    def _make_layers(self, blueprint: Blueprint) -> None:
        sizes, precision = self.architecture, self.recipe.precision
        self.size = size = ConvAttention.Settings(**blueprint.encoder_settings).second_filters
        self.from_input = Linear("gru_input", sizes.embedding_size, 3 * size, precision)
        self.from_state = Linear("gru_state", size, 3 * size, precision)
        self.gate_bias = self.add_weight("gru_bias", (3 * size,), initializer="zeros")
        self.attention = GatedAttention(blueprint, precision)

    def first_state(self, mean: tf.Tensor) -> State:
        rows = tf.shape(mean)[0]
        vector = tf.zeros([rows, self.architecture.decoder_size])
        return State(tf.zeros([rows, self.size]), tf.zeros([rows, 1]), vector)  # it has no cell

    def _project(self, previous: tf.Tensor) -> tf.Tensor:
        return tf.nn.bias_add(self.from_input(self.embed(previous)), self.gate_bias)

    def recur(self, projected: tf.Tensor, state: State, times: Products | None = None) -> State:
        times = times or Products(fused=False)
        reset, update, candidate = tf.split(projected, 3, axis=1)
        old_reset, old_update, old = tf.split(times(self.from_state, state.hidden), 3, axis=1)
        candidate = tf.tanh(candidate + tf.sigmoid(reset + old_reset) * old)
        change = tf.sigmoid(update + old_update) * (candidate - state.hidden)
        return state._replace(hidden=state.hidden + change)


class ConvAttention(SubtokenEncoder):
    decoder_class = GRUDecoder
    Settings = BUILT_IN["convattention"].Settings

    def __init__(self, blueprint: Blueprint, recipe: Recipe) -> None:
        super().__init__(blueprint, recipe)
        own, size = self.settings, self.architecture.embedding_size
        first = own.first_window, size, own.first_filters
        second = own.second_window, own.first_filters, own.second_filters
        self.first = self.add_weight("first_kernel", first, initializer="glorot_uniform")
        self.second = self.add_weight("second_kernel", second, initializer="glorot_uniform")
        self.first_bias = self.add_weight("first_bias", first[2:], initializer="zeros")
        self.second_bias = self.add_weight("second_bias", second[2:], initializer="zeros")

    def encode(
        self, inputs: Inputs, terminals: tf.Tensor, noise: SeededDropout
    ) -> Sequence[tf.Tensor]:
        terminals = noise.dropout(terminals, self.recipe.context_dropout)
        embedded = layouts.by_method(take(terminals, inputs.view.pieces), inputs.view.layout)
        vectors, window = [], self.settings.attention_window
        for x, group in zip(embedded, inputs.groups, strict=True):
            mask = group.mask[:, :, None]  # Past a method's end, every layer must read zeros.
            l1 = tf.nn.bias_add(tf.nn.conv1d(x, self.first, 1, "SAME"), self.first_bias)
            l1 = tf.nn.leaky_relu(l1, 0.1) * mask
            l2 = tf.nn.bias_add(tf.nn.conv1d(l1, self.second, 1, "SAME"), self.second_bias) * mask
            later = [tf.pad(l2, [[0, 0], [0, n], [0, 0]])[:, n:] for n in range(1, window)]
            vectors.append(tf.concat([x, l2, *later], 2))
        return vectors
