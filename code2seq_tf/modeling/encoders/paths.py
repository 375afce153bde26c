"""Path contexts to vectors (section 3.2 of the paper), with no work done twice in a batch."""

from collections.abc import Sequence

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.tensors import Inputs
from code2seq_tf.modeling.encoders.base import Encoder
from code2seq_tf.modeling.fused import tries
from code2seq_tf.modeling.layers import LSTM, Linear, RMSNorm, SeededDropout, embedding


class PathEncoder(Encoder):
    """Its settings are the flags `node_size`, `path_size` and `ablation`."""

    names_its_weights = True

    def __init__(self, blueprint: Blueprint, recipe: Recipe) -> None:
        super().__init__(blueprint, recipe)
        sizes, precision = blueprint.architecture, recipe.precision
        leaf, path, context = sizes.embedding_size, 2 * sizes.path_size, sizes.context_size
        kinds = len(blueprint.vocabularies.nodes)
        self.nodes = embedding(self, "node_embeddings", kinds, sizes.node_size)
        self.forward = LSTM("path_forward", sizes.node_size, sizes.path_size, precision)
        self.backward = LSTM("path_backward", sizes.node_size, sizes.path_size, precision)
        self.path_norm = RMSNorm("path_norm", path, sizes.layer_norm)
        # W_in, as its three blocks. Each starts as its share of one Glorot-initialised matrix.
        whole = path + 2 * leaf + context
        path_scale, leaf_scale = (((size + context) / whole) ** 0.5 for size in (path, leaf))
        self.from_path = Linear("context_path", path, context, precision, path_scale)
        self.from_left = Linear("context_left", leaf, context, precision, leaf_scale)
        self.from_right = Linear("context_right", leaf, context, precision, leaf_scale)

    def encode(
        self, inputs: Inputs, terminals: tf.Tensor, noise: SeededDropout
    ) -> Sequence[tf.Tensor]:
        view, ablation = inputs.view, self.architecture.ablation
        rate, size = self.recipe.context_dropout, self.architecture.context_size

        if ablation == "no_tokens":
            lefts = rights = tf.zeros([inputs.terminal_count, size])
        else:
            lefts = self.from_left(noise.dropout(terminals, rate))
            rights = self.from_right(noise.dropout(terminals, rate))

        # encode_path(v1 ... vl) = the final states of a BiLSTM over the nodes
        if ablation == "no_ast_nodes":
            paths = tf.zeros([view.path_count, size])
        else:
            forward = tries.final_states(self.forward, self.nodes, view.forward)
            backward = tries.final_states(self.backward, self.nodes, view.backward)
            paths = self.path_norm(tf.concat([forward, backward], 1))  # [paths, 2 * path_size]
            paths = self.from_path(noise.dropout(paths, rate))

        # z = tanh(W_in [path; left; right]), as a sum of three rows.
        # One sum serves all groups. For a group without methods, a sum of its own would have
        # no indices, and TensorFlow then leaves the gradient uninitialised.
        rows = tf.concat([paths, lefts, rights], 0)
        shapes = [tf.shape(group.mask) for group in inputs.groups]
        counts = [shape[0] * shape[1] for shape in shapes]
        z = tf.tanh(
            tf.sparse.segment_sum(rows, view.parts, view.segments, num_segments=sum(counts))
        )
        by_group = tf.split(z, tf.stack(counts), num=len(counts))
        return [
            tf.reshape(part, [shape[0], shape[1], size])
            for part, shape in zip(by_group, shapes, strict=True)
        ]
