"""The path model on a padded batch, from the top to the bottom, for XLA to compile.

It has the weights and the losses of the usual network. That one skips all padding, which suits a
CPU. This one does more arithmetic in far fewer ops, and always in the same shapes.
"""

from typing import Any

import tensorflow as tf

from code2seq_tf.inputs.slots import slots_of_terminals
from code2seq_tf.inputs.tensors import Padded
from code2seq_tf.inputs.vocabulary import END_ID
from code2seq_tf.modeling import pointer
from code2seq_tf.modeling.attention import softmax
from code2seq_tf.modeling.decoder import Decoder
from code2seq_tf.modeling.encoders.paths import PathEncoder
from code2seq_tf.modeling.fused.taps import Vectors
from code2seq_tf.modeling.layers import LSTM, Noise, matmul


def losses(encoder: PathEncoder, decoder: Decoder, batch: Padded, training: bool) -> tf.Tensor:
    """The cross-entropy of each cell in `batch.written`, and 0 for its padding."""
    seed = batch.seed if training else None
    noise = Noise(seed, "encoder")
    source_ids = encoder.partly_hidden(tf.maximum(batch.words[:, 0], END_ID), noise)
    words = tf.gather(encoder.subtokens, source_ids)
    z = _context_vectors(encoder, batch, words, noise)  # [methods, items, context_size]

    previous = tf.pad(tf.maximum(batch.targets[:, :-1], END_ID), [[0, 0], [1, 0]])
    vectors, attention = _decode(decoder, z, batch.middles >= 0, previous)
    vectors = Noise(seed, "decoder").dropout(vectors, decoder.recipe.output_dropout)

    def written(cells: tf.Tensor) -> tf.Tensor:
        return _rows(tf.reshape(cells, [-1, *cells.shape[2:]]), batch.written)

    wanted = tf.gather(tf.reshape(batch.targets, [-1]), tf.maximum(batch.written, 0))
    result = _cross_entropy(decoder.logits(written(vectors)), decoder.known(wanted))
    if decoder.pointer:
        shares = _copy_shares(decoder.pointer, batch, words, vectors, attention, previous)
        result = decoder.with_copying(result, wanted, written(shares))
    return tf.where(batch.written >= 0, result, 0.0)


def _rows(table: tf.Tensor, indices: tf.Tensor) -> tf.Tensor:
    """`tf.gather`, with zeros for -1. The gradients of padding go nowhere, so none must queue."""
    indices = tf.cast(indices, tf.int32)
    is_real = (indices >= 0)[(..., *[None] * (table.shape.rank - 1))]

    @tf.custom_gradient
    def gather(table: tf.Tensor) -> tuple[tf.Tensor, Any]:
        def gradient(upstream: tf.Tensor) -> tf.Tensor:
            return tf.math.unsorted_segment_sum(upstream, indices, tf.shape(table)[0])

        return tf.where(is_real, tf.gather(table, tf.maximum(indices, 0)), 0.0), gradient

    return gather(tf.convert_to_tensor(table))


def _context_vectors(
    encoder: PathEncoder, batch: Padded, words: tf.Tensor, noise: Noise
) -> tf.Tensor:
    """z = tanh(W_in [path; left; right]). Each block of W_in meets each distinct row only once."""
    ablation, rate = encoder.architecture.ablation, encoder.recipe.context_dropout
    parts = []
    if ablation != "no_tokens":
        terminals = encoder.leaf_norm(tf.reduce_sum(_rows(words, batch.terminals), 1))
        for side, block in enumerate([encoder.from_left, encoder.from_right]):
            parts.append(_rows(block(noise.dropout(terminals, rate)), batch.ends[:, side]))
    if ablation != "no_ast_nodes":
        columns = tf.unstack(batch.paths, axis=1)
        nodes = [(_rows(encoder.nodes, column), column[:, None] >= 0) for column in columns]
        both_ways = [_last_h(encoder.forward, nodes), _last_h(encoder.backward, nodes[::-1])]
        paths = encoder.path_norm(tf.concat(both_ways, 1))
        parts.append(_rows(encoder.from_path(noise.dropout(paths, rate)), batch.middles))
    return tf.tanh(tf.cast(tf.add_n(parts), encoder.recipe.precision))


def _last_h(lstm: LSTM, steps: list[tuple[tf.Tensor, tf.Tensor]]) -> tf.Tensor:
    """Runs an LSTM over pairs of inputs and masks. Padding leaves the state as it is."""
    kernel = tf.concat([lstm.from_input.kernel, lstm.from_state.kernel], 0)
    hidden = cell = tf.zeros([tf.shape(steps[0][0])[0], lstm.size])
    for inputs, is_real in steps:
        gates = matmul(tf.concat([inputs, hidden], 1), kernel, lstm.from_state.precision)
        new_hidden, new_cell = lstm.advance(gates + lstm.bias, cell)
        hidden, cell = tf.where(is_real, new_hidden, hidden), tf.where(is_real, new_cell, cell)
    return hidden


def _decode(
    decoder: Decoder, z: tf.Tensor, is_real: tf.Tensor, previous: tf.Tensor
) -> tuple[tf.Tensor, tf.Tensor | None]:
    """The attention vectors [methods, steps, size], and weights [methods, steps, heads, items]."""
    memory, layer = Vectors(z, fused=True), decoder.attention
    mask = tf.cast(is_real, tf.float32)[:, None]

    def read(weights: tf.Tensor) -> tf.Tensor:
        return tf.cast(memory.read(tf.cast(weights, z.dtype)), tf.float32)

    def attend(hidden: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor | None]:
        if layer.is_ablated:
            return layer.vector(hidden), None
        steps = hidden.shape[1]
        queries = tf.reshape(layer.w_a(hidden), [-1, steps * layer.heads, layer.size])
        scores = tf.cast(memory.scores(tf.cast(queries, z.dtype)), tf.float32)
        alpha = softmax(scores, mask, layer.padded_to)  # softmax(h W_a z)
        c = tf.reshape(read(alpha), [-1, steps, layer.heads * layer.size])  # the sum of alpha z
        vectors = layer.vector(tf.concat([c, hidden], 2))  # tanh(W_c [c; h])
        return vectors, tf.reshape(alpha, [-1, steps, layer.heads, z.shape[1]])

    mean = read(mask)[:, 0] / tf.maximum(tf.reduce_sum(mask, 2), 1)
    state, hiddens, attended = decoder.first_state(mean), [], []
    for projected in tf.unstack(decoder.lstm.project(decoder.embed(previous)), axis=1):
        state = decoder.recur(projected, state)
        hiddens.append(state.hidden)
        if decoder.feed:
            attended.append(attend(state.hidden[:, None]))
            state = state._replace(vector=attended[-1][0][:, 0])
    if not decoder.feed:
        return attend(tf.stack(hiddens, 1))  # No step needs the attention before it.
    vectors, weights = zip(*attended, strict=True)
    return tf.concat(vectors, 1), None if layer.is_ablated else tf.concat(weights, 1)


def _cross_entropy(logits: tf.Tensor, wanted: tf.Tensor) -> tf.Tensor:
    """XLA never stores the one-hot rows, but works them out where they are used."""
    is_wanted = tf.one_hot(tf.cast(wanted, tf.int32), logits.shape[1])
    return tf.reduce_logsumexp(logits, 1) - tf.reduce_sum(logits * is_wanted, 1)


def _copy_shares(
    layer: pointer.Pointer,
    batch: Padded,
    words: tf.Tensor,
    vectors: tf.Tensor,
    attention: tf.Tensor,
    previous: tf.Tensor,
) -> tf.Tensor:
    """[methods, steps, 3], as `Decoder.with_copying` takes them.

    One method can have far more leaves than the others, so the leaves are not grouped by method.
    Each has a row of slots, and a method's softmax is summed over its leaves.
    """
    method, terminal = tf.unstack(batch.leaves, 2, axis=1)
    spelt = tf.gather(batch.terminals, tf.maximum(terminal, 0))
    spelt = tf.pad(spelt, [[0, 0], [0, 1]], constant_values=-1)
    slots = slots_of_terminals(spelt, batch.words[:, 1], batch.words[:, 2] > 0)
    is_slot = slots.is_slot & (method >= 0)[:, None]
    ids, slot_words, places = (
        tf.where(is_slot, table, -1) for table in (slots.ids, slots.words, slots.places)
    )
    keys = _rows(layer.word_keys(words), slot_words) + _rows(layer.place_keys, places)

    def of_method(values: tf.Tensor) -> tf.Tensor:
        return tf.gather(values, tf.maximum(method, 0))

    queries = layer.query(vectors)
    query, own_query = pointer.Query.of(queries), pointer.Query.of(_rows(queries, method))
    reached = pointer.attention_on_leaves(attention, query, batch.behind, tf.size(method))
    logits = pointer.slot_scores(own_query, of_method(previous), keys, ids, slots.previous)
    logits += reached[:, :, None]  # [leaves, steps, slots]

    methods, generate = tf.shape(previous)[0], query.generate[:, :, 0]
    highest = tf.math.unsorted_segment_max(tf.reduce_max(logits, 2), method, methods)
    highest = tf.stop_gradient(tf.maximum(highest, generate))
    weights = tf.exp(logits - of_method(highest)[:, :, None])
    hits = tf.cast(ids[:, None] == of_method(batch.targets)[:, :, None], tf.float32)
    sums = tf.stack([tf.reduce_sum(cells, 2) for cells in (weights, weights * hits, hits)], 2)
    slots_total, copied, count = tf.unstack(
        tf.math.unsorted_segment_sum(sums, method, methods), 3, axis=2
    )
    vocabulary = tf.exp(generate - highest)
    total = vocabulary + slots_total
    return tf.stack([vocabulary / total, copied / total, count], 2)
