"""The attention decoder (sections 3.1 and 3.2 of the paper).

It works on *rows*: one for each word being written, whether the rows are a method's steps in
training or its beams in a search. So the contexts are never tiled, and no padded step is scored.
"""

from collections.abc import Sequence
from typing import NamedTuple

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.tensors import Group, Layout, Slots, Targets
from code2seq_tf.inputs.vocabulary import UNKNOWN_ID
from code2seq_tf.modeling.encoders.paths import Encoded
from code2seq_tf.modeling.fused.taps import ContextVectors
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.modeling.layers import LSTM, NEVER, Linear, Norm, dropout, embedding, matmul
from code2seq_tf.modeling.pointer import Pointer


class State(NamedTuple):
    hidden: tf.Tensor  # [rows, size] h
    cell: tf.Tensor  # [rows, size] c
    vector: tf.Tensor  # [rows, size] the last attention vector


class Memory(NamedTuple):
    """What the decoder reads, for each group."""

    contexts: tuple[ContextVectors, ...]
    mean: tf.Tensor  # [batch, size] the mean of each method's z
    keys: tuple[tf.Tensor, ...]  # of the slots; empty without copying
    groups: tuple[Group, ...]


class Step(NamedTuple):
    probabilities: tf.Tensor  # [rows, word ids]
    copied: tf.Tensor  # [rows, word ids] the part of them that comes from copying
    attention: tf.Tensor  # [rows, contexts] the mean of the heads
    state: State


def _spread(rows: tf.Tensor, layout: Layout) -> list[tf.Tensor]:
    """[methods, queries, ...] for each group. Padding reads a row of zeros."""
    rows = tf.concat([tf.zeros([1, *rows.shape[1:]], rows.dtype), rows], 0)
    return [tf.gather(rows, numbers) for numbers in layout.spread]


def _collect(groups: Sequence[tf.Tensor], layout: Layout, size: int) -> tf.Tensor:
    rows = [tf.reshape(group, [-1, size]) for group in groups]
    return tf.gather(tf.concat(rows, 0), layout.collect)


def _slots(groups: Sequence[Group]) -> list[Slots]:
    return [group.slots for group in groups if isinstance(group.slots, Slots)]


class Decoder(keras.layers.Layer):
    def __init__(
        self, blueprint: Blueprint, recipe: Recipe, source_embeddings: tf.Variable
    ) -> None:
        super().__init__(name="decoder")
        sizes, precision = blueprint.architecture, recipe.precision
        size, read = sizes.decoder_size, sizes.attention_heads * sizes.context_size
        self.architecture, self.recipe = sizes, recipe
        self.vocabulary_size = words = len(blueprint.vocabularies.target)
        self.attends = sizes.ablation != "no_attention"
        self.to_start = (
            Linear("start", sizes.context_size, size) if sizes.context_size != size else None
        )
        self.lstm = LSTM("decoder", sizes.embedding_size, size, precision)
        self.feed = (
            Linear("decoder_feed", size, 4 * size, precision) if sizes.input_feeding else None
        )
        self.w_a = Linear("attention_query", size, read, precision)
        self.w_c = Linear("attention_vector", size + read * self.attends, size, precision)
        self.norm = Norm("attention_norm", size, sizes.layer_norm)
        self.pointer = Pointer(sizes) if sizes.copies else None
        if sizes.tie_embeddings:
            self.embeddings = source_embeddings
            self.to_embedding = Linear("output_projection", size, sizes.embedding_size, precision)
            self.bias = self.add_weight("output_bias", (words,), initializer="zeros")
        else:
            self.embeddings = embedding(self, "target_embeddings", words, sizes.embedding_size)
            self.w_s = self.add_weight("output_kernel", (words, size), initializer="glorot_uniform")

    def begin(self, encoded: Encoded, products: int = 0) -> tuple[Memory, State]:
        """h_0 and c_0 are the mean of the method's contexts."""
        contexts, means = tuple(ContextVectors.of(z, products) for z in encoded.contexts), []
        for vectors, group in zip(contexts, encoded.groups, strict=True):
            shares = group.mask / tf.maximum(tf.reduce_sum(group.mask, 1, keepdims=True), 1)
            means.append(tf.squeeze(vectors.read(shares[:, None]), 1))
        mean = tf.concat(means, 0)
        start = self.to_start(mean) if self.to_start else mean
        keys = self.pointer.keys(encoded.words, _slots(encoded.groups)) if self.pointer else ()
        return Memory(contexts, mean, keys, encoded.groups), State(
            start, start, tf.zeros_like(start)
        )

    def _known(self, ids: tf.Tensor) -> tf.Tensor:
        return tf.where(ids < self.vocabulary_size, ids, tf.constant(UNKNOWN_ID, ids.dtype))

    def _project(self, previous: tf.Tensor) -> tf.Tensor:
        return self.lstm.project(tf.gather(self.embeddings, self._known(previous)))

    def _recur(self, projected: tf.Tensor, state: State) -> State:
        if self.architecture.ablation == "no_decoder":
            return state
        gates = projected + self.lstm.from_state(state.hidden)
        if self.feed:
            gates += self.feed(state.vector)
        return State(*self.lstm.advance(gates, state.cell), state.vector)

    def _attend(
        self, hidden: tf.Tensor, memory: Memory, layout: Layout
    ) -> tuple[tf.Tensor, list[tf.Tensor]]:
        """The attention vectors, and each group's weights [methods, queries, heads, contexts]."""
        if not self.attends:
            return self.norm(tf.tanh(self.w_c(hidden))), []
        heads, size = self.architecture.attention_heads, self.architecture.context_size
        queries, reads, weights = _spread(self.w_a(hidden), layout), [], []
        for z, group, query in zip(memory.contexts, memory.groups, queries, strict=True):
            methods, count = tf.shape(query)[0], tf.shape(query)[1]
            query = tf.reshape(query, [methods, count * heads, size])
            scores = z.scores(query)
            alpha = tf.nn.softmax(scores + NEVER * (1 - group.mask)[:, None])  # softmax(h W_a z)
            reads.append(z.read(alpha))  # c = sum of alpha z
            weights.append(tf.reshape(alpha, [methods, count, heads, tf.shape(group.mask)[1]]))
        read = _collect(reads, layout, heads * size)
        return self.norm(
            tf.tanh(self.w_c(tf.concat([read, hidden], 1)))
        ), weights  # tanh(W_c [c; h])

    def _logits(self, vectors: tf.Tensor) -> tf.Tensor:
        """W_s times the attention vectors."""
        precision = self.recipe.precision
        if not self.architecture.tie_embeddings:
            return matmul(vectors, self.w_s, precision, transpose_b=True)
        words = tf.gather(self.embeddings, tf.range(self.vocabulary_size, dtype=tf.int64))
        logits = matmul(self.to_embedding(vectors), words, precision, transpose_b=True)
        return tf.nn.bias_add(logits, self.bias)

    def _point(
        self,
        vectors: tf.Tensor,
        previous: tf.Tensor,
        weights: list[tf.Tensor],
        memory: Memory,
        layout: Layout,
    ) -> list[tuple[tf.Tensor, tf.Tensor]]:
        assert self.pointer
        by_group = (_spread(rows, layout) for rows in (self.pointer.query(vectors), previous))
        groups = zip(*by_group, weights, _slots(memory.groups), memory.keys, strict=True)
        return [self.pointer(*group) for group in groups]

    def _copy_shares(
        self,
        pointed: list[tuple[tf.Tensor, tf.Tensor]],
        wanted: tf.Tensor,
        memory: Memory,
        layout: Layout,
    ) -> tf.Tensor:
        """[rows, 3]: the vocabulary's share, the wanted word's slots' share, and their number."""
        columns = []
        for (vocabulary, shares), slots, words in zip(
            pointed, _slots(memory.groups), _spread(wanted, layout), strict=True
        ):
            hits = tf.cast(slots.ids[:, None] == words[:, :, None], tf.float32)
            sums = [tf.reduce_sum(values, -1, keepdims=True) for values in (shares * hits, hits)]
            columns.append(tf.concat([vocabulary, *sums], -1))
        return _collect(columns, layout, 3)

    def call(self, encoded: Encoded, targets: Targets, training: bool = False) -> tf.Tensor:
        """The cross-entropy of each row, given the true words before it."""
        memory, state = self.begin(encoded, 1 + 2 * len(targets.layouts) * self.attends)
        counts = tf.stack([tf.size(parents) for parents in targets.parents])
        steps = len(targets.parents)
        projected = tf.split(self._project(targets.previous), counts, num=steps)
        hiddens, spans = [], []
        for step, parents in enumerate(targets.parents):
            hidden, cell = (tf.gather(part, parents) for part in state[:2])
            vector = tf.gather(state.vector, parents) if self.feed else state.vector
            state = self._recur(projected[step], State(hidden, cell, vector))
            hiddens.append(state.hidden)
            if self.feed:
                spans.append(self._attend(state.hidden, memory, targets.layouts[step]))
                state = state._replace(vector=spans[-1][0])
        if not self.feed:  # no step needs the attention before it, so all attend at once
            spans.append(self._attend(tf.concat(hiddens, 0), memory, targets.layouts[0]))
            counts = tf.reduce_sum(counts, keepdims=True)

        vectors = tf.concat([vectors for vectors, _ in spans], 0)
        vectors = dropout(vectors, self.recipe.output_dropout, training)
        losses = tf.nn.sparse_softmax_cross_entropy_with_logits(
            self._known(targets.wanted), self._logits(vectors)
        )
        if not self.pointer:
            return losses
        shares, end = [], 0
        by_span = tf.split(vectors, counts, num=len(spans))
        for vector, (_, weights), layout in zip(by_span, spans, targets.layouts, strict=True):
            start, end = end, end + tf.size(layout.collect)
            previous, wanted = targets.previous[start:end], targets.wanted[start:end]
            pointed = self._point(vector, previous, weights, memory, layout)
            shares.append(self._copy_shares(pointed, wanted, memory, layout))
        vocabulary, copied, hits = tf.unstack(tf.concat(shares, 0), 3, axis=1)
        # A word that can only be copied gets no credit for the unknown-word mark.
        is_generated = (targets.wanted < self.vocabulary_size) | (hits == 0)
        generated = tf.cast(is_generated, tf.float32) * vocabulary * tf.exp(-losses)
        return -tf.math.log(generated + copied + 1e-20)

    def step(self, previous: tf.Tensor, state: State, memory: Memory, word_ids: tf.Tensor) -> Step:
        """One word for a single group, whose methods each have the same number of rows.

        Args:
            word_ids: How many there are: the vocabulary and the batch's other words.
        """
        rows, mask = tf.size(previous), memory.groups[0].mask
        numbers = tf.range(rows)
        each = rows // tf.maximum(tf.shape(mask)[0], 1)
        layout = Layout((tf.reshape(numbers + 1, [tf.shape(mask)[0], each]),), numbers)
        state = self._recur(self._project(previous), state)
        vectors, weights = self._attend(state.hidden, memory, layout)
        generated = tf.nn.softmax(self._logits(vectors))
        attention = tf.zeros([rows, tf.shape(mask)[1]])
        if weights:
            attention = tf.reshape(tf.reduce_mean(weights[0], 2), tf.shape(attention))
        copied = tf.zeros([rows, word_ids])
        if self.pointer:
            ((vocabulary, shares),) = self._point(vectors, previous, weights, memory, layout)
            ids = _slots(memory.groups)[0].ids[:, None]
            cells = tf.cast(layout.spread[0] - 1, tf.int64)[:, :, None] * tf.cast(
                word_ids, tf.int64
            )
            copied = tf.math.unsorted_segment_sum(
                shares, cells + tf.maximum(ids, 0), rows * word_ids
            )
            copied = tf.reshape(copied, [rows, word_ids])
            generated *= tf.reshape(vocabulary, [-1, 1])
            generated = tf.pad(generated, [[0, 0], [0, word_ids - self.vocabulary_size]]) + copied
        return Step(generated, copied, attention, state._replace(vector=vectors))
