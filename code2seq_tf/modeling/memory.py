"""What an encoder returns. The decoder, the pointer and the search know nothing else of it."""

from typing import NamedTuple

import tensorflow as tf

from code2seq_tf.inputs.tensors import Group


class Memory(NamedTuple):
    """A batch's methods come in groups of like size, so that little of it is padding."""

    vectors: tuple[tf.Tensor, ...]  # for each group, [methods, items, size]: the paper's z
    groups: tuple[Group, ...]  # each one's mask, and the source words behind its vectors
    words: tf.Tensor  # [words, embedding] the embeddings of those source words
