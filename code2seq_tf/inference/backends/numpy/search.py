"""Beam search over the NumPy network. A width of 1 is greedy."""

from typing import NamedTuple

import numpy as np

from code2seq_tf.inference.backends.numpy.features import Ids
from code2seq_tf.inference.backends.numpy.guiding import Guide
from code2seq_tf.inference.backends.numpy.network import Floats, Network, NumpyMemory
from code2seq_tf.inputs.blueprint import Decoding
from code2seq_tf.inputs.vocabulary import END_ID, UNKNOWN_ID

_FEW_WORDS = 12  # Up to this many are found faster one by one than by a partition.


class Hypothesis(NamedTuple):
    ids: list[int]  # of its words, without the end mark
    probability: float
    word_probabilities: list[float]  # of each word, and then of the end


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


def _likeliest(probabilities: Floats, count: int) -> tuple[Ids, Floats]:
    """Each beam's `count` likeliest words, and how likely they are. It overwrites its input."""
    beams = np.arange(len(probabilities))
    if _FEW_WORDS < count < probabilities.shape[1]:
        words = np.argpartition(probabilities, -count)[:, -count:]
        return words, probabilities[beams[:, None], words]
    words, best = np.zeros((len(beams), count), int), np.zeros((len(beams), count), np.float32)
    for rank in range(count):
        words[:, rank] = word = probabilities.argmax(1)
        best[:, rank], probabilities[beams, word] = probabilities[beams, word], 0
    return words, best


def beam_search(
    network: Network,
    memory: NumpyMemory,
    methods: Ids,
    width: int,
    decoding: Decoding,
    guide: Guide | None = None,
) -> list[list[Hypothesis]]:
    """The likeliest sequences of each of the sorted `methods`, best first.

    With a guide, they have its prefix, and a sequence's probability is that among such sequences.
    """
    steps, rows = network.architecture.steps, np.arange(len(methods))[:, None]
    state = network.start(methods, memory)  # of the beams that go on
    written = np.full((len(methods), 1, 1), END_ID)  # [methods, beams, inputs so far]
    scores = np.zeros((len(methods), 1), np.float32)  # [methods, beams] log-probabilities
    so_far = np.zeros(written.shape, np.float32)  # the log-probability after each input
    goes_on = np.ones(scores.shape, bool)
    for step in range(steps):
        result = network.step(written[goes_on, -1], state, memory)
        allowed = result.probabilities
        if guide:
            allowed = guide.allowed(allowed, state.methods, written[goes_on, 1:], scores[goes_on])
        allowed = _allowed(allowed, step, steps, decoding.unknown_word == "barred")

        # Each beam offers `width` words. One that has ended offers only to stay as it is.
        offered = np.full((*scores.shape, width), END_ID)
        of_offered = np.zeros(offered.shape, np.float32)
        of_offered[:, :, 0] = 1
        offered[goes_on], of_offered[goes_on] = _likeliest(allowed, width)
        totals = (scores[:, :, None] + _log(of_offered)).reshape(len(methods), -1)
        chosen = np.argpartition(totals, -width)[:, -width:]
        parents, ranks = np.divmod(chosen, width)  # each [methods, beams]
        words = offered[rows, parents, ranks]
        scores = totals[rows, chosen]
        written = np.concatenate([written[rows, parents], words[:, :, None]], 2)
        so_far = np.concatenate([so_far[rows, parents], scores[:, :, None]], 2)

        in_state = goes_on.cumsum().reshape(goes_on.shape) - 1
        goes_on = (words != END_ID) & (scores > -np.inf)
        if not goes_on.any():
            break
        state = result.state.of(in_state[rows, parents][goes_on])
    log_chances = guide.log_chances[methods].tolist() if guide else [0.0] * len(methods)
    return list(map(_ranked, written[:, :, 1:], so_far, log_chances))


def _ranked(written: Ids, so_far: Floats, log_chance: float) -> list[Hypothesis]:
    is_filled = so_far[:, -1] > -np.inf
    written, so_far = written[is_filled], so_far[is_filled]
    costs, of_words = -so_far[:, -1], np.exp(np.diff(so_far))
    probabilities = np.exp(np.minimum(-costs - log_chance, 0))
    beams = zip(*(part.tolist() for part in (costs, written, probabilities, of_words)), strict=True)
    found = []
    for _, words, probability, own in sorted(beams):
        ids = [word for word in words if word != END_ID]
        found.append(Hypothesis(ids, probability, own[: len(ids) + 1]))
    return found
