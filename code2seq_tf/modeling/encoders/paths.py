"""Path contexts to vectors (section 3.2 of the paper), with no work done twice in a batch."""

from typing import NamedTuple

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.tensors import Group, Inputs
from code2seq_tf.inputs.trie import Trie
from code2seq_tf.inputs.vocabulary import UNKNOWN_ID
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.modeling.layers import LSTM, Linear, Norm, dropout, embedding


class Encoded(NamedTuple):
    contexts: tuple[tf.Tensor, ...]  # z for each group, [methods, contexts, size]; padding is 0
    words: tf.Tensor  # [words, embedding] the embeddings of the batch's distinct subtokens
    groups: tuple[Group, ...]


def read_paths(lstm: LSTM, nodes: tf.Tensor, trie: Trie) -> tf.Tensor:
    """Each path's final h. A prefix that many paths share is read once."""
    table = lstm.project(nodes)  # [kinds of node, 4 * size]
    carried, cells = [tf.zeros([1, 4 * lstm.size])], [tf.zeros([1, lstm.size])]
    for level in trie.inner:
        gates = tf.gather(table, level.nodes) + tf.gather(carried[-1], level.parents)
        hidden, cell = lstm.advance(gates, tf.gather(cells[-1], level.parents))
        carried.append(lstm.from_state(hidden))
        cells.append(cell)
    last = trie.last
    gates = tf.gather(table, last.nodes) + tf.gather(tf.concat(carried, 0), last.parents)
    return lstm.advance(gates, tf.gather(tf.concat(cells, 0), last.parents))[0]


class Encoder(keras.layers.Layer):
    def __init__(self, blueprint: Blueprint, recipe: Recipe) -> None:
        super().__init__(name="encoder")
        sizes, words, precision = blueprint.architecture, blueprint.vocabularies, recipe.precision
        self.architecture, self.recipe = sizes, recipe
        self.subtokens = embedding(
            self, "source_embeddings", len(words.source), sizes.embedding_size
        )
        self.nodes = embedding(self, "node_embeddings", len(words.nodes), sizes.node_size)
        self.forward = LSTM("path_forward", sizes.node_size, sizes.path_size, precision)
        self.backward = LSTM("path_backward", sizes.node_size, sizes.path_size, precision)
        self.path_norm = Norm("path_norm", 2 * sizes.path_size, sizes.layer_norm)
        self.leaf_norm = Norm("leaf_norm", sizes.embedding_size, sizes.layer_norm)
        # W_in, as its three blocks
        self.from_path = Linear("context_path", 2 * sizes.path_size, sizes.context_size, precision)
        self.from_left = Linear("context_left", sizes.embedding_size, sizes.context_size, precision)
        self.from_right = Linear(
            "context_right", sizes.embedding_size, sizes.context_size, precision
        )
        for block in (self.from_path, self.from_left, self.from_right):
            # Start each as its share of one Glorot-initialised matrix.
            whole = 2 * sizes.path_size + 2 * sizes.embedding_size + sizes.context_size
            block.kernel.assign(block.kernel * (sum(block.kernel.shape) / whole) ** 0.5)

    def call(self, inputs: Inputs, training: bool = False) -> Encoded:
        ablation, rate = self.architecture.ablation, self.recipe.context_dropout
        size = self.architecture.context_size

        # encode_token: the sum of the subtokens' embeddings
        ids = inputs.words
        if training and self.recipe.hide_words:
            hidden = tf.random.uniform(tf.shape(ids)) < self.recipe.hide_words
            ids = tf.where(hidden, tf.constant(UNKNOWN_ID, ids.dtype), ids)
        words = tf.gather(self.subtokens, ids)
        if ablation == "no_tokens":
            lefts = rights = tf.zeros([inputs.terminal_count, size])
        else:
            leaves = tf.sparse.segment_sum(
                words, inputs.terminal_words, inputs.terminal_of, num_segments=inputs.terminal_count
            )
            leaves = self.leaf_norm(leaves)  # [terminals, embedding]
            lefts = self.from_left(dropout(leaves, rate, training))
            rights = self.from_right(dropout(leaves, rate, training))

        # encode_path: the final states of a BiLSTM over the nodes
        if ablation == "no_ast_nodes":
            paths = tf.zeros([tf.size(inputs.forward.last.nodes), size])
        else:
            forward = read_paths(self.forward, self.nodes, inputs.forward)
            backward = read_paths(self.backward, self.nodes, inputs.backward)
            paths = self.path_norm(tf.concat([forward, backward], 1))  # [paths, 2 * path_size]
            paths = self.from_path(dropout(paths, rate, training))

        # z = tanh(W_in [path; left; right]), as a sum of three rows
        rows = tf.concat([paths, lefts, rights], 0)
        # One sum serves all groups. For a group without methods, a sum of its own would have
        # no indices, and TensorFlow then leaves the gradient uninitialised.
        masks = [group.mask for group in inputs.groups]
        counts = [tf.size(mask) for mask in masks]
        z = tf.tanh(
            tf.sparse.segment_sum(rows, inputs.parts, inputs.segments, num_segments=sum(counts))
        )
        contexts = tuple(
            tf.reshape(part, [tf.shape(mask)[0], tf.shape(mask)[1], size])
            for part, mask in zip(tf.split(z, tf.stack(counts), num=len(masks)), masks, strict=True)
        )
        return Encoded(contexts, words, inputs.groups)
