"""The Transformer (Vaswani et al., 2017) over a method's subtokens, with its own decoder.

Only attention sees padded groups. All else works on rows: one for each subtoken or written word.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.constants import NEVER
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.tensors import Inputs, Layout, Targets
from code2seq_tf.modeling.attention import Memory, attend
from code2seq_tf.modeling.baselines.tokens import SubtokenEncoder
from code2seq_tf.modeling.decoder import Decoder, Span
from code2seq_tf.modeling.encoders.declarations import BUILT_IN
from code2seq_tf.modeling.fused import layouts
from code2seq_tf.modeling.fused.layouts import take
from code2seq_tf.modeling.fused.taps import Vectors
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.modeling.layers import Linear, RMSNorm, SeededDropout


def _sinusoids(positions: tf.Tensor, most: int, size: int) -> tf.Tensor:
    columns = np.arange(size)
    angles = np.arange(most)[:, None] / 10_000 ** (columns // 2 * 2 / size)
    return tf.gather(np.sin(angles + columns % 2 * np.pi / 2).astype(np.float32), positions)


class _Block(keras.layers.Layer):
    """Self-attention and a feed-forward network. Each normalises its input and adds to it."""

    def __init__(self, name: str, size: int, blueprint: Blueprint, recipe: Recipe) -> None:
        super().__init__(name=name)
        wide, precision = blueprint.encoder_settings["feed_forward_size"], recipe.precision
        self.heads, self.rate = blueprint.architecture.attention_heads, recipe.context_dropout
        self.head_size = -(-size // self.heads)
        self.inner = self.heads * self.head_size
        self.self_norm = RMSNorm(f"{name}_self_norm", size, True)
        self.qkv = [Linear(f"{name}_self_{part}", size, self.inner, precision) for part in "qkv"]
        self.self_out = Linear(f"{name}_self_out", self.inner, size, precision, 0.5)
        self.feed_norm = RMSNorm(f"{name}_feed_norm", size, True)
        self.widen = Linear(f"{name}_widen", size, wide, precision)
        self.bias = self.add_weight(f"{name}_bias", (wide,), initializer="zeros")
        self.narrow = Linear(f"{name}_narrow", wide, size, precision, 0.5)

    def attend_self(
        self, x: tf.Tensor, mix: Callable[..., tf.Tensor], noise: SeededDropout
    ) -> tf.Tensor:
        """`mix` takes the rows' queries, keys and values, and gives what each row reads."""
        normed = self.self_norm(x)
        q, k, v = (linear(normed) for linear in self.qkv)
        return x + noise.dropout(self.self_out(mix(q * self.head_size**-0.5, k, v)), self.rate)

    def read(self, q: tf.Tensor, k: tf.Tensor, v: tf.Tensor, is_seen: tf.Tensor) -> tf.Tensor:
        """softmax(Q K^T) V for [methods, items, inner]. `is_seen` is 1 or 0 for each key."""
        q, k, v = (
            tf.transpose(
                tf.reshape(part, [*tf.unstack(tf.shape(part)[:2]), self.heads, self.head_size]),
                [0, 2, 1, 3],
            )
            for part in (q, k, v)
        )
        alpha = tf.nn.softmax(tf.matmul(q, k, transpose_b=True) + NEVER * (1 - is_seen))
        return tf.transpose(tf.matmul(alpha, v), [0, 2, 1, 3])

    def in_groups(self, layout: Layout, seen: Sequence[tf.Tensor]) -> Callable[..., tf.Tensor]:
        """The `mix` in which rows attend to their own method's."""

        def mix(*qkv: tf.Tensor) -> tf.Tensor:
            groups = zip(*(layouts.by_method(part, layout) for part in qkv), seen, strict=True)
            return layouts.by_row([self.read(*group) for group in groups], layout, self.inner)

        return mix

    def feed_forward(self, x: tf.Tensor, noise: SeededDropout) -> tf.Tensor:
        hidden = tf.nn.relu(tf.nn.bias_add(self.widen(self.feed_norm(x)), self.bias))
        return x + noise.dropout(self.narrow(hidden), self.rate)


class _DecoderBlock(_Block):
    def __init__(self, name: str, blueprint: Blueprint, recipe: Recipe) -> None:
        sizes, precision = blueprint.architecture, recipe.precision
        size, memory_size = sizes.decoder_size, sizes.context_size
        super().__init__(name, size, blueprint, recipe)
        self.memory_size = memory_size
        self.cross_norm = RMSNorm(f"{name}_cross_norm", size, True)
        self.w_q = Linear(f"{name}_cross_q", size, self.inner, precision)
        self.w_k = Linear(f"{name}_cross_k", memory_size, self.inner)
        self.w_v = Linear(f"{name}_cross_v", memory_size, self.inner)
        self.cross_out = Linear(f"{name}_cross_out", self.inner, size, precision, 0.5)

    def attend_memory(
        self,
        x: tf.Tensor,
        memory: Memory,
        vectors: list[Vectors],
        layout: Layout,
        noise: SeededDropout,
    ) -> tuple[tf.Tensor, list[tf.Tensor]]:
        """W_K and W_V are applied on the side of the few words, not of the many subtokens."""
        heads, size = self.heads, self.memory_size
        w_k, w_v = (tf.reshape(w.kernel, [size, heads, -1]) for w in (self.w_k, self.w_v))
        q = tf.reshape(self.w_q(self.cross_norm(x)), [-1, heads, self.head_size])
        q = tf.einsum("rhd,shd->rhs", q * self.head_size**-0.5, w_k)
        weights, reads = [], []
        for own, z, group in zip(layouts.by_method(q, layout), vectors, memory.groups, strict=True):
            methods, count = tf.shape(own)[0], tf.shape(own)[1]
            alpha, read = attend(tf.reshape(own, [methods, count * heads, size]), z, group.mask)
            weights.append(tf.reshape(alpha, [methods, count, heads, tf.shape(alpha)[2]]))
            reads.append(read)
        read = tf.reshape(layouts.by_row(reads, layout, heads * size), [-1, heads, size])
        values = tf.reshape(tf.einsum("rhs,shd->rhd", read, w_v), [-1, self.inner])
        return x + noise.dropout(self.cross_out(values), self.rate), weights


class _Past(NamedTuple):
    position: tf.Tensor  # [rows, 1] the words that were written
    keys: tuple[tf.Tensor, ...]  # for each layer, [rows, steps * inner], the latest first
    values: tuple[tf.Tensor, ...]


class TransformerDecoder(Decoder):
    """The pointer follows the last layer's attention."""

    starts_from_mean = False

    def _make_layers(self, blueprint: Blueprint) -> None:
        sizes, layers = self.architecture, blueprint.encoder_settings["decoder_layers"]
        self.word_norm = RMSNorm("decoder_word_norm", sizes.embedding_size, True)
        self.resize = Linear("decoder_resize", sizes.embedding_size, sizes.decoder_size)
        self.blocks = [_DecoderBlock(f"decoder_{n}", blueprint, self.recipe) for n in range(layers)]
        self.norm = RMSNorm("decoder_norm", sizes.decoder_size, True)

    def first_state(self, mean: tf.Tensor) -> _Past:
        rows, steps = tf.shape(mean)[0], self.architecture.steps
        blank = tuple(tf.zeros([rows, steps * block.inner]) for block in self.blocks)
        return _Past(tf.zeros([rows, 1]), blank, blank)

    def _layers(
        self,
        previous: tf.Tensor,
        positions: tf.Tensor,
        mixes: list[Callable[..., tf.Tensor]],
        over: tuple[Memory, list[Vectors], Layout],
        noise: SeededDropout,
    ) -> Span:
        sizes = self.architecture
        x = self.resize(self.word_norm(self.embed(previous)))
        x += _sinusoids(positions, sizes.steps, sizes.decoder_size)
        for block, mix in zip(self.blocks, mixes, strict=True):
            x, weights = block.attend_memory(block.attend_self(x, mix, noise), *over, noise)
            x = block.feed_forward(x, noise)
        return Span(self.norm(x), weights, over[2])

    def _follow(
        self,
        targets: Targets,
        state: Any,
        memory: Memory,
        vectors: list[Vectors],
        noise: SeededDropout,
    ) -> list[Span]:
        """All words at once. Each sees those before it."""
        (layout,) = targets.layouts
        steps = tf.shape(layout.rows[0], tf.int64)[1]
        is_before = tf.cast(tf.range(steps) <= tf.range(steps)[:, None], tf.float32)
        together = Layout((tf.concat(layout.rows, 0),), layout.places)
        mixes = [block.in_groups(together, [is_before]) for block in self.blocks]
        over = memory, vectors, layout
        return [self._layers(targets.previous, layout.places % steps, mixes, over, noise)]

    def _advance(
        self, previous: tf.Tensor, state: _Past, memory: Memory, layout: Layout
    ) -> tuple[Span, _Past]:
        """One word, which sees the keys and values that the state has kept."""
        steps = self.architecture.steps
        is_seen = tf.cast(tf.range(steps, dtype=tf.float32) <= state.position, tf.float32)
        keys: list[tf.Tensor] = []
        values: list[tf.Tensor] = []

        def mix(q: tf.Tensor, k: tf.Tensor, v: tf.Tensor) -> tf.Tensor:
            layer = len(keys)
            block = self.blocks[layer]
            keys.append(tf.concat([k, state.keys[layer][:, : -block.inner]], 1))
            values.append(tf.concat([v, state.values[layer][:, : -block.inner]], 1))
            k, v = (tf.reshape(kept[-1], [-1, steps, block.inner]) for kept in (keys, values))
            read = block.read(q[:, None], k, v, is_seen[:, None, None])
            return tf.reshape(read, [-1, block.inner])

        positions = tf.cast(state.position[:, 0], tf.int64)
        over = memory, [Vectors(z, fused=False) for z in memory.vectors], layout
        span = self._layers(
            previous, positions, [mix] * len(self.blocks), over, SeededDropout(None, "")
        )
        return span, _Past(state.position + 1, tuple(keys), tuple(values))


class Transformer(SubtokenEncoder):
    decoder_class = TransformerDecoder
    Settings = BUILT_IN["transformer"].Settings

    def __init__(self, blueprint: Blueprint, recipe: Recipe) -> None:
        super().__init__(blueprint, recipe)
        size, layers = self.architecture.context_size, self.settings.layers
        self.resize = Linear("resize", self.architecture.embedding_size, size, recipe.precision)
        self.blocks = [_Block(f"encoder_{n}", size, blueprint, recipe) for n in range(layers)]
        self.norm = RMSNorm("encoder_norm", size, True)

    def encode(
        self, inputs: Inputs, terminals: tf.Tensor, noise: SeededDropout
    ) -> Sequence[tf.Tensor]:
        view, sizes = inputs.view, self.architecture
        x = take(self.resize(terminals), view.pieces)
        x += _sinusoids(view.positions, sizes.contexts, sizes.context_size)
        x = noise.dropout(x, self.recipe.context_dropout)
        seen = [group.mask[:, None, None] for group in inputs.groups]
        for block in self.blocks:
            x = block.attend_self(x, block.in_groups(view.layout, seen), noise)
            x = block.feed_forward(x, noise)
        return layouts.by_method(self.norm(x), view.layout)
