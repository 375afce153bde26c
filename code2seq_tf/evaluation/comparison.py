"""Scores several systems on the same examples, and says how sure their differences are."""

import contextlib
import itertools
import math
import statistics
import time
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.evaluation import bootstrap, scoring, slices
from code2seq_tf.evaluation.projects import ScoredProjects
from code2seq_tf.evaluation.scoring import Outcome
from code2seq_tf.inference import ranking, weights
from code2seq_tf.inference.backends.saved_model import SavedModelBackend
from code2seq_tf.inference.predictor import Model
from code2seq_tf.support import progress
from code2seq_tf.support.progress import log


class ScoredModel(NamedTuple):
    """A model, or another paper's published outputs, with its outcome on each example."""

    name: str
    runs: list[list[Outcome]]  # one for each seed
    facts: dict[str, Any]  # such as its size and speed


def _by_place(results: Sequence[Outcome]) -> dict[Hashable, Outcome]:
    """One line can hold two methods of the same name, so a key also counts its repeats."""
    seen, found = Counter[Hashable](), dict[Hashable, Outcome]()
    for result in results:
        place = result.file, result.line, tuple(result.reference)
        found[place, seen[place]] = result
        seen[place] += 1
    return found


class Comparison:
    """The models on the examples that all their runs have, in the first run's order.

    Differences are from the first model. A model's score is the mean over its runs.
    """

    def __init__(self, models: Sequence[ScoredModel], sentences: bool) -> None:
        self.sentences, self.metric = sentences, scoring.headline(sentences)
        tables = [[_by_place(run) for run in model.runs] for model in models]
        every = [table for runs in tables for table in runs]
        shared = [key for key in every[0] if all(key in table for table in every)]
        if not shared:
            raise Code2SeqError("the models were scored on no example in common")
        if lost := max(map(len, every)) - len(shared):
            log.warning("%d examples are left out, as not every model's dataset has them", lost)
        self.models = [
            model._replace(runs=[[table[key] for key in shared] for table in runs])
            for model, runs in zip(models, tables, strict=True)
        ]
        self.examples = self.models[0].runs[0]
        self._counts = [self._counted(model) for model in self.models]
        self._units = bootstrap.units_of(self.examples)

    def _counted(self, model: ScoredModel) -> bootstrap.Counts:
        tallies = [[one.tally for one in run] for run in model.runs]
        return bootstrap.counts_of(tallies)[self.metric]

    def scores(self, holds: Callable[[Outcome], bool] = lambda _: True) -> list[dict[str, Any]]:
        """For each model, its scores and their uncertainty on the examples that `holds` picks."""
        places = [index for index, one in enumerate(self.examples) if holds(one)]
        rows = [self._mean_scores(model, places) for model in self.models]
        names = ("score_interval", "difference", "interval", "p_value")
        if not places:
            return [row | dict.fromkeys(names) for row in rows]
        counts = [bootstrap.Counts(c.parts[:, places], c.wholes[:, places]) for c in self._counts]
        found = bootstrap.estimates(counts, [self._units[index] for index in places])
        return [
            row | {name: getattr(estimate, name) for name in names}
            for row, estimate in zip(rows, found, strict=True)
        ]

    def _mean_scores(self, model: ScoredModel, places: list[int]) -> dict[str, Any]:
        runs = [scoring.scores([run[i] for i in places], self.sentences) for run in model.runs]
        means = {
            name: None if value is None else statistics.mean(run[name] for run in runs)
            for name, value in runs[0].items()
        }
        return means | ({"by_seed": [run[self.metric] for run in runs]} if runs[1:] else {})

    def _slice(self, name: str) -> list[dict[str, Any]]:
        """`name` is that of a kind of method, or of a language."""
        if rule := slices.SLICES.get(name):
            return self.scores(lambda one: rule.holds(one.traits or frozenset(), one.length))
        return self.scores(lambda one: one.language == name)

    def figures(self) -> dict[str, Any]:
        """What `compare --json` prints."""
        names = [*scoring.sliced(self.examples), *scoring.by_language(self.examples)]
        by_slice = {name: self._slice(name) for name in names}
        models = [
            {
                "model": model.name,
                **scores,
                **model.facts,
                "slices": {name: rows[number] for name, rows in by_slice.items()},
            }
            for number, (model, scores) in enumerate(zip(self.models, self.scores(), strict=True))
        ]
        return {
            "examples": len(self.examples),
            "metric": self.metric,
            **bootstrap.description(self.examples),
            "slices_estimated": any(one.are_traits_estimated for one in self.examples),
            "models": models,
        }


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


def score_model(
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
    """Scores the examples from `start` to `stop`, and notes the model's size and speed.

    Their order is random, so they are a sample.
    """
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
        "weights": sum(array.size for array in weights.read(model.path).values()),
        "bytes": sum(file.stat().st_size for file in model.path.rglob("*") if file.is_file()),
        "project": projects is not None,
        "examples_per_second": len(results) / stopwatch.seconds if stopwatch.seconds else None,
        "backend": "tensorflow" if isinstance(model.backend, SavedModelBackend) else "numpy",
    }
    return ScoredModel(name, [results], facts)
