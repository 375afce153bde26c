"""Beam search over the NumPy network. A width of 1 is greedy."""

import numpy as np

from code2seq_tf.inference.backends.numpy.features import Ids
from code2seq_tf.inference.backends.numpy.network import Floats, Memory, Network, State
from code2seq_tf.inputs.vocabulary import END_ID, UNKNOWN_ID

Found = list[tuple[list[int], float]]  # word ids without the end mark, and their probability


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


def _best(scores: Floats, count: int) -> Ids:
    """The places of the `count` highest scores in each row, in no order."""
    first = max(scores.shape[-1] - count, 0)
    return np.argpartition(scores, first)[..., first:]


def beam_search(
    network: Network, memory: Memory, width: int, rescales: bool = False, bars_unknown: bool = True
) -> list[Found]:
    """Each method's likeliest sequences, best first.

    Args:
        rescales: Prune as if each step's allowed words summed to 1.
            The probabilities that come back are the true ones either way.
        bars_unknown: If false, an unknown-word mark may follow the first word, and is left out.
    """
    steps, results = network.architecture.steps, dict[int, Found]()
    methods = np.arange(len(memory.z))  # those whose search goes on
    state = network.start(memory)
    written = np.full((len(methods), 1, 1), END_ID)  # [methods, beams, inputs so far]
    scores = np.zeros((len(methods), 1), np.float32)  # [methods, beams] what pruning goes by
    hidden_mass = np.zeros_like(scores)  # what rescaling has added to the scores, negated
    has_ended = np.zeros(scores.shape, bool)
    for step in range(steps):
        result = network.step(written[:, :, -1], state, memory)
        chances = _allowed(result.probabilities, step, steps, bars_unknown)
        chances[has_ended] = 0
        chances[has_ended, END_ID] = 1  # a beam that has ended stays as it is
        if rescales:
            total = np.maximum(chances.sum(-1), np.finfo(np.float32).tiny)
            chances /= total[:, :, None]
            hidden_mass = hidden_mass + _log(total)

        totals = (scores[:, :, None] + _log(chances)).reshape(len(methods), -1)
        chosen = _best(totals, width)
        parents, words = np.divmod(chosen, chances.shape[2])  # each [methods, beams]
        rows = np.arange(len(methods))[:, None]
        scores, hidden_mass = totals[rows, chosen], hidden_mass[rows, parents]
        written = np.concatenate([written[rows, parents], words[:, :, None]], 2)
        has_ended = (words == END_ID) | np.isneginf(scores)

        is_done = has_ended.all(1) | (step == steps - 1)
        for row in np.flatnonzero(is_done):
            results[methods[row]] = _ranked(written[row, :, 1:], scores[row] + hidden_mass[row])
        if is_done.all():
            break
        going = np.flatnonzero(~is_done)
        state = State(*(part[going[:, None], parents[going]] for part in result.state))
        if is_done.any():
            methods, memory, written = methods[going], memory.of(going), written[going]
            scores, hidden_mass, has_ended = scores[going], hidden_mass[going], has_ended[going]
    return [results[method] for method in range(len(results))]


def _ranked(written: Ids, log_probabilities: Floats) -> Found:
    probabilities = np.exp(np.minimum(log_probabilities, 0)).tolist()
    beams = sorted(zip((-log_probabilities).tolist(), written.tolist(), probabilities, strict=True))
    return [
        ([word for word in words if word not in (END_ID, UNKNOWN_ID)], probability)
        for cost, words, probability in beams
        if cost < np.inf
    ]
