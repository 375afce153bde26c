"""The tree view: a method's first `--contexts` syntax nodes in pre-order.

In a line each node is `label,parent,terminal`. The parent is a position in the line, or -1.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.inputs import ragged
from code2seq_tf.inputs.tensors import Layout
from code2seq_tf.inputs.views.base import Sample, View, layout_of

CHILD_INDICES = 4  # later children share the last index, as they do in a path
_NODE = "[^,]+,(-1|[0-9]{1,9}),[^,]*"


class _Nodes(NamedTuple):
    labels: tf.Tensor  # [items] strings, or their ids
    parents: tf.Tensor  # [items] items; a root is its own parent
    terminals: tf.Tensor  # [items] an inner node has the empty terminal


class Trees(NamedTuple):
    """One group's trees. Each field is [methods, items], and a parent comes before its children."""

    labels: tf.Tensor  # ids in the vocabulary of nodes; 0 for padding
    parents: tf.Tensor  # places among the method's items; -1 for the root and for padding
    terminals: tf.Tensor  # 0 for padding


class Levels(NamedTuple):
    """The nodes of all the batch's trees, level after level, from the roots down."""

    labels: tf.Tensor  # [nodes] ids
    child_indices: tf.Tensor  # [nodes]
    terminals: tf.Tensor  # [nodes]
    parents: tf.Tensor  # [nodes] each one's parent's place in the level above
    sizes: tf.Tensor  # [levels]
    layout: Layout


class TreeTensors(NamedTuple):
    trees: tuple[Trees, ...]  # one for each group
    levels: Levels | tuple[()]  # only for an encoder with the setting `levels`, which limits them


class TreeView(View):
    def group_limits(self, recipe: Recipe) -> Sequence[int]:
        return self.most_items // 8, self.most_items * 2 // 5

    def from_records(self, records: tf.Tensor, recipe: Recipe, seed: tf.Tensor | None) -> Sample:
        text = tf.io.FixedLenFeature([], tf.string)
        numbers = tf.io.VarLenFeature(tf.int64)
        features = {"tree_labels": text, "tree_terminals": text, "tree_parents": numbers}
        fields = tf.io.parse_example(records, features)
        labels, _, totals = ragged.split(fields["tree_labels"], " ")
        terminals, _, _ = ragged.split(fields["tree_terminals"], " ")
        columns = labels, tf.cast(fields["tree_parents"].values, tf.int32), terminals
        kept = tf.where(ragged.runs(totals)[1] < self.most_items)[:, 0]
        counts = tf.minimum(totals, self.most_items)
        return self._sample(counts, *(tf.gather(column, kept) for column in columns))

    def from_lines(self, lines: tf.Tensor) -> Sample:
        nodes, _, totals = ragged.split(lines, "")
        nodes = tf.gather(nodes, tf.where(ragged.runs(totals)[1] < self.most_items)[:, 0])
        counts = tf.minimum(totals, self.most_items)
        methods, positions = ragged.runs(counts)

        is_node = tf.strings.regex_full_match(nodes, _NODE)
        fields = ragged.split(tf.where(is_node, nodes, ",0,"), ",")[0]
        labels, numbers, terminals = tf.unstack(tf.reshape(fields, [-1, 3]), 3, axis=1)
        parents = tf.strings.to_number(numbers, tf.int32)
        is_node &= (parents < positions) & ((parents >= 0) | (positions == 0))
        faults = tf.math.unsorted_segment_sum(tf.cast(~is_node, tf.int32), methods, tf.size(lines))
        kept = tf.where(tf.gather(faults, methods) == 0)[:, 0]
        columns = (tf.gather(column, kept) for column in (labels, parents, terminals))
        return self._sample(tf.where(faults == 0, counts, 0), *columns)

    def _sample(
        self, counts: tf.Tensor, labels: tf.Tensor, parents: tf.Tensor, words: tf.Tensor
    ) -> Sample:
        """Behind a node stand the first and the last leaf below it, which can be copied."""
        _, positions = ragged.runs(counts)
        nodes, size = ragged.indices(positions), tf.size(positions)
        parents = nodes - positions + tf.maximum(parents, 0)
        terminals, numbers = tf.unique(words)
        last_children = tf.maximum(tf.math.unsorted_segment_max(nodes, parents, size), nodes)
        first_children = tf.where(last_children > nodes, nodes + 1, nodes)
        sides = tuple(
            tf.gather(numbers, self._follow(children)[0])
            for children in (first_children, last_children)
        )
        return Sample(counts, positions, terminals, sides, _Nodes(labels, parents, numbers))

    def _follow(self, links: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        """Where each node's links end, at a node that links to itself, and after how many."""
        distances = tf.cast(links != ragged.indices(links), tf.int32)
        for _ in range(self.most_items.bit_length()):  # each round doubles the reach
            distances += tf.gather(distances, links)
            links = tf.gather(links, links)
        return links, distances

    def tensors(self, sample: Sample, windows: Sequence[tf.Tensor], node_ids: Any) -> TreeTensors:
        labels, parents, terminals = sample.details
        labels = node_ids.lookup(labels)
        above = tf.where(sample.positions > 0, tf.gather(sample.positions, parents), -1)
        columns = (labels, 0), (above, -1), (terminals, 0)
        trees = tuple(
            Trees(*(ragged.padded(column, window, padding) for column, padding in columns))
            for window in windows
        )
        if "levels" not in self.blueprint.encoder_settings:
            return TreeTensors(trees, ())
        return TreeTensors(trees, self._levels(_Nodes(labels, parents, terminals), windows))

    def _levels(self, nodes: _Nodes, windows: Sequence[tf.Tensor]) -> Levels:
        labels, parents, terminals = nodes
        nodes, last = ragged.indices(parents), self.blueprint.encoder_settings["levels"] - 1
        _, depths = self._follow(parents)
        # A node below the last level moves up to it, and so none is lost.
        anchors, _ = self._follow(tf.where(depths >= last, parents, nodes))
        levels = tf.minimum(depths, last)
        sizes = ragged.count_by(levels, last + 1)
        order = _sorted_by(levels)
        places = tf.math.invert_permutation(order)
        in_level = places - tf.gather(ragged.starts_of(sizes), levels)
        above = tf.gather(in_level, tf.where(depths > last, anchors, parents))

        families = tf.where(depths > 0, parents, tf.size(nodes) + nodes)  # a root has no sibling
        ranks = ragged.runs(ragged.count_by(families, 2 * tf.size(nodes)))[1]
        ranks = tf.gather(ranks, tf.math.invert_permutation(_sorted_by(families)))
        columns = labels, tf.minimum(ranks, CHILD_INDICES - 1), terminals, above
        labels, child_indices, terminals, above = (
            ragged.long(tf.gather(column, order)) for column in columns
        )
        layout = layout_of([ragged.padded(places, window, -1) for window in windows])
        return Levels(labels, child_indices, terminals, above, sizes, layout)


def _sorted_by(keys: tf.Tensor) -> tf.Tensor:
    """A stable argsort that also takes an empty tensor."""
    return tf.math.top_k(-keys, tf.size(keys)).indices
