"""Two views of path contexts in which neither a leaf nor a path is split into its parts."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.extraction.contexts import METHOD_NAME
from code2seq_tf.inputs import ragged
from code2seq_tf.inputs.tensors import Layout
from code2seq_tf.inputs.views.base import Sample, layout_of
from code2seq_tf.inputs.views.paths import PathView


class WholePathTensors(NamedTuple):
    buckets: tf.Tensor  # [paths] the hash of each distinct path
    paths: tf.Tensor  # [contexts] indices into `buckets`
    lefts: tf.Tensor  # [contexts] terminals
    rights: tf.Tensor  # [contexts] terminals
    layout: Layout


class FactorTensors(NamedTuple):
    ends: tf.Tensor  # [contexts] the terminal at the other end from the name
    buckets: tf.Tensor  # [contexts, 2] the hash of the path with that end, and of the path alone
    layout: Layout


class WholePathView(PathView):
    def _hashed(self, strings: tf.Tensor) -> tf.Tensor:
        return tf.strings.to_hash_bucket_fast(strings, self.blueprint.encoder_settings["buckets"])

    def tensors(self, sample: Sample, windows: Sequence[tf.Tensor], node_ids: Any) -> Any:
        paths, lefts, rights = map(ragged.long, (sample.details.numbers, *sample.sides))
        buckets = self._hashed(sample.details.paths)
        return WholePathTensors(buckets, paths, lefts, rights, layout_of(windows))


class NamePathView(WholePathView):
    """Only the contexts that end at the method's name. To a CRF the others are constants."""

    def group_limits(self, recipe: Recipe) -> Sequence[int]:
        return (16,)

    def from_records(self, records: tf.Tensor, recipe: Recipe, seed: tf.Tensor | None) -> Sample:
        return _at_name(super().from_records(records, recipe, seed))

    def from_lines(self, lines: tf.Tensor) -> Sample:
        return _at_name(super().from_lines(lines))

    def tensors(self, sample: Sample, windows: Sequence[tf.Tensor], node_ids: Any) -> Any:
        (ends,), paths = sample.sides, sample.details
        pairs = tf.strings.join([paths, tf.gather(sample.terminals, ends)], ",")
        buckets = self._hashed(tf.stack([pairs, paths], 1))
        return FactorTensors(ragged.long(ends), buckets, layout_of(windows))


def _at_name(sample: Sample) -> Sample:
    """Each kept context's other end, and as the details its path, marked with its direction.

    A method in which no context reaches the name keeps its first, so that it gets an answer.
    """
    (lefts, rights), size = sample.sides, tf.size(sample.counts)
    methods, numbers = ragged.runs(sample.counts)
    is_name = sample.terminals == METHOD_NAME
    ends_at_name = tf.gather(is_name, rights)
    is_kept = tf.gather(is_name, lefts) | ends_at_name
    found = tf.math.unsorted_segment_sum(tf.cast(is_kept, tf.int32), methods, size)
    kept = tf.where(is_kept | ((tf.gather(found, methods) == 0) & (numbers == 0)))[:, 0]

    others = tf.gather(tf.where(ends_at_name, lefts, rights), kept)
    terminals, ends = ragged.distinct(sample.terminals, others)
    paths = tf.gather(sample.details.paths, tf.gather(sample.details.numbers, kept))
    paths = tf.strings.join([tf.where(tf.gather(ends_at_name, kept), "<", ">"), paths])
    counts = ragged.count_by(tf.gather(methods, kept), size)
    return Sample(counts, tf.gather(sample.positions, kept), terminals, (ends,), paths)
