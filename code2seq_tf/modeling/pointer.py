"""Copying: a distribution over the words of the leaves that the decoder attends to."""

import tensorflow as tf

from code2seq_tf.config import Architecture
from code2seq_tf.inputs.tensors import PLACES, Slots
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.modeling.layers import NEVER, Linear, embedding

KEY_SIZE = 24


class Pointer(keras.layers.Layer):
    """Chooses between the vocabulary and each slot, in one softmax.

    A slot's logit is the log of the attention on its leaf, plus a score for its word and its
    place in the leaf, plus a bonus if it follows the word that was just written. The bonus is
    what lets the decoder go on through a leaf whose words it does not know.
    """

    def __init__(self, architecture: Architecture) -> None:
        super().__init__(name="pointer")
        self.query = Linear("copy_query", architecture.decoder_size, KEY_SIZE + 4)
        self.word_keys = Linear("copy_word_keys", architecture.embedding_size, KEY_SIZE)
        self.place_keys = embedding(self, "copy_place_keys", PLACES, KEY_SIZE)

    def keys(self, words: tf.Tensor, groups: list[Slots]) -> tuple[tf.Tensor, ...]:
        """[methods, slots, KEY_SIZE] for each group."""
        table = self.word_keys(words)
        places = tf.convert_to_tensor(self.place_keys)
        return tuple(tf.gather(table, s.words) + tf.gather(places, s.places) for s in groups)

    def call(
        self,
        queries: tf.Tensor,  # [methods, queries, KEY_SIZE + 4], from `query`
        previous: tf.Tensor,  # [methods, queries] word ids
        attention: tf.Tensor,  # [methods, queries, heads, contexts]
        slots: Slots,
        keys: tf.Tensor,
    ) -> tuple[tf.Tensor, tf.Tensor]:
        """Shares of the vocabulary [methods, queries, 1] and slots [methods, queries, slots]."""
        content, side, follow, repeat, generate = tf.split(queries, [KEY_SIZE, 1, 1, 1, 1], -1)
        # The first head points at left ends, and the last at right ends.
        left = tf.sigmoid(side)
        ends = tf.concat([left * attention[:, :, 0], (1 - left) * attention[:, :, -1]], -1)
        on_leaves = tf.math.unsorted_segment_sum(
            tf.transpose(ends, [0, 2, 1]), slots.ends, slots.leaf_count
        )
        logits = tf.transpose(tf.gather(tf.math.log(on_leaves + 1e-6), slots.leaves), [0, 2, 1])
        logits += tf.matmul(content, keys, transpose_b=True)
        previous = previous[:, :, None]
        logits += (follow + 2) * tf.cast(slots.previous[:, None] == previous, tf.float32)
        logits += (repeat - 2) * tf.cast(slots.ids[:, None] == previous, tf.float32)
        logits += NEVER * tf.cast(slots.ids < 0, tf.float32)[:, None]
        shares = tf.nn.softmax(tf.concat([generate, logits], -1))
        vocabulary, copied = tf.split(shares, [1, -1], -1)
        return vocabulary, copied
