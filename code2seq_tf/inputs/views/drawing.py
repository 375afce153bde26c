"""Draws k of each method's contexts (section 3.2 of the paper)."""

import tensorflow as tf

from code2seq_tf.inputs import ragged
from code2seq_tf.inputs.views.surroundings import Shown


def _strata(totals: tf.Tensor, k: int) -> tf.Tensor:
    """The bounds [batch, k + 1] of k equal runs of each method's contexts."""
    spacing = ragged.long(tf.maximum(totals, k))[:, None]
    return tf.cast(tf.range(k + 1, dtype=tf.int64) * spacing // k, tf.int32)


def _stratified(totals: tf.Tensor, k: int, keeps_first: tf.Tensor, seed: tf.Tensor) -> tf.Tensor:
    """One context from each run, so that no part of a long method is missed."""
    bounds = _strata(totals, k)
    sizes = bounds[:, 1:] - bounds[:, :-1]
    offsets = tf.random.stateless_uniform(tf.shape(sizes), seed, 0, 2**30, tf.int32) % sizes
    is_kept = keeps_first[:, None] & (tf.range(k) == 0)
    return bounds[:, :-1] + tf.where(is_kept, 0, offsets)


def _uniform(totals: tf.Tensor, k: int, keeps_first: tf.Tensor, seed: tf.Tensor) -> tf.Tensor:
    """Any k contexts, as in the paper."""
    long_methods = tf.where(totals > k)
    sizes = tf.gather_nd(totals, long_methods)
    places = tf.range(tf.maximum(tf.reduce_max(sizes), k))
    keys = tf.random.stateless_uniform([tf.size(sizes), tf.size(places)], seed)
    keys += tf.cast(tf.gather_nd(keeps_first, long_methods)[:, None] & (places == 0), tf.float32)
    keys = tf.where(places < sizes[:, None], keys, -1.0)
    drawn = tf.math.top_k(keys, k, sorted=False).indices
    return tf.tensor_scatter_nd_update(_strata(totals, k)[:, :-1], long_methods, drawn)


def draw(
    totals: tf.Tensor, k: int, keeps_first: tf.Tensor, way: str, seed: tf.Tensor | None
) -> tf.Tensor:
    """Positions [batch, k] below `totals`, padded with -1.

    Args:
        keeps_first: [batch] Whether position 0 must be among them.
        way: "uniform" or "stratified". Without a seed, the positions are evenly spaced.
    """
    if seed is None:
        positions = _strata(totals, k)[:, :-1]
    elif way == "stratified":
        positions = _stratified(totals, k, keeps_first, seed)
    else:
        positions = _uniform(totals, k, keeps_first, seed)
    return tf.where(tf.range(k) < totals[:, None], positions, -1)


def positions(
    shown: Shown, totals: tf.Tensor, k: int, way: str = "uniform", seed: tf.Tensor | None = None
) -> tf.Tensor:
    """The contexts to read, out of lines with `totals` of them, padded with -1.

    The class's name is one of the k, and is always drawn. Other surroundings come on top.
    """
    first = shown.count + tf.cast(shown.has_class & ~shown.shows_class, tf.int32)
    drawn = draw(totals - first, k, shown.shows_class, way, seed)
    return tf.concat([shown.positions, tf.where(drawn >= 0, drawn + first[:, None], -1)], 1)
