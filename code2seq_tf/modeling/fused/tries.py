"""Runs an LSTM over many paths, and reads a prefix that they share only once."""

import tensorflow as tf

from code2seq_tf.inputs.tries import Trie
from code2seq_tf.modeling.layers import LSTM


def final_states(lstm: LSTM, nodes: tf.Tensor, trie: Trie) -> tf.Tensor:
    """Each path's last h [paths, size], from the embeddings of all kinds of node."""
    table = lstm.project(nodes)  # [kinds of node, 4 * size]
    carried, cells = [tf.zeros([1, 4 * lstm.size])], [tf.zeros([1, lstm.size])]
    for level in trie.inner:
        gates = tf.gather(table, level.nodes) + tf.gather(carried[-1], level.parents)
        hidden, cell = lstm.advance(gates, tf.gather(cells[-1], level.parents))
        carried.append(lstm.from_state(hidden))
        cells.append(cell)
    last = trie.last
    gates = tf.gather(table, last.nodes) + tf.gather(tf.concat(carried, 0), last.parents)
    hidden, _ = lstm.advance(gates, tf.gather(tf.concat(cells, 0), last.parents))
    return hidden
