"""Which of a method's surroundings are read. They stand first among a line's contexts."""

from typing import NamedTuple

import tensorflow as tf

from code2seq_tf.config import FILE_KINDS, KINDS, MAX_SURROUNDINGS
from code2seq_tf.extraction.contexts import CLASS, CLASS_MIDDLE
from code2seq_tf.inputs import ragged
from code2seq_tf.inputs.blueprint import Blueprint

# Training hides some surroundings, so that a model can also name a method that lacks them.
LONE_SHARE = 0.1  # of methods, which are shown with no file around them
HIDDEN_KIND_SHARE = 0.05  # of methods, for each kind by itself
HIDDEN_CLASS_SHARE = 0.15

_NAMES = (*KINDS, "a kind from a later release", CLASS)
_UNKNOWN, _CLASS, _PATH = len(KINDS), len(KINDS) + 1, -1


class Shown(NamedTuple):
    count: tf.Tensor  # [batch] the surroundings before the class's name, shown or not
    positions: tf.Tensor  # [batch, MAX_SURROUNDINGS] those that are shown, and -1 for the others
    has_class: tf.Tensor  # [batch] whether the class's name comes next
    shows_class: tf.Tensor  # [batch]


def _kinds(middles: tf.Tensor) -> tf.Tensor:
    """The place of each context's kind in `_NAMES`, or `_PATH`."""
    middles, numbers = tf.unique(middles)
    labels, _, counts = ragged.split(middles, "|")
    firsts = tf.gather(labels, ragged.starts_of(counts))
    matches = firsts[:, None] == [f"@{kind}" for kind in KINDS]
    kinds = tf.where(tf.strings.substr(middles, 0, 1) == "@", _UNKNOWN, _PATH)
    kinds = tf.where(tf.reduce_any(matches, 1), tf.argmax(matches, 1, tf.int32), kinds)
    return tf.gather(tf.where(middles == CLASS_MIDDLE, _CLASS, kinds), numbers)


def _readable(blueprint: Blueprint, size: tf.Tensor, seed: tf.Tensor | None) -> tf.Tensor:
    """[batch, kinds]: whether each method may show each kind."""
    readable = tf.tile([[name in blueprint.kinds for name in _NAMES]], [size, 1])
    if seed is None:
        return readable
    chances = tf.random.stateless_uniform([size, len(_NAMES) + 1], seed)
    shares = [HIDDEN_CLASS_SHARE if name == CLASS else HIDDEN_KIND_SHARE for name in _NAMES]
    readable &= chances[:, 1:] >= shares
    if blueprint.extraction.surroundings:
        needs_file = [name in (*FILE_KINDS, CLASS) for name in _NAMES]
        readable &= ~((chances[:, :1] < LONE_SHARE) & needs_file)
    return readable


def choose(
    middles: tf.Tensor, counts: tf.Tensor, blueprint: Blueprint, seed: tf.Tensor | None
) -> Shown:
    """`middles` are those of each method's first contexts, of which it has `counts`."""
    firsts = ragged.window(ragged.starts_of(counts), counts, MAX_SURROUNDINGS + 1)
    kinds = tf.cast(ragged.padded(_kinds(middles), firsts, _PATH), tf.int32)
    goes_on = (kinds[:, :-1] != _PATH) & (kinds[:, :-1] != _CLASS)
    is_leading = tf.math.cumprod(tf.cast(goes_on, tf.int32), 1)
    count = tf.reduce_sum(is_leading, 1)
    readable = _readable(blueprint, tf.size(counts), seed)
    is_shown = (is_leading > 0) & tf.gather(readable, tf.maximum(kinds[:, :-1], 0), batch_dims=1)
    has_class = tf.gather(kinds, count, batch_dims=1) == _CLASS
    positions = tf.where(is_shown, tf.range(MAX_SURROUNDINGS), -1)
    return Shown(count, positions, has_class, has_class & readable[:, _CLASS])
