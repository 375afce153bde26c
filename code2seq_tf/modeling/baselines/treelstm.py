"""The child-sum TreeLSTM (Tai et al., 2015, equations 2 to 8). The decoder is code2seq's.

One step computes a whole level of all the batch's trees, from the deepest level to the roots.
"""

from collections.abc import Sequence

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.tensors import Inputs
from code2seq_tf.inputs.views.tree import CHILD_INDICES
from code2seq_tf.modeling.encoders.base import Encoder
from code2seq_tf.modeling.encoders.declarations import BUILT_IN
from code2seq_tf.modeling.fused import layouts
from code2seq_tf.modeling.fused.layouts import take
from code2seq_tf.modeling.layers import Linear, SeededDropout, embedding


class TreeLSTM(Encoder):
    names_its_weights = True
    Settings = BUILT_IN["treelstm"].Settings

    def __init__(self, blueprint: Blueprint, recipe: Recipe) -> None:
        super().__init__(blueprint, recipe)
        sizes, precision = self.architecture, recipe.precision
        size, kinds = sizes.context_size, len(blueprint.vocabularies.nodes)
        self.nodes = embedding(self, "node_embeddings", kinds, sizes.node_size)
        self.children = embedding(self, "child_embeddings", CHILD_INDICES, sizes.node_size)
        # The gates are in the order i, u, o, f.
        self.from_node = Linear("tree_node", sizes.node_size, 4 * size, precision, scale=4)
        self.from_leaf = Linear("tree_leaf", sizes.embedding_size, 4 * size, precision)
        self.u_iuo = Linear("tree_state", size, 3 * size, precision)
        self.u_f = Linear("tree_forget", size, size, precision)
        self.bias = self.add_weight("tree_bias", (4 * size,), initializer="zeros")

    def encode(
        self, inputs: Inputs, terminals: tf.Tensor, noise: SeededDropout
    ) -> Sequence[tf.Tensor]:
        view, levels = inputs.view.levels, self.settings.levels
        size = self.architecture.context_size
        # W x + b, where x is a node's label with its index among its siblings, and its terminal.
        kinds = tf.reshape(self.nodes[:, None] + self.children, [-1, self.architecture.node_size])
        by_kind = tf.nn.bias_add(self.from_node(kinds), self.bias)
        by_terminal = self.from_leaf(noise.dropout(terminals, self.recipe.context_dropout))
        numbers = view.labels * CHILD_INDICES + view.child_indices
        x_iuo, x_f = (
            tf.split(
                take(by_kind[:, gates], numbers) + take(by_terminal[:, gates], view.terminals),
                view.sizes,
                num=levels,
            )
            for gates in (slice(3 * size), slice(3 * size, None))
        )

        states, h, c = [], None, None
        ends = tf.cumsum(view.sizes)
        for level in reversed(range(levels)):
            gates, kept = x_iuo[level], 0.0
            if level + 1 < levels:
                parents, count = view.parents[ends[level] : ends[level + 1]], view.sizes[level]
                gates += self.u_iuo(tf.math.unsorted_segment_sum(h, parents, count))
                f = tf.sigmoid(take(x_f[level], parents) + self.u_f(h))  # one for each child
                kept = tf.math.unsorted_segment_sum(f * c, parents, count)
            i, u, o = tf.split(gates, 3, axis=1)
            c = tf.sigmoid(i) * tf.tanh(u) + kept
            h = tf.sigmoid(o) * tf.tanh(c)
            states.append(h)
        return layouts.by_method(tf.reshape(tf.concat(states[::-1], 0), [-1, size]), view.layout)
