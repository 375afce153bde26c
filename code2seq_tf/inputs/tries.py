"""Shares the common starts of a batch's paths, so that an LSTM reads each start once."""

from typing import NamedTuple

import tensorflow as tf

from code2seq_tf.inputs import ragged


class Level(NamedTuple):
    """One LSTM step: for the distinct starts that go on, and then for the paths that end here."""

    nodes: tf.Tensor  # [n] the node that each reads
    parents: tf.Tensor  # [n] the start that each goes on from, in the level before
    starts: tf.Tensor  # [] how many go on


Trie = tuple[Level, ...]


def places(lengths: tf.Tensor) -> tf.Tensor:
    """Each path's place among a trie's ends, which are in the order of their lengths."""
    return tf.math.invert_permutation(tf.argsort(lengths, stable=True))


def build(nodes: tf.Tensor, lengths: tf.Tensor, kinds: int) -> Trie:
    """The trie of `nodes` [paths, width], whose rows have `lengths` >= 1 and ids below `kinds`."""
    alive = tf.range(tf.size(lengths))  # the paths that reach the level
    parents = tf.zeros_like(alive)  # for each of those, its start in the level before
    levels = []
    for depth, column in enumerate(tf.unstack(nodes, axis=1)):
        steps = tf.cast(parents, tf.int64) * kinds + ragged.at(column, alive)
        goes_on = tf.cast(ragged.at(lengths, alive) > depth + 1, tf.int32)
        alive = tf.dynamic_partition(alive, goes_on, 2)[1]
        ending, going = tf.dynamic_partition(steps, goes_on, 2)
        starts, parents = tf.unique(going)
        steps = tf.concat([starts, ending], 0)
        levels.append(Level(steps % kinds, steps // kinds, tf.size(starts)))
    return tuple(levels)
