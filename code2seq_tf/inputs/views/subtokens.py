"""The subtokens view: a method's tokens split into words, of which `--contexts` are read."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.constants import PLACES_A_LENGTH
from code2seq_tf.inputs import ragged
from code2seq_tf.inputs.tensors import Layout
from code2seq_tf.inputs.views.base import Sample, layout_of
from code2seq_tf.inputs.views.tokens import TokenView


class SubtokenTensors(NamedTuple):
    """A *piece* is one word of one of the batch's distinct tokens: one of `terminal_words`."""

    places: tf.Tensor  # [pieces] each one's place in its token, below PLACES
    pieces: tf.Tensor  # [items]
    positions: tf.Tensor  # [items] from 0 in each method
    layout: Layout


class SubtokenView(TokenView):
    """Behind each word stands its whole token, so the pointer copies as it does from a leaf."""

    def group_limits(self, recipe: Recipe) -> Sequence[int]:
        return [self.most_items * percent // 100 for percent in (12, 25, 45, 70)]

    def from_lines(self, lines: tf.Tensor) -> Sample:
        tokens = super().from_lines(lines)
        _, token_of = self.subtokens(tokens.terminals)
        lengths = ragged.count_by(token_of, tf.size(tokens.terminals))
        starts = ragged.starts_of(lengths)
        places = tf.gather(lengths * PLACES_A_LENGTH - starts, token_of) + ragged.indices(token_of)

        (numbers,) = tokens.sides
        owners, offsets = ragged.runs(tf.gather(lengths, numbers))
        methods = tf.gather(ragged.runs(tokens.counts)[0], owners)
        totals = ragged.count_by(methods, tf.size(lines))
        kept = tf.where(ragged.runs(totals)[1] < self.most_items)[:, 0]
        owners, offsets = tf.gather(owners, kept), tf.gather(offsets, kept)
        behind = tf.gather(numbers, owners)
        return Sample(
            tf.minimum(totals, self.most_items),
            tf.gather(tokens.positions, owners),
            tokens.terminals,
            (behind,),
            (places, tf.gather(starts, behind) + offsets),
        )

    def tensors(self, sample: Sample, windows: Sequence[tf.Tensor], node_ids: Any) -> Any:
        places, pieces = map(ragged.long, sample.details)
        positions = ragged.long(ragged.runs(sample.counts)[1])
        return SubtokenTensors(places, pieces, positions, layout_of(windows))
