"""The encoder as the paper states it: every context padded, and encoded on its own.

It is the oracle for the shared-work encoder, and the baseline of the training benchmark.
"""

import tensorflow as tf

from code2seq_tf.modeling.keras2 import keras


def padded_ids(sample, featurizer, blueprint):
    """Left words, nodes and right words, each [batch, contexts, n] and padded with -1."""

    def ids(strings, indices, table, limit):
        words = tf.strings.split(tf.gather(strings, indices), "|")[:, :limit]
        numbers = tf.ragged.map_flat_values(table.lookup, words).to_tensor(-1, shape=[None, limit])
        return tf.RaggedTensor.from_row_lengths(numbers, sample.counts).to_tensor(-1)

    leaf_words, path_length = (
        blueprint.architecture.leaf_words,
        blueprint.extraction.max_path_length,
    )
    return (
        ids(sample.terminals, sample.sides[0], featurizer.source_ids, leaf_words),
        ids(*sample.details, featurizer.node_ids, path_length),
        ids(sample.terminals, sample.sides[1], featurizer.source_ids, leaf_words),
    )


def _final_state(lstm, inputs, mask, backwards):
    """Keras's own LSTM cell, on our weights."""
    cell = keras.layers.LSTMCell(lstm.size)
    cell.kernel, cell.recurrent_kernel = lstm.from_input.kernel, lstm.from_state.kernel
    cell.bias, cell.built = lstm.bias, True
    state = [tf.zeros([tf.shape(inputs)[0], lstm.size])] * 2
    steps = list(zip(tf.unstack(inputs, axis=1), tf.unstack(mask, axis=1), strict=True))
    for step, is_real in steps[::-1] if backwards else steps:
        _, new = cell.call(step, state)
        state = [tf.where(is_real[:, None], *pair) for pair in zip(new, state, strict=True)]
    return state[0]


def context_vectors(encoder, lefts, nodes, rights):
    """z [batch, contexts, size], with zeros for padding."""
    batch, count = tf.shape(nodes)[0], tf.shape(nodes)[1]
    lefts, nodes, rights = (tf.reshape(ids, [-1, ids.shape[2]]) for ids in (lefts, nodes, rights))

    def leaf(ids):
        words = tf.gather(encoder.subtokens, tf.maximum(ids, 0))
        return encoder.leaf_norm(tf.reduce_sum(words * tf.cast(ids >= 0, tf.float32)[..., None], 1))

    embedded = tf.gather(encoder.nodes, tf.maximum(nodes, 0))
    ways = [(encoder.forward, False), (encoder.backward, True)]
    path = tf.concat([_final_state(lstm, embedded, nodes >= 0, back) for lstm, back in ways], 1)
    w_in = tf.concat(
        [w.kernel for w in (encoder.from_path, encoder.from_left, encoder.from_right)], 0
    )
    z = tf.tanh(tf.concat([encoder.path_norm(path), leaf(lefts), leaf(rights)], 1) @ w_in)
    z *= tf.cast(nodes[:, :1] >= 0, tf.float32)
    return tf.reshape(z, [batch, count, w_in.shape[1]])
