"""Which of a method's surroundings are read. They stand first among a line's contexts."""

from typing import NamedTuple

import tensorflow as tf

from code2seq_tf.config import FILE_KINDS, KINDS, MAX_SURROUNDINGS
from code2seq_tf.extraction.contexts import CLASS, CLASS_MIDDLE
from code2seq_tf.inputs import ragged
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.kinds import NAMES, OF_CLASS, OF_PATH, OF_UNKNOWN

# Training hides some surroundings, so that a model can also name a method that lacks them.
LONE_SHARE = 0.1  # of methods, which are shown with no file around them
HIDDEN_KIND_SHARE = 0.05  # of methods, for each kind by itself
HIDDEN_CLASS_SHARE = 0.15


class Shown(NamedTuple):
    count: tf.Tensor  # [batch] the surroundings before the class's name, shown or not
    positions: tf.Tensor  # [batch, MAX_SURROUNDINGS] those that are shown, and -1 for the others
    has_class: tf.Tensor  # [batch] whether the class's name comes next
    shows_class: tf.Tensor  # [batch]


def first_kinds(middles: tf.Tensor, counts: tf.Tensor) -> tf.Tensor:
    """The kinds [batch, MAX_SURROUNDINGS + 1] of the contexts with which the methods start.

    `middles` are those of each method's first contexts, of which it has `counts`.
    """
    middles, numbers = tf.unique(middles)
    labels, _, lengths = ragged.split(middles, "|")
    firsts = tf.gather(labels, ragged.starts_of(lengths))
    matches = firsts[:, None] == [f"@{kind}" for kind in KINDS]
    kinds = tf.where(tf.strings.substr(middles, 0, 1) == "@", OF_UNKNOWN, OF_PATH)
    kinds = tf.where(tf.reduce_any(matches, 1), tf.argmax(matches, 1, tf.int32), kinds)
    kinds = tf.gather(tf.where(middles == CLASS_MIDDLE, OF_CLASS, kinds), numbers)
    window = ragged.window(ragged.starts_of(counts), counts, MAX_SURROUNDINGS + 1)
    return tf.cast(ragged.padded(kinds, window, OF_PATH), tf.int32)


def _readable(blueprint: Blueprint, size: tf.Tensor, seed: tf.Tensor | None) -> tf.Tensor:
    """[batch, kinds]: whether each method may show each kind."""
    readable = tf.tile([[name in blueprint.kinds for name in NAMES]], [size, 1])
    if seed is None:
        return readable
    draws = tf.random.stateless_uniform([size, len(NAMES) + 1], seed)
    shares = [HIDDEN_CLASS_SHARE if name == CLASS else HIDDEN_KIND_SHARE for name in NAMES]
    readable &= draws[:, 1:] >= shares
    if blueprint.extraction.surroundings:
        needs_file = [name in (*FILE_KINDS, CLASS) for name in NAMES]
        readable &= ~((draws[:, :1] < LONE_SHARE) & needs_file)
    return readable


def choose(kinds: tf.Tensor, blueprint: Blueprint, seed: tf.Tensor | None) -> Shown:
    """`kinds` are as `first_kinds` gives them."""
    goes_on = (kinds[:, :-1] != OF_PATH) & (kinds[:, :-1] != OF_CLASS)
    is_leading = tf.math.cumprod(tf.cast(goes_on, tf.int32), 1)
    count = tf.reduce_sum(is_leading, 1)
    readable = _readable(blueprint, tf.size(count), seed)
    is_shown = (is_leading > 0) & tf.gather(readable, tf.maximum(kinds[:, :-1], 0), batch_dims=1)
    has_class = tf.gather(kinds, count, batch_dims=1) == OF_CLASS
    positions = tf.where(is_shown, tf.range(MAX_SURROUNDINGS), -1)
    return Shown(count, positions, has_class, has_class & readable[:, OF_CLASS])
