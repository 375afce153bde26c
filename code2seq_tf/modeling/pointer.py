"""Copying: a distribution over the source words behind the vectors that the decoder attends to."""

import tensorflow as tf

from code2seq_tf.config import Architecture
from code2seq_tf.constants import FOLLOW_PRIOR, LEAST_ATTENTION, NEVER, PLACES, REPEAT_PRIOR
from code2seq_tf.inputs.tensors import Sources
from code2seq_tf.modeling.fused.rows import take
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.modeling.layers import Linear, embedding

KEY_SIZE = 24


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
        content, side, follow, repeat, generate = tf.split(queries, [KEY_SIZE, 1, 1, 1, 1], -1)
        on_leaves = _on_leaves(attention, tf.sigmoid(side), sources)
        logits = tf.transpose(
            take(tf.math.log(on_leaves + LEAST_ATTENTION), sources.leaves), [0, 2, 1]
        )
        logits += tf.matmul(content, keys, transpose_b=True)
        is_next = tf.cast(sources.previous[:, None] == previous[:, :, None], tf.float32)
        is_same = tf.cast(sources.ids[:, None] == previous[:, :, None], tf.float32)
        logits += (follow + FOLLOW_PRIOR) * is_next + (repeat + REPEAT_PRIOR) * is_same
        logits += NEVER * tf.cast(sources.ids < 0, tf.float32)[:, None]
        shares = tf.nn.softmax(tf.concat([generate, logits], -1))
        vocabulary, copied = tf.split(shares, [1, -1], -1)
        return vocabulary, copied


def _on_leaves(attention: tf.Tensor, share: tf.Tensor, sources: Sources) -> tf.Tensor:
    """The attention [leaves, queries] that reaches each leaf through the vectors before it.

    The first head points at a vector's first leaf, with the weight `share`, and the last head at
    its last leaf, with the rest. Where a vector has one leaf, both point at that.
    """
    heads = tf.unstack(attention, axis=2)
    weights = tf.concat([share * heads[0], (1 - share) * heads[-1]], -1)
    leaves = tf.concat([sources.behind[:, 0], sources.behind[:, -1]], 1)
    return tf.math.unsorted_segment_sum(
        tf.transpose(weights, [0, 2, 1]), leaves, sources.leaf_count
    )
