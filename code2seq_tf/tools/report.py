"""The page that `evaluate --report` writes."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from code2seq_tf.evaluation import metrics, scoring
from code2seq_tf.evaluation.scoring import Outcome
from code2seq_tf.extraction.languages import is_test_file
from code2seq_tf.support import storage
from code2seq_tf.tools import pages

RESAMPLES = 500
LONGEST = 30  # lines; the paper's figure ends at "30 and more"
MISSES = 25


def intervals(results: Sequence[Outcome], sentences: bool) -> dict[str, tuple[float, float]]:
    """95% bootstrap intervals, over examples."""
    tallies, generator = (
        np.array([result.tally for result in results], float),
        np.random.default_rng(0),
    )
    size, draws = len(tallies), []
    for _ in range(RESAMPLES):
        times = np.bincount(generator.integers(size, size=size), minlength=size)
        draws.append(metrics.summarize([times @ tallies], sentences))
    bounds = {name: np.percentile([draw[name] for draw in draws], [2.5, 97.5]) for name in draws[0]}
    return {name: (float(low), float(high)) for name, (low, high) in bounds.items()}


def is_routine(result: Outcome) -> bool:
    """A getter, a setter or a test."""
    return result.reference[0] in ("get", "set", "is", "test") or is_test_file(result.file)


def write(results: Sequence[Outcome], sentences: bool, title: str, path: Path) -> None:
    def scores(chosen: Sequence[Outcome]) -> dict[str, float]:
        return scoring.summarize(chosen, sentences)

    lengths = {
        n: [r for r in results if min(r.length, LONGEST) == n] for n in range(1, LONGEST + 1)
    }
    tenths = {n: [r for r in results if min(int(r.probability * 10), 9) == n] for n in range(10)}
    misses = [r for r in results if not r.tally.exact and r.tally.overlap * 4 < r.tally.words]
    page = pages.render(
        "report.html",
        title=title,
        metric=scoring.headline(sentences),
        scores=scores(results),
        intervals=intervals(results, sentences),
        harder=None if sentences else scores([r for r in results if not is_routine(r)]),
        by_length={length: scores(chosen) for length, chosen in lengths.items() if chosen},
        by_confidence={tenth: scores(chosen) for tenth, chosen in tenths.items() if chosen},
        misses=sorted(misses, key=lambda result: -result.probability)[:MISSES],
        resamples=RESAMPLES,
    )
    storage.write_text(path, page)
