"""What every view provides."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.inputs import ragged
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.tensors import Layout
from code2seq_tf.inputs.vocabulary import has_whole_leaves


class Sample(NamedTuple):
    """The items that are read of a batch's methods, method after method."""

    counts: tf.Tensor  # [batch]
    positions: tf.Tensor  # [items] each one's place in its method's line
    terminals: tf.Tensor  # [terminals] distinct strings
    sides: tuple[tf.Tensor, ...]  # one or two of [items]: the terminals behind each item
    details: Any = ()  # whatever else the view's own `tensors` needs


def layout_of(windows: Sequence[tf.Tensor]) -> Layout:
    """For an encoder that makes one row for each item: where the rows stand in the groups."""
    flat = ragged.long(tf.concat([tf.reshape(window, [-1]) for window in windows], 0))
    places = tf.where(flat >= 0)[:, 0]
    order = tf.math.invert_permutation(tf.gather(flat, places))
    return Layout(tuple(ragged.long(window) + 1 for window in windows), tf.gather(places, order))


class View:
    def __init__(self, blueprint: Blueprint) -> None:
        self.blueprint = blueprint

    @property
    def most_items(self) -> int:
        """The most items that `from_lines` gives for a method."""
        return self.blueprint.architecture.contexts

    def subtokens(self, terminals: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        """The first `leaf_words` subtokens of each terminal, and the terminal of each."""
        architecture = self.blueprint.architecture
        if has_whole_leaves(architecture, self.blueprint.view):
            return terminals, ragged.indices(terminals)
        words, terminal_of, _ = ragged.first_words(terminals, architecture.leaf_words)
        return words, terminal_of

    def group_limits(self, recipe: Recipe) -> Sequence[int]:
        """The item counts at which a training batch is cut into groups, to save padding."""
        raise NotImplementedError

    def from_records(self, records: tf.Tensor, recipe: Recipe, seed: tf.Tensor | None) -> Sample:
        """Reads serialized `tf.train.Example`s. Without a seed, nothing is left to chance."""
        raise NotImplementedError

    def from_lines(self, lines: tf.Tensor) -> Sample:
        """Reads the strings that `Blueprint.line` makes. A malformed one has no items."""
        raise NotImplementedError

    def tensors(self, sample: Sample, windows: Sequence[tf.Tensor], node_ids: Any) -> Any:
        """What the encoder gets as `Inputs.view`.

        Args:
            windows: For each group, the items [methods, items] of `sample`, padded with -1.
            node_ids: The lookup table of the nodes' vocabulary.
        """
        raise NotImplementedError
