"""Beam search over the NumPy network. A width of 1 is greedy."""

from typing import NamedTuple

import numpy as np

from code2seq_tf.inference.backends.numpy.features import Ids
from code2seq_tf.inference.backends.numpy.network import Floats, Memory, Network
from code2seq_tf.inputs.blueprint import Decoding
from code2seq_tf.inputs.vocabulary import END_ID, UNKNOWN_ID

_FEW_WORDS = 12  # Up to this many are found faster one by one than by a partition.


class Found(NamedTuple):
    ids: list[int]  # of its words, without the end mark
    probability: float
    chances: list[float]  # of each word, and then of the end


def _allowed(probabilities: Floats, step: int, steps: int, bars_unknown: bool) -> Floats:
    """Rules out the unknown-word mark, an empty answer, and an answer that does not end in time."""
    if bars_unknown or step == 0:
        probabilities[..., UNKNOWN_ID] = 0
    if step == 0:
        probabilities[..., END_ID] = 0
    elif step == steps - 1:
        probabilities[..., END_ID + 1 :] = 0
    return probabilities


def _log(values: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(values)


def _likeliest(chances: Floats, count: int) -> tuple[Ids, Floats]:
    """Each beam's `count` likeliest words, with their chances. It overwrites `chances`."""
    beams = np.arange(len(chances))
    if _FEW_WORDS < count < chances.shape[1]:
        words = np.argpartition(chances, -count)[:, -count:]
        return words, chances[beams[:, None], words]
    words, best = np.zeros((len(beams), count), int), np.zeros((len(beams), count), np.float32)
    for rank in range(count):
        words[:, rank] = word = chances.argmax(1)
        best[:, rank], chances[beams, word] = chances[beams, word], 0
    return words, best


def beam_search(
    network: Network, memory: Memory, methods: Ids, width: int, decoding: Decoding
) -> list[list[Found]]:
    """The likeliest sequences of each of the sorted `methods`, best first.

    The probabilities that come back are the true ones, however the search prunes.
    """
    steps, rows = network.architecture.steps, np.arange(len(methods))[:, None]
    state = network.start(methods, memory)  # of the beams that go on
    written = np.full((len(methods), 1, 1), END_ID)  # [methods, beams, inputs so far]
    scores = np.zeros((len(methods), 1), np.float32)  # [methods, beams] what pruning goes by
    hidden_mass = np.zeros_like(scores)  # what rescaling has added to the scores, negated
    so_far = np.zeros(written.shape, np.float32)  # the true log-probability after each input
    goes_on = np.ones(scores.shape, bool)
    for step in range(steps):
        result = network.step(written[goes_on, -1], state, memory)
        chances = _allowed(result.probabilities, step, steps, decoding.unknown_word == "barred")
        if decoding.pruning == "rescaled":
            total = np.maximum(chances.sum(-1), np.finfo(np.float32).tiny)
            chances /= total[:, None]
            hidden_mass[goes_on] += _log(total)

        # Each beam offers `width` words. One that has ended offers only to stay as it is.
        offered = np.full((*scores.shape, width), END_ID)
        offered_chances = np.zeros(offered.shape, np.float32)
        offered_chances[:, :, 0] = 1
        offered[goes_on], offered_chances[goes_on] = _likeliest(chances, width)
        totals = (scores[:, :, None] + _log(offered_chances)).reshape(len(methods), -1)
        chosen = np.argpartition(totals, -width)[:, -width:]
        parents, ranks = np.divmod(chosen, width)  # each [methods, beams]
        words = offered[rows, parents, ranks]
        scores, hidden_mass = totals[rows, chosen], hidden_mass[rows, parents]
        written = np.concatenate([written[rows, parents], words[:, :, None]], 2)
        so_far = np.concatenate([so_far[rows, parents], (scores + hidden_mass)[:, :, None]], 2)

        in_state = goes_on.cumsum().reshape(goes_on.shape) - 1
        goes_on = (words != END_ID) & (scores > -np.inf)
        if not goes_on.any():
            break
        state = result.state.of(in_state[rows, parents][goes_on])
    return list(map(_ranked, written[:, :, 1:], so_far))


def _ranked(written: Ids, so_far: Floats) -> list[Found]:
    is_filled = so_far[:, -1] > -np.inf
    written, so_far = written[is_filled], so_far[is_filled]
    costs, chances = -so_far[:, -1], np.exp(np.diff(so_far))
    probabilities = np.exp(np.minimum(-costs, 0))
    beams = zip(*(part.tolist() for part in (costs, written, probabilities, chances)), strict=True)
    found = []
    for _, words, probability, own in sorted(beams):
        ids = [word for word in words if word != END_ID]
        found.append(Found(ids, probability, own[: len(ids) + 1]))
    return found
