"""The tensors that the network reads. Every index is worked out before the step starts.

Indices are int64, because TensorFlow keeps int32 tensors in host memory.

A *word id* is the word's id in the target vocabulary. Words outside it are numbered on from the
vocabulary's end, for this batch alone, so that they can be copied.
"""

from typing import NamedTuple

import tensorflow as tf

from code2seq_tf.inputs.trie import Trie

PLACES = 9 * 9  # a subtoken's position in its leaf, by the leaf's length


class Slots(NamedTuple):
    """What can be copied: each word of each distinct leaf, and an end mark after the leaf."""

    ends: tf.Tensor  # [methods, 2 * contexts] the leaf at each left end, then right end, or -1
    leaves: tf.Tensor  # [methods, slots]
    words: tf.Tensor  # [methods, slots] indices into `Inputs.words`
    places: tf.Tensor  # [methods, slots] below PLACES
    ids: tf.Tensor  # [methods, slots] word ids, or -1 for padding
    previous: tf.Tensor  # [methods, slots] the word id before it in the leaf, or -1
    leaf_count: tf.Tensor  # []


class Group(NamedTuple):
    """Methods of like size, padded to the largest of them."""

    mask: tf.Tensor  # [methods, contexts] 1 for a real context
    slots: Slots | tuple[()]


class Inputs(NamedTuple):
    words: tf.Tensor  # [words] source vocabulary ids of the batch's distinct subtokens
    terminal_words: tf.Tensor  # [n] indices into `words`, terminal after terminal
    terminal_of: tf.Tensor  # [n] the terminal of each
    terminal_count: tf.Tensor  # []
    forward: Trie
    backward: Trie
    parts: tf.Tensor  # [3 * contexts] each one's rows in the paths, then lefts, then rights
    segments: tf.Tensor  # [3 * contexts] each part's context, in the groups' masks laid end to end
    groups: tuple[Group, ...]


class Layout(NamedTuple):
    """Moves decoder rows, one for each word being written, to their methods' groups and back."""

    spread: tuple[tf.Tensor, ...]  # for each group, [methods, queries] rows from 1, or 0 for none
    collect: tf.Tensor  # [rows] places in the groups' flattened concat


class Targets(NamedTuple):
    """The real decoder steps, step after step. A method drops out when its name has ended."""

    previous: tf.Tensor  # [rows] word ids
    wanted: tf.Tensor  # [rows] word ids
    parents: tuple[tf.Tensor, ...]  # for each step, its rows' places in the step before
    layouts: tuple[Layout, ...]  # one for each step with input feeding, or else one for all


class Batch(NamedTuple):
    inputs: Inputs
    targets: Targets
