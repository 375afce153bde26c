"""Shares the common starts of a batch's paths, so that an LSTM reads each start once."""

from typing import NamedTuple

import tensorflow as tf


class Level(NamedTuple):
    """One LSTM step for a set of sequences."""

    nodes: tf.Tensor  # [n] the node that each reads
    parents: tf.Tensor  # [n] the state that each goes on from


class Trie(NamedTuple):
    inner: tuple[Level, ...]  # distinct proper prefixes by length; parents are in the level before
    last: Level  # each path's last node; parents count the empty prefix, then all of `inner`


def build(nodes: tf.Tensor, lengths: tf.Tensor, kinds: int) -> Trie:
    """The trie of `nodes` [paths, width], whose rows have `lengths` >= 1 and ids below `kinds`."""
    alive = tf.range(tf.size(lengths))  # the paths that are longer than the level
    state = tf.zeros_like(alive)  # for each of those, its prefix in the level
    offset, size = tf.constant(0), tf.constant(1)
    levels, finished, finished_parents = [], [], []
    columns = tf.unstack(nodes, axis=1)
    for depth, column in enumerate(columns):
        goes_on = tf.cast(tf.gather(lengths, alive) > depth + 1, tf.int32)
        ends, alive = tf.dynamic_partition(alive, goes_on, 2)
        end_states, state = tf.dynamic_partition(state, goes_on, 2)
        finished.append(ends)
        finished_parents.append(offset + end_states)
        if depth + 1 < len(columns):
            keys = tf.cast(state, tf.int64) * kinds + tf.gather(column, alive)
            distinct, state = tf.unique(keys)
            levels.append(Level(distinct % kinds, distinct // kinds))
            offset, size = offset + size, tf.size(distinct)
    last_nodes = tf.gather(nodes, lengths - 1, batch_dims=1)
    parents = tf.cast(tf.dynamic_stitch(finished, finished_parents), tf.int64)
    return Trie(tuple(levels), Level(last_nodes, tf.ensure_shape(parents, [None])))
