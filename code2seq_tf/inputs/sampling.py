"""Draws k contexts for each method, from stored records or from `.c2s` lines."""

import re
from typing import NamedTuple

import tensorflow as tf

from code2seq_tf.extraction.contexts import CLASS_PATH
from code2seq_tf.inputs.blueprint import Blueprint

# Of training methods, so that a model can also name a snippet that has no class around it.
HIDDEN_CLASS_SHARE = 0.15


class Sample(NamedTuple):
    """The drawn contexts of a batch, method after method."""

    counts: tf.Tensor  # [batch]
    positions: tf.Tensor  # [batch, k] each one's place in its method's whole list, or -1
    terminals: tf.Tensor  # [terminals] distinct strings
    paths: tf.Tensor  # [paths] distinct strings
    lefts: tf.Tensor  # [contexts] indices into `terminals`
    middles: tf.Tensor  # [contexts] indices into `paths`
    rights: tf.Tensor  # [contexts] indices into `terminals`


def split(strings: tf.Tensor, separator: str) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
    """The parts of all strings, the string of each part, and each string's number of parts.

    An empty separator splits at runs of white space. Any other keeps empty parts.
    """
    indices, values, _ = tf.raw_ops.StringSplitV2(input=strings, sep=separator)
    rows = tf.cast(indices[:, 0], tf.int32)
    return values, rows, count_by(rows, tf.size(strings))


def count_by(rows: tf.Tensor, size: tf.Tensor) -> tf.Tensor:
    return tf.math.unsorted_segment_sum(tf.ones_like(rows), rows, size)


def starts_of(counts: tf.Tensor) -> tf.Tensor:
    return tf.cumsum(counts, exclusive=True)


def _draw(
    totals: tf.Tensor, has_class: tf.Tensor, blueprint: Blueprint, k: int, seed: tf.Tensor | None
) -> tf.Tensor:
    """Positions [batch, k]. Without a seed they are evenly spaced, and so repeatable.

    The class's context comes first in a method. It is drawn unless it is hidden.
    """
    if blueprint.architecture.ablation == "no_random":
        seed = None
    is_hidden = not blueprint.extraction.class_name
    if seed is not None:
        is_hidden |= tf.random.stateless_uniform(tf.shape(totals), seed[::-1]) < HIDDEN_CLASS_SHARE
    skipped = tf.cast(has_class & is_hidden, tf.int32)
    totals = totals - skipped
    ranks = tf.range(k)
    spacing = tf.cast(tf.maximum(totals, k), tf.int64)[:, None]
    positions = tf.cast(tf.cast(ranks, tf.int64) * spacing // k, tf.int32)
    if seed is not None:
        long = tf.where(totals > k)
        sizes = tf.gather_nd(totals, long)
        places = tf.range(tf.maximum(tf.reduce_max(sizes), k))
        keys = tf.random.stateless_uniform([tf.size(sizes), tf.size(places)], seed)
        shows_class = tf.gather_nd(has_class & (skipped == 0), long)
        keys += tf.cast(shows_class[:, None] & (places == 0), tf.float32)
        keys = tf.where(places < sizes[:, None], keys, -1.0)
        drawn = tf.math.top_k(keys, k, sorted=False).indices
        positions = tf.tensor_scatter_nd_update(positions, long, drawn)
    return tf.where(ranks < totals[:, None], positions + skipped[:, None], -1)


def _flatten(positions: tf.Tensor, totals: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """Each drawn context's index among all of the batch's contexts, and its method."""
    drawn = tf.where(positions >= 0)
    indices = tf.gather_nd(positions + starts_of(totals)[:, None], drawn)
    return indices, tf.cast(drawn[:, 0], tf.int32)


def _distinct(strings: tf.Tensor, indices: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """`tf.unique` of `strings[indices]`. Each string is copied and hashed only once."""
    size = tf.size(strings)
    is_used = tf.minimum(count_by(indices, size), 1)
    distinct, numbers = tf.unique(tf.gather(strings, tf.where(is_used)[:, 0]))
    return distinct, tf.gather(numbers, tf.gather(starts_of(is_used), indices))


def from_records(
    records: tf.Tensor, blueprint: Blueprint, k: int, seed: tf.Tensor | None
) -> tuple[Sample, tf.Tensor]:
    """The sample and the targets of serialized `tf.train.Example`s."""
    text = tf.io.FixedLenFeature([], tf.string)
    fields = tf.io.parse_example(
        records, dict.fromkeys(("terminals", "paths", "contexts", "target"), text)
    )
    terminals, _, terminal_counts = split(fields["terminals"], " ")
    paths, _, path_counts = split(fields["paths"], " ")
    planes = tf.io.decode_raw(tf.strings.reduce_join(fields["contexts"]), tf.uint8)
    totals = tf.strings.length(fields["contexts"]) // 6
    path_starts = starts_of(path_counts)
    has_class = tf.gather(paths, path_starts) == CLASS_PATH  # paths are in order of first use
    positions = _draw(totals, has_class, blueprint, k, seed)
    indices, methods = _flatten(positions, 6 * totals)
    cells = indices + tf.range(6)[:, None] * tf.gather(totals, methods)
    low, high = tf.split(tf.cast(tf.gather(planes, cells), tf.int32), 2)
    lefts, middles, rights = tf.unstack(low + 256 * high, 3)
    offsets = tf.gather(starts_of(terminal_counts), methods)
    terminals, ends = _distinct(terminals, tf.concat([lefts + offsets, rights + offsets], 0))
    paths, middles = _distinct(paths, middles + tf.gather(path_starts, methods))
    lefts, rights = tf.split(ends, 2)
    counts = count_by(methods, tf.size(records))
    return Sample(counts, positions, terminals, paths, lefts, middles, rights), fields["target"]


def from_lines(lines: tf.Tensor, blueprint: Blueprint) -> Sample:
    """The sample of `.c2s` lines without labels. A malformed line has no contexts."""
    size = tf.size(lines)
    contexts, _, totals = split(lines, "")
    firsts = tf.gather(tf.concat([contexts, [""]], 0), starts_of(totals))
    is_class = tf.strings.regex_full_match(firsts, f"[^,]*,{re.escape(CLASS_PATH)},[^,]*")
    positions = _draw(
        totals, is_class & (totals > 0), blueprint, blueprint.architecture.contexts, None
    )
    indices, methods = _flatten(positions, totals)
    fields, owners, widths = split(tf.gather(contexts, indices), ",")
    faults = tf.math.unsorted_segment_sum(tf.cast(widths != 3, tf.int32), methods, size)
    positions = tf.where(faults[:, None] == 0, positions, -1)
    kept = tf.where(tf.gather(faults, tf.gather(methods, owners)) == 0)[:, 0]
    lefts, middles, rights = tf.unstack(tf.reshape(kept, [-1, 3]), 3, axis=1)
    terminals, ends = tf.unique(tf.gather(fields, tf.concat([lefts, rights], 0)))
    paths, middles = tf.unique(tf.gather(fields, middles))
    lefts, rights = tf.split(ends, 2)
    counts = tf.reduce_sum(tf.cast(positions >= 0, tf.int32), 1)
    return Sample(counts, positions, terminals, paths, lefts, middles, rights)
