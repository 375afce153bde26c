"""What every view provides."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.inputs.blueprint import Blueprint


class Sample(NamedTuple):
    """The items that are read of a batch's methods, method after method."""

    counts: tf.Tensor  # [batch]
    positions: tf.Tensor  # [items] each one's place in its method's line
    terminals: tf.Tensor  # [terminals] distinct strings
    sides: tuple[tf.Tensor, ...]  # one or two of [items]: the terminals behind each item
    details: Any = ()  # whatever else the view's own `tensors` needs


class View:
    def __init__(self, blueprint: Blueprint) -> None:
        self.blueprint = blueprint

    @property
    def most_items(self) -> int:
        """The most items that `from_lines` gives for a method."""
        return self.blueprint.architecture.contexts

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
