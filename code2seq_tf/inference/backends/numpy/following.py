"""Leads the network through given names, and traces their words back to where they came from."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from code2seq_tf.inference.backends.numpy.features import Ids
from code2seq_tf.inference.backends.numpy.network import (
    Floats,
    Network,
    NumpyMemory,
    NumpyStep,
    sum_by,
)
from code2seq_tf.inputs.vocabulary import END_ID


class ForcedStep(NamedTuple):
    """A step of teacher forcing: the decoder has read the given words, and not its own."""

    step: int
    names: Ids  # those that have a word at this step
    words: Ids  # [those names]
    beams: Ids  # [those names] where each is in the result
    result: NumpyStep


def forced_steps(
    network: Network, memory: NumpyMemory, methods: Ids, ids: Ids
) -> Iterator[ForcedStep]:
    """`ids` [names, steps] are padded with -1, and `methods` says whose each name is.

    A method's names share a beam for as long as they start alike. One without contexts has none.
    """
    has_contexts = np.array([len(z) > 0 for z in memory.z])
    names = np.flatnonzero(has_contexts[methods])
    started, beams = np.unique(methods[names], return_inverse=True)
    state, previous = network.start(started, memory), np.full(len(started), END_ID)
    size = ids.max(initial=0) + 1
    for step in range((ids[names] >= 0).sum(1).max(initial=0)):
        if step:
            goes_on = ids[names, step] >= 0
            names, beams = names[goes_on], beams[goes_on]
            starts, beams = np.unique(beams * size + ids[names, step - 1], return_inverse=True)
            parents, previous = np.divmod(starts, size)
            state = state.of(parents)
        result = network.step(previous, state, memory)
        state = result.state
        yield ForcedStep(step, names, ids[names, step], beams, result)


def from_slots(forced: ForcedStep, memory: NumpyMemory) -> Floats:
    """[names, slots] the part of each word's probability that is copied from each slot."""
    ids = memory.slots.ids[forced.result.state.methods[forced.beams]]
    return np.where(ids == forced.words[:, None], forced.result.copied[forced.beams], 0)


def from_ends(forced: ForcedStep, network: Network, memory: NumpyMemory) -> Floats:
    """[names, 2, contexts] the part that is copied from each context's left and right end.

    The pointer copies from a leaf, whose weight is the sum of the attention on the ends that
    spell it. So a leaf's part is shared out between those ends by their attention.
    """
    state, attention = forced.result.state.of(forced.beams), forced.result.attention[forced.beams]
    slots, leaves = memory.slots.of(state.methods), int(memory.slots.ends.max()) + 1
    contexts = np.array([[len(memory.z[method])] for method in state.methods])
    is_real = np.tile(np.arange(attention.shape[2]) < contexts, 2)
    # The pointer can copy from a leaf without any attention, so each end has a little.
    on_ends = np.where(is_real, network.on_ends(state.vector, attention) + 1e-12, 0)
    on_leaves = np.maximum(sum_by(slots.ends, on_ends, leaves), 1e-12)
    from_leaves = sum_by(slots.leaves, from_slots(forced, memory), leaves)
    shares = on_ends * np.take_along_axis(from_leaves / on_leaves, slots.ends, 1)
    return np.asarray(shares.reshape(len(shares), 2, -1))
