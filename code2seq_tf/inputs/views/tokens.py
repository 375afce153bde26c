"""The tokens view: a method as its first tokens, in order. `--contexts` says how many."""

from collections.abc import Sequence
from typing import Any

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.inputs import ragged
from code2seq_tf.inputs.views.base import Sample, View


class TokenView(View):
    def group_limits(self, recipe: Recipe) -> Sequence[int]:
        return self.most_items // 8, self.most_items * 2 // 5

    def from_records(self, records: tf.Tensor, recipe: Recipe, seed: tf.Tensor | None) -> Sample:
        features = {"tokens": tf.io.FixedLenFeature([], tf.string, "")}
        return self.from_lines(tf.io.parse_example(records, features)["tokens"])

    def from_lines(self, lines: tf.Tensor) -> Sample:
        tokens, methods, totals = ragged.split(lines, "")
        positions = tf.range(tf.size(tokens)) - tf.gather(ragged.starts_of(totals), methods)
        kept = tf.where(positions < self.most_items)[:, 0]
        terminals, numbers = tf.unique(tf.gather(tokens, kept))
        counts = tf.minimum(totals, self.most_items)
        return Sample(counts, tf.gather(positions, kept), terminals, (numbers,))

    def tensors(self, sample: Sample, windows: Sequence[tf.Tensor], node_ids: Any) -> Any:
        """For each group, the terminals [methods, tokens]. Padding is terminal 0."""
        return tuple(ragged.padded(sample.sides[0], window, 0) for window in windows)
