"""The paired bootstrap. Every system is scored on the same resamples of the test's units.

Methods of one file resemble each other, so resampling them one by one would give intervals that
are too narrow. The unit is therefore the file.
"""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from code2seq_tf.evaluation import metrics
from code2seq_tf.evaluation.scoring import Outcome
from code2seq_tf.extraction.languages import language_of

RESAMPLES = 2_000
FEWEST_UNITS = 10  # resampling fewer gives an interval that is far too narrow

Array = NDArray[np.float64]
Interval = tuple[float, float]


class Counts(NamedTuple):
    """A system's score in one run is 100 times the sum of `parts` over the sum of `wholes`."""

    parts: Array  # [runs, examples]
    wholes: Array  # [runs, examples]


class Estimate(NamedTuple):
    """Intervals hold 95% of the resamples. They and `p_value` are None with too few units."""

    score: float  # the mean over the system's runs
    score_interval: Interval | None
    difference: float  # from the first system
    interval: Interval | None  # of the difference
    p_value: float | None  # two-sided, for no difference


def units_of(results: Sequence[Outcome]) -> list[Hashable]:
    """Each example's source file. A row of pairs or of contexts names none, so it stands alone."""
    sources = set(filter(language_of, {one.file for one in results}))
    return [one.file if one.file in sources else index for index, one in enumerate(results)]


def description(results: Sequence[Outcome]) -> dict[str, Any]:
    """What is resampled, and how many of those there are."""
    units = set(units_of(results))
    are_files = any(isinstance(unit, str) for unit in units)
    return {"resampled": "files" if are_files else "examples", "units": len(units)}


def counts_of(runs: Sequence[Sequence[metrics.Tally]]) -> dict[str, Counts]:
    """A system's counts for each metric, from the tally of each example in each of its runs."""
    columns = metrics.Tally(*np.moveaxis(np.array(runs, float), 2, 0))
    fractions = metrics.fractions(columns).items()
    return {metric: Counts(*map(np.asarray, pair)) for metric, pair in fractions}


def estimates(
    systems: Sequence[Counts], units: Sequence[Hashable], resamples: int = RESAMPLES
) -> list[Estimate]:
    """Each system's score, and its difference from the first.

    A resample also draws each system's runs anew, so that the intervals cover what a seed changes.

    Args:
        units: For each example, the unit that it is in.
    """
    numbers: dict[Hashable, int] = {}
    unit_of = np.array([numbers.setdefault(unit, len(numbers)) for unit in units])
    scores = [float(_percent(one.parts.sum(1), one.wholes.sum(1)).mean()) for one in systems]
    if len(numbers) < FEWEST_UNITS:
        return [Estimate(score, None, score - scores[0], None, None) for score in scores]
    draws = _draws(systems, unit_of, len(numbers), resamples)
    found = []
    for score, own in zip(scores, draws, strict=True):
        changes = own - draws[0]
        found.append(
            Estimate(score, _interval(own), score - scores[0], _interval(changes), _p(changes))
        )
    return found


def _percent(parts: Array, wholes: Array) -> Array:
    shares: Array = np.divide(100 * parts, wholes, out=np.zeros(parts.shape), where=wholes > 0)
    return shares


def _draws(
    systems: Sequence[Counts], unit_of: NDArray[np.int64], size: int, resamples: int
) -> list[Array]:
    """Each system's score in each resample."""
    # Each has the shape [2, runs, units]: the parts and the wholes.
    sums = [
        np.array([[np.bincount(unit_of, run, size) for run in side] for side in system])
        for system in systems
    ]
    generator = np.random.default_rng(0)
    totals: list[list[Array]] = [[] for _ in systems]
    for _ in range(resamples):
        times = np.bincount(generator.integers(size, size=size), minlength=size).astype(float)
        for own, system in zip(totals, sums, strict=True):
            own.append(system @ times)
    draws = []
    for total in map(np.array, totals):
        by_run = _percent(total[:, 0], total[:, 1])  # [resamples, runs]
        chosen = generator.integers(by_run.shape[1], size=by_run.shape)
        draws.append(np.take_along_axis(by_run, chosen, 1).mean(1))
    return draws


def _interval(draws: Array) -> Interval:
    low, high = np.percentile(draws, [2.5, 97.5])
    return float(low), float(high)


def _p(changes: Array) -> float:
    """Twice the share of resamples on the rarer side of 0. The added 1 keeps it above 0."""
    rarer = min(np.count_nonzero(changes <= 0), np.count_nonzero(changes >= 0))
    return min(2 * (int(rarer) + 1) / (len(changes) + 1), 1.0)
