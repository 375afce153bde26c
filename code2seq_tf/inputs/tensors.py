"""The tensors that the network reads. Every index is worked out before the step starts.

Indices are int64, because TensorFlow keeps int32 tensors in host memory.

An *item* is what an encoder makes one vector of, such as a path context or a token. A *leaf* is a
distinct terminal of one method. A *word id* is the word's id in the target vocabulary. Words
outside it get ids past the vocabulary's end, for this batch alone, so that they can be
copied.
"""

from typing import Any, NamedTuple

import tensorflow as tf


class Sources(NamedTuple):
    """Which source words stand behind each item. A *slot* is one word of a leaf, or the end mark
    after the leaf: all that can be copied."""

    behind: tf.Tensor  # [methods, sides, items] the one or two leaves behind each item, or -1
    leaves: tf.Tensor  # [methods, slots]
    words: tf.Tensor  # [methods, slots] indices into `Inputs.words`
    places: tf.Tensor  # [methods, slots] below PLACES
    ids: tf.Tensor  # [methods, slots] word ids, or -1 for padding
    previous: tf.Tensor  # [methods, slots] the word id before it in the leaf, or -1
    leaf_count: tf.Tensor  # []


class Group(NamedTuple):
    """Methods of like size, padded to the largest of them."""

    mask: tf.Tensor  # [methods, items] 1 for a real item
    sources: Sources | tuple[()]  # empty for a model that does not copy


class Inputs(NamedTuple):
    words: tf.Tensor  # [words] source vocabulary ids of the batch's distinct subtokens
    terminal_words: tf.Tensor  # [n] indices into `words`, terminal after terminal
    terminal_of: tf.Tensor  # [n] the terminal of each
    terminal_count: tf.Tensor  # []
    view: Any  # what the view's `tensors` returns
    groups: tuple[Group, ...]
    seed: tf.Tensor  # [2] for dropout, so that a step depends on its batch alone


class Layout(NamedTuple):
    """Where the decoder's rows, one for each word being written, stand among their methods."""

    rows: tuple[tf.Tensor, ...]  # for each group, [methods, queries] rows from 1, or 0 for none
    places: tf.Tensor  # [rows] each row's place in those tensors, flattened and laid end to end
    busy: tuple[tf.Tensor, ...] = ()  # for each group, [] its methods up to the last with a row


class Targets(NamedTuple):
    """The real decoder steps, step after step. A method drops out when its name has ended."""

    previous: tf.Tensor  # [rows] word ids
    distinct: tf.Tensor  # [words] the word ids in `previous`, each once
    numbers: tf.Tensor  # [rows] `previous`, as indices into `distinct`
    wanted: tf.Tensor  # [rows] word ids
    parents: tuple[tf.Tensor, ...]  # for each step, its rows' places in the step before
    layouts: tuple[Layout, ...]  # one for each step with input feeding, or else one for all


class Batch(NamedTuple):
    inputs: Inputs
    targets: Targets


class Prefixes(NamedTuple):
    """A batch's paths in one direction, as a trie, so that an LSTM reads each prefix only once."""

    # For each length, [prefixes, 2] the row of the prefix that is one shorter, and the last node.
    levels: tuple[tf.Tensor, ...]
    ends: tf.Tensor  # [paths, 2] the level and the row of each whole path

    def places(self) -> tf.Tensor:
        """[paths] where each path is, with the rows of all levels laid end to end."""
        starts = tf.cumsum([tf.shape(rows, tf.int64)[0] for rows in self.levels], exclusive=True)
        level, row = tf.unstack(self.ends, 2, axis=1)
        return tf.gather(starts, tf.maximum(level, 0)) + row


class Padded(NamedTuple):
    """A batch of path contexts for the compiled step. Its shapes are fixed, and padding is -1."""

    middles: tf.Tensor  # [methods, items] each context's path
    ends: tf.Tensor  # [methods, 2, items] its left and its right row in `terminals`
    behind: tf.Tensor  # [methods, 2, items] the same two in `leaves`; empty without copying
    targets: tf.Tensor  # [methods, steps] word ids, with the end mark
    forward: Prefixes
    backward: Prefixes
    terminals: tf.Tensor  # [terminals, leaf_words] rows in `words`
    words: tf.Tensor  # [words, 3] the source id, the word id, and 1 if it can be copied
    leaves: tf.Tensor  # [leaves, 2] the method and the terminal; empty without copying
    written: tf.Tensor  # [rows] the cells of `targets` that are no padding
    seed: tf.Tensor  # [2] for dropout
