"""Runs a model for a comparison, and notes its size and speed."""

import contextlib
import itertools
import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.evaluation import scoring
from code2seq_tf.evaluation.comparison import ScoredModel
from code2seq_tf.evaluation.projects import ScoredProjects
from code2seq_tf.inference import ranking, weights
from code2seq_tf.inference.backends.saved_model import SavedModelBackend
from code2seq_tf.inference.predictor import Model
from code2seq_tf.support import progress


class _Stopwatch:
    """Measures for how long any search is running. Searches that overlap count once."""

    def __init__(self) -> None:
        self._spans: list[tuple[float, float]] = []

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self._spans.append((started, time.perf_counter()))

    @property
    def seconds(self) -> float:
        total, reached = 0.0, -math.inf
        for start, end in sorted(self._spans):
            total += max(end - max(start, reached), 0)
            reached = max(reached, end)
        return total


def size(version: Path) -> dict[str, Any]:
    return {
        "weights": sum(array.size for array in weights.read(version).values()),
        "bytes": sum(file.stat().st_size for file in version.rglob("*") if file.is_file()),
    }


def run(
    name: str,
    model: Model,
    dataset: Dataset,
    split: str,
    *,
    start: int = 0,
    stop: int | None = None,
    beam_width: int = 1,
    with_top: bool = False,
    projects: ScoredProjects | None = None,
) -> ScoredModel:
    """Scores the examples from `start` to `stop`. Their order is random, so they are a sample."""
    assert model.path
    stop = min(stop or dataset.size(split), dataset.size(split))
    stopwatch, blueprint = _Stopwatch(), model.blueprint
    width = ranking.searched_width(blueprint, beam_width)

    def scored(title: str, width: int, **options: Any) -> list[scoring.Outcome]:
        examples = itertools.islice(dataset.examples(split), start, stop)
        with progress.bar(progress.escaped(title), iterable=examples, total=stop - start) as bar:
            return scoring.outcomes(
                model.backend, blueprint, bar, width, with_traits=True, projects=projects, **options
            )

    # A graph's first call also sets it up.
    model.backend.search([blueprint.line(next(dataset.examples(split)))], width)
    finds_top = width >= scoring.TOP or projects is not None
    results = scored(name, width, with_top=with_top and finds_top, timer=stopwatch.running)
    if with_top and not finds_top:  # It runs apart, or it would slow the timed searches.
        widened = scored(f"{name}, top 5", scoring.TOP, with_top=True)
        pairs = zip(results, widened, strict=True)
        results = [one._replace(is_in_top=wide.is_in_top) for one, wide in pairs]
    facts = {
        **size(model.path),
        "project": projects is not None,
        "examples_per_second": len(results) / stopwatch.seconds if stopwatch.seconds else None,
        "backend": "tensorflow" if isinstance(model.backend, SavedModelBackend) else "numpy",
    }
    return ScoredModel(name, [results], facts)
