"""Runs an LSTM over many paths, and reads a prefix that they share only once."""

import tensorflow as tf

from code2seq_tf.inputs.tries import Trie
from code2seq_tf.modeling.fused.layouts import take
from code2seq_tf.modeling.layers import LSTM


def final_states(lstm: LSTM, nodes: tf.Tensor, trie: Trie) -> tf.Tensor:
    """Each path's last h [paths, size], from the embeddings of all kinds of node."""
    table = lstm.project(nodes)  # [kinds of node, 4 * size]
    carried, cell = tf.zeros([1, 4 * lstm.size]), tf.zeros([1, lstm.size])
    ends = []
    for level in trie:
        gates = take(table, level.nodes) + take(carried, level.parents)
        hidden, cell = lstm.advance(gates, take(cell, level.parents))
        sizes = [level.starts, tf.size(level.nodes) - level.starts]
        going, ending = tf.split(hidden, tf.stack(sizes), num=2)
        carried = lstm.from_state(going)
        ends.append(ending)
    return tf.concat(ends, 0)
