"""Copying: a distribution over the source words behind the vectors that the decoder attends to."""

from typing import NamedTuple

import tensorflow as tf

from code2seq_tf.config import Architecture
from code2seq_tf.constants import FOLLOW_PRIOR, LEAST_ATTENTION, NEVER, PLACES, REPEAT_PRIOR
from code2seq_tf.inputs.slots import slots_of_terminals
from code2seq_tf.inputs.tensors import Padded, Sources
from code2seq_tf.modeling.fused.layouts import take
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.modeling.layers import Linear, embedding, lookup

KEY_SIZE = 24


class Query(NamedTuple):
    """The parts of what `Pointer.query` gives. Each is [..., 1], but `content`."""

    content: tf.Tensor
    side: tf.Tensor
    follow: tf.Tensor
    repeat: tf.Tensor
    generate: tf.Tensor  # the vocabulary's logit

    @classmethod
    def of(cls, queries: tf.Tensor) -> "Query":
        return cls(*tf.split(queries, [KEY_SIZE, 1, 1, 1, 1], -1))


class Pointer(keras.layers.Layer):
    """Chooses between the vocabulary and each slot, in one softmax.

    A slot's logit is the log of the attention on its leaf, plus a score for its word and its
    place in the leaf, plus a bonus if it follows the word that was just written. The bonus is
    what lets the decoder go on through a leaf whose words it does not know.
    """

    def __init__(self, architecture: Architecture) -> None:
        super().__init__(name="pointer")
        # A small start lets the attention and the two priors decide at first, and not noise.
        self.query = Linear("copy_query", architecture.decoder_size, KEY_SIZE + 4, scale=0.1)
        self.word_keys = Linear("copy_word_keys", architecture.embedding_size, KEY_SIZE)
        self.place_keys = embedding(self, "copy_place_keys", PLACES, KEY_SIZE)

    def keys(self, words: tf.Tensor, groups: list[Sources]) -> tuple[tf.Tensor, ...]:
        """[methods, slots, KEY_SIZE] for each group."""
        table = self.word_keys(words)
        return tuple(take(table, s.words) + take(self.place_keys, s.places) for s in groups)

    def call(
        self,
        queries: tf.Tensor,  # [methods, queries, KEY_SIZE + 4], from `query`
        previous: tf.Tensor,  # [methods, queries] word ids
        attention: tf.Tensor,  # [methods, queries, heads, items]
        sources: Sources,
        keys: tf.Tensor,
    ) -> tuple[tf.Tensor, tf.Tensor]:
        """Shares of the vocabulary [methods, queries, 1] and slots [methods, queries, slots]."""
        query = Query.of(queries)
        on_leaves = attention_on_leaves(attention, query, sources.behind, sources.leaf_count)
        logits = tf.transpose(take(on_leaves, sources.leaves), [0, 2, 1])
        logits += slot_scores(query, previous, keys, sources.ids, sources.previous)
        shares = tf.nn.softmax(tf.concat([query.generate, logits], -1))
        vocabulary, copied = tf.split(shares, [1, -1], -1)
        return vocabulary, copied


def attention_on_leaves(
    attention: tf.Tensor, query: Query, behind: tf.Tensor, leaf_count: tf.Tensor
) -> tf.Tensor:
    """The log of the attention [leaves, queries] that reaches each leaf through its vectors.

    The first head points at a vector's first leaf, and the last head at its last leaf. `side`
    weighs the two. Where a vector has one leaf, both point at that.
    """
    heads, share = tf.unstack(attention, axis=2), tf.sigmoid(query.side)
    weights = tf.concat([share * heads[0], (1 - share) * heads[-1]], -1)
    leaves = tf.concat([behind[:, 0], behind[:, -1]], 1)
    reached = tf.math.unsorted_segment_sum(tf.transpose(weights, [0, 2, 1]), leaves, leaf_count)
    return tf.math.log(reached + LEAST_ATTENTION)


def slot_scores(
    query: Query, previous: tf.Tensor, keys: tf.Tensor, ids: tf.Tensor, ids_before: tf.Tensor
) -> tf.Tensor:
    """The rest of each slot's logit [rows, queries, slots].

    Args:
        previous: [rows, queries] The word ids that were just written.
        ids: [rows, slots] The slots' word ids, or -1 for padding.
        ids_before: [rows, slots] The word id before each in its leaf.
    """
    is_next = tf.cast(ids_before[:, None] == previous[:, :, None], tf.float32)
    is_same = tf.cast(ids[:, None] == previous[:, :, None], tf.float32)
    scores = tf.matmul(query.content, keys, transpose_b=True)
    scores += (query.follow + FOLLOW_PRIOR) * is_next + (query.repeat + REPEAT_PRIOR) * is_same
    return scores + NEVER * tf.cast(ids < 0, tf.float32)[:, None]


def padded_shares(
    layer: Pointer,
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
    keys = lookup(layer.word_keys(words), slot_words) + lookup(layer.place_keys, places)

    def of_method(values: tf.Tensor) -> tf.Tensor:
        return tf.gather(values, tf.maximum(method, 0))

    queries = layer.query(vectors)
    query, own_query = Query.of(queries), Query.of(lookup(queries, method))
    reached = attention_on_leaves(attention, query, batch.behind, tf.size(method))
    logits = slot_scores(own_query, of_method(previous), keys, ids, slots.previous)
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
