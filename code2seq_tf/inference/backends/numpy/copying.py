"""Traces a copied word back through the pointer to the contexts that it came from."""

import numpy as np

from code2seq_tf.inference.backends.numpy.features import Ids
from code2seq_tf.inference.backends.numpy.network import Floats, Memory, Network, sum_by
from code2seq_tf.inputs.vocabulary import END_ID


def shares_of_ends(network: Network, memory: Memory, ids: Ids) -> Floats:
    """The part of each word's probability that is copied from each context's left and right end.

    `ids` are the words [methods, steps], and the result is [methods, steps, 2, contexts]. The
    pointer copies from a leaf, whose weight is the sum of the attention on the ends that spell
    it. So a leaf's part is shared out between those ends by their attention.
    """
    slots, (methods, contexts) = memory.slots, memory.is_real.shape
    shares = np.zeros((*ids.shape, 2, contexts), np.float32)
    if not memory.is_real.any():
        return shares
    leaves, is_real = int(slots.ends.max()) + 1, np.tile(memory.is_real, 2)[:, None]

    def at_ends(of_leaves: Floats) -> Floats:
        return np.take_along_axis(of_leaves, slots.ends[:, None], -1)  # [methods, 1, 2 * contexts]

    previous, state = np.full((methods, 1), END_ID), network.start(memory)
    for step, wanted in enumerate(ids.T):
        result = network.step(previous, state, memory)
        state = result.state
        _, slot_shares = network.point(state.vector, previous, result.attention, memory)
        is_wanted = (slots.ids == wanted[:, None]) & (slots.ids >= 0)
        from_leaves = sum_by(slots.leaves, np.where(is_wanted[:, None], slot_shares, 0), leaves)
        # The pointer can copy from a leaf without any attention, so each end has a little.
        on_ends = np.where(is_real, network.on_ends(state.vector, result.attention) + 1e-12, 0)
        on_leaves = np.maximum(sum_by(slots.ends, on_ends, leaves), 1e-12)
        from_ends = at_ends(from_leaves) * on_ends / at_ends(on_leaves)
        shares[:, step] = from_ends.reshape(methods, 2, contexts)
        previous = np.maximum(wanted, END_ID)[:, None]
    return shares
