"""The decoder (sections 3.1 and 3.2 of the paper). It has one *row* for each word being written."""

from typing import Any, NamedTuple

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.tensors import Layout, Sources, Targets
from code2seq_tf.inputs.vocabulary import UNKNOWN_ID
from code2seq_tf.modeling.attention import Attention, Memory
from code2seq_tf.modeling.fused import layouts, softmax
from code2seq_tf.modeling.fused.layouts import take
from code2seq_tf.modeling.fused.steps import Products
from code2seq_tf.modeling.fused.taps import Vectors
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.modeling.layers import LSTM, Linear, SeededDropout, embedding, matmul
from code2seq_tf.modeling.pointer import Pointer


class State(NamedTuple):
    hidden: tf.Tensor  # [rows, size] h
    cell: tf.Tensor  # [rows, size] c
    vector: tf.Tensor  # [rows, size] the last attention vector


class Step(NamedTuple):
    probabilities: tf.Tensor  # [rows, word ids]
    copied: tf.Tensor  # [rows, word ids] the part of them that comes from copying
    attention: tf.Tensor  # [rows, items] the mean of the heads
    state: Any  # a `State`, or whatever [rows, n] tensors a baseline's decoder keeps


class Start(NamedTuple):
    """What the decoder works out once from a memory."""

    mean: tf.Tensor  # [batch, size] the mean of each method's vectors
    keys: tuple[tf.Tensor, ...]  # of each group's slots; empty without copying
    state: Any


class Span(NamedTuple):
    """Rows that attended together: one step's with input feeding, or else those of all steps."""

    vectors: tf.Tensor  # [rows, size]
    weights: list[tf.Tensor]
    layout: Layout


def _sources(memory: Memory) -> list[Sources]:
    return [group.sources for group in memory.groups if isinstance(group.sources, Sources)]


class Decoder(keras.layers.Layer):
    """A baseline's decoder replaces the LSTM and the attention, and keeps the rest."""

    starts_from_mean = True

    def __init__(
        self, blueprint: Blueprint, recipe: Recipe, source_embeddings: tf.Variable
    ) -> None:
        super().__init__(name="decoder")
        sizes, precision = blueprint.architecture, recipe.precision
        size, words = sizes.decoder_size, len(blueprint.vocabularies.target)
        self.architecture, self.recipe, self.vocabulary_size = sizes, recipe, words
        self.to_start: Linear | None = None
        self.feed: Linear | None = None
        if self.starts_from_mean and sizes.context_size != size:
            self.to_start = Linear("start", sizes.context_size, size)
        self._make_layers(blueprint)
        self.pointer = Pointer(sizes) if sizes.copies else None
        if sizes.tie_embeddings:
            self.embeddings = source_embeddings
            self.to_embedding = Linear("output_projection", size, sizes.embedding_size, precision)
            self.bias = self.add_weight("output_bias", (words,), initializer="zeros")
        else:
            self.embeddings = embedding(self, "target_embeddings", words, sizes.embedding_size)
            self.w_s = self.add_weight("output_kernel", (words, size), initializer="glorot_uniform")

    def _make_layers(self, blueprint: Blueprint) -> None:
        sizes, precision = self.architecture, self.recipe.precision
        self.lstm = LSTM("decoder", sizes.embedding_size, sizes.decoder_size, precision)
        if sizes.input_feeding:
            self.feed = Linear(
                "decoder_feed", sizes.decoder_size, 4 * sizes.decoder_size, precision
            )
        self.attention = Attention(sizes, precision)

    def begin(self, memory: Memory, vectors: list[Vectors] | None = None) -> Start:
        vectors = vectors or [Vectors(z, fused=False) for z in memory.vectors]
        means = []
        for z, group in zip(vectors, memory.groups, strict=True):
            shares = group.mask / tf.maximum(tf.reduce_sum(group.mask, 1, keepdims=True), 1)
            means.append(tf.squeeze(z.read(shares[:, None]), 1))
        mean = tf.concat(means, 0)
        keys = self.pointer.keys(memory.words, _sources(memory)) if self.pointer else ()
        return Start(mean, keys, self.first_state(mean))

    def first_state(self, mean: tf.Tensor) -> Any:
        """h_0 and c_0 are the mean of the method's vectors."""
        if self.starts_from_mean:
            first = self.to_start(mean) if self.to_start else mean
        else:
            first = tf.zeros([tf.shape(mean)[0], self.architecture.decoder_size])
        return State(first, first, tf.zeros_like(first))

    def step(
        self,
        previous: tf.Tensor,
        state: Any,
        memory: Memory,
        keys: tuple[tf.Tensor, ...],
        word_ids: tf.Tensor,
    ) -> Step:
        """One word for a single group, whose methods each have the same number of rows.

        Args:
            word_ids: How many there are: the vocabulary and the batch's other words.
        """
        rows, (group,) = tf.size(previous), memory.groups
        layout = layouts.even(rows, tf.shape(group.mask)[0])
        span, state = self._advance(previous, state, memory, layout)
        probabilities = tf.nn.softmax(self.logits(span.vectors))
        attention = tf.zeros([rows, tf.shape(group.mask)[1]])
        if span.weights:
            attention = tf.reshape(tf.reduce_mean(span.weights[0], 2), tf.shape(attention))
        copied = tf.zeros([rows, word_ids])
        if self.pointer:
            ((vocabulary, shares),) = self._point(span, previous, memory, keys)
            # Each slot's share goes to its word, in its own row of a table [rows, word ids].
            row_starts = tf.cast(layout.rows[0] - 1, tf.int64) * tf.cast(word_ids, tf.int64)
            cells = row_starts[:, :, None] + tf.maximum(_sources(memory)[0].ids[:, None], 0)
            copied = tf.math.unsorted_segment_sum(shares, cells, rows * word_ids)
            copied = tf.reshape(copied, [rows, word_ids])
            generated = probabilities * tf.reshape(vocabulary, [-1, 1])
            extra_words = word_ids - self.vocabulary_size
            probabilities = tf.pad(generated, [[0, 0], [0, extra_words]]) + copied
        return Step(probabilities, copied, attention, state)

    def _advance(
        self, previous: tf.Tensor, state: Any, memory: Memory, layout: Layout
    ) -> tuple[Span, Any]:
        """Reads one word for each row, and attends."""
        state = self.recur(self._project(previous), state)
        z = [Vectors(z, fused=False) for z in memory.vectors]
        span = Span(*self.attention.over(state.hidden, z, memory.groups, layout), layout)
        return span, state._replace(vector=span.vectors)

    def losses(self, memory: Memory, targets: Targets, noise: SeededDropout) -> tf.Tensor:
        """The cross-entropy of each row, given the true words before it."""
        vectors = [Vectors(z, fused=True) for z in memory.vectors]
        start = self.begin(memory, vectors)
        spans = self._follow(targets, start.state, memory, vectors, noise)
        attended = tf.concat([span.vectors for span in spans], 0)
        attended = noise.dropout(attended, self.recipe.output_dropout)
        losses = softmax.cross_entropy(self.logits(attended), self.known(targets.wanted))
        if not self.pointer:
            return losses

        counts = tf.stack([tf.size(span.layout.places) for span in spans])
        shares, end = [], 0
        for span, own_vectors in zip(
            spans, tf.split(attended, counts, num=len(spans)), strict=True
        ):
            # These are slices, because a GPU cannot `tf.split` int64.
            first, end = end, end + tf.size(span.layout.places)
            previous, wanted = targets.previous[first:end], targets.wanted[first:end]
            pointed = self._point(span._replace(vectors=own_vectors), previous, memory, start.keys)
            shares.append(self._wanted_shares(pointed, wanted, memory, span.layout))
        return self.with_copying(losses, targets.wanted, tf.concat(shares, 0))

    def with_copying(self, losses: tf.Tensor, wanted: tf.Tensor, shares: tf.Tensor) -> tf.Tensor:
        """Each row's cross-entropy, from that under the vocabulary alone.

        Args:
            shares: [rows, 3] The vocabulary's share, that of the wanted word's slots, and their
                number.
        """
        vocabulary, copied, hits = tf.unstack(shares, 3, axis=1)
        # A word that can only be copied gets no credit for the unknown-word mark.
        is_generated = (wanted < self.vocabulary_size) | (hits == 0)
        generated = tf.cast(is_generated, tf.float32) * vocabulary * tf.exp(-losses)
        return -tf.math.log(generated + copied + 1e-20)

    def _follow(
        self,
        targets: Targets,
        state: Any,
        memory: Memory,
        vectors: list[Vectors],
        noise: SeededDropout,
    ) -> list[Span]:
        """Runs the LSTM along the true words, and attends from each of its states."""

        def attend(hidden: tf.Tensor, layout: Layout) -> Span:
            return Span(*self.attention.over(hidden, vectors, memory.groups, layout), layout)

        counts = tf.stack([tf.size(parents) for parents in targets.parents])
        words = take(self._project(targets.distinct), targets.numbers)
        projected = tf.split(words, counts, num=len(targets.parents))
        times, hiddens = Products(fused=True), []
        spans: list[Span] = []
        for step, parents in enumerate(targets.parents):
            hidden, cell = take(state.hidden, parents), take(state.cell, parents)
            vector = take(state.vector, parents) if self.feed else state.vector
            state = self.recur(projected[step], State(hidden, cell, vector), times)
            hiddens.append(state.hidden)
            if self.feed:
                spans.append(attend(state.hidden, targets.layouts[step]))
                state = state._replace(vector=spans[-1].vectors)
        if self.feed:
            return spans
        # No step needs the attention before it, so all attend at once.
        return [attend(tf.concat(hiddens, 0), targets.layouts[0])]

    def known(self, ids: tf.Tensor) -> tf.Tensor:
        return tf.where(ids < self.vocabulary_size, ids, tf.constant(UNKNOWN_ID, ids.dtype))

    def embed(self, previous: tf.Tensor) -> tf.Tensor:
        return tf.gather(self.embeddings, self.known(previous))

    def _project(self, previous: tf.Tensor) -> tf.Tensor:
        return self.lstm.project(self.embed(previous))

    def recur(self, projected: tf.Tensor, state: State, times: Products | None = None) -> State:
        """One step of the LSTM."""
        if self.architecture.ablation == "no_decoder":
            return state
        times = times or Products(fused=False)
        gates = projected + times(self.lstm.from_state, state.hidden)
        if self.feed:
            gates += times(self.feed, state.vector)
        return State(*self.lstm.advance(gates, state.cell), state.vector)

    def logits(self, vectors: tf.Tensor) -> tf.Tensor:
        """W_s times the attention vectors."""
        precision = self.recipe.precision
        if not self.architecture.tie_embeddings:
            return matmul(vectors, self.w_s, precision, transpose_b=True)
        words = tf.gather(self.embeddings, tf.range(self.vocabulary_size, dtype=tf.int64))
        # TensorFlow would fuse a `bias_add` into a product that takes twice as long on a CPU.
        return matmul(self.to_embedding(vectors), words, precision, transpose_b=True) + self.bias

    def _point(
        self, span: Span, previous: tf.Tensor, memory: Memory, keys: tuple[tf.Tensor, ...]
    ) -> list[tuple[tf.Tensor, tf.Tensor]]:
        """What the pointer gives for each group."""
        assert self.pointer
        queries = layouts.by_method(self.pointer.query(span.vectors), span.layout)
        words = layouts.by_method(previous, span.layout)
        groups = zip(queries, words, span.weights, _sources(memory), keys, strict=True)
        return [self.pointer(*group) for group in groups]

    def _wanted_shares(
        self,
        pointed: list[tuple[tf.Tensor, tf.Tensor]],
        wanted: tf.Tensor,
        memory: Memory,
        layout: Layout,
    ) -> tf.Tensor:
        """The `shares` that `with_copying` takes."""
        columns = []
        groups = zip(pointed, _sources(memory), layouts.by_method(wanted, layout), strict=True)
        for (vocabulary, shares), sources, words in groups:
            hits = tf.cast(sources.ids[:, None] == words[:, :, None], tf.float32)
            sums = [tf.reduce_sum(values, -1, keepdims=True) for values in (shares * hits, hits)]
            columns.append(tf.concat([vocabulary, *sums], -1))
        return layouts.by_row(columns, layout, 3)
