"""Runs a model for a comparison, and notes its size and speed."""

import functools
import itertools
import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.evaluation import scoring
from code2seq_tf.evaluation.comparison import ScoredModel
from code2seq_tf.evaluation.projects import Projects
from code2seq_tf.inference import weights
from code2seq_tf.inference.backends.base import Beam, Searcher
from code2seq_tf.inference.backends.saved_model import SavedModelBackend
from code2seq_tf.inference.predictor import Model
from code2seq_tf.support import progress

R = TypeVar("R")


class _Timed:
    """Measures for how long any search is running. Searches that overlap count once."""

    def __init__(self, searcher: Searcher) -> None:
        self._searcher = searcher
        self._spans: list[tuple[float, float]] = []

    def search(self, lines: list[str], beam_width: int) -> list[list[Beam]]:
        return self.call(self._searcher.search, lines, beam_width)

    def call(self, search: Callable[..., R], *arguments: Any) -> R:
        started = time.perf_counter()
        beams = search(*arguments)
        self._spans.append((started, time.perf_counter()))
        return beams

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
    projects: Projects | None = None,
) -> ScoredModel:
    """Scores the examples from `start` to `stop`. Their order is random, so they are a sample."""
    assert model.path
    stop = min(stop or dataset.size(split), dataset.size(split))
    timed, blueprint = _Timed(model.backend), model.blueprint
    width, choose = scoring.searched_width(blueprint, beam_width), None
    if projects:
        choose = functools.partial(timed.call, scoring.in_projects(model.backend, projects))

    def scored(title: str, searcher: Searcher, width: int, has_top: bool) -> list[scoring.Outcome]:
        examples = itertools.islice(dataset.examples(split), start, stop)
        with progress.bar(progress.escaped(title), iterable=examples, total=stop - start) as bar:
            return scoring.outcomes(
                searcher, blueprint, bar, width, with_top=has_top, with_traits=True, choose=choose
            )

    # A graph's first call also sets it up.
    model.backend.search([blueprint.line(next(dataset.examples(split)))], width)
    finds_top = width >= scoring.TOP or choose is not None
    results = scored(name, timed, width, has_top=with_top and finds_top)
    if with_top and not finds_top:  # It runs apart, or it would slow the timed searches.
        widened = scored(f"{name}, top 5", model.backend, scoring.TOP, has_top=True)
        pairs = zip(results, widened, strict=True)
        results = [one._replace(is_in_top=wide.is_in_top) for one, wide in pairs]
    facts = {
        **size(model.path),
        "project": projects is not None,
        "examples_per_second": len(results) / timed.seconds if timed.seconds else None,
        "backend": "tensorflow" if isinstance(model.backend, SavedModelBackend) else "numpy",
    }
    return ScoredModel(name, [results], facts)
