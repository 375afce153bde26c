"""Scores several systems on the same examples, and says how sure their differences are."""

import statistics
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.evaluation import bootstrap, metrics, scoring, slices
from code2seq_tf.evaluation.scoring import Outcome
from code2seq_tf.extraction.languages import language_of
from code2seq_tf.support.progress import log


class Entrant(NamedTuple):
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
    """The entrants on the examples that all their runs have, in the first run's order.

    Differences are from the first entrant. An entrant's score is the mean over its runs.
    """

    def __init__(self, entrants: Sequence[Entrant], sentences: bool) -> None:
        self.sentences, self.metric = sentences, scoring.headline(sentences)
        tables = [[_by_place(run) for run in entrant.runs] for entrant in entrants]
        every = [table for runs in tables for table in runs]
        shared = [key for key in every[0] if all(key in table for table in every)]
        if not shared:
            raise Code2SeqError("the models were scored on no example in common")
        if lost := max(map(len, every)) - len(shared):
            log.warning("%d examples are left out, as not every model's dataset has them", lost)
        self.entrants = [
            entrant._replace(runs=[[table[key] for key in shared] for table in runs])
            for entrant, runs in zip(entrants, tables, strict=True)
        ]
        self.examples = self.entrants[0].runs[0]
        self._counts = [self._counted(entrant) for entrant in self.entrants]
        # A row of a table of pairs or contexts does not say which source file it came from.
        files = {one.file for one in self.examples}
        is_by_file = len(files) >= bootstrap.FEWEST_UNITS and all(map(language_of, files))
        self.resampled = "files" if is_by_file else "examples"
        self.units: list[Hashable] = [
            one.file if is_by_file else index for index, one in enumerate(self.examples)
        ]

    def _counted(self, entrant: Entrant) -> bootstrap.Counts:
        tallies = np.array([[one.tally for one in run] for run in entrant.runs], float)
        columns = metrics.Tally(*np.moveaxis(tallies, 2, 0))
        return bootstrap.Counts(*map(np.asarray, metrics.fractions(columns)[self.metric]))

    def scores(self, holds: Callable[[Outcome], bool] = lambda _: True) -> list[dict[str, Any]]:
        """For each entrant, its scores and their uncertainty on the examples that `holds` picks."""
        places = [index for index, one in enumerate(self.examples) if holds(one)]
        rows = [self._mean_scores(entrant, places) for entrant in self.entrants]
        names = ("score_interval", "difference", "interval", "p_value")
        if not places:
            return [row | dict.fromkeys(names) for row in rows]
        counts = [bootstrap.Counts(c.parts[:, places], c.wholes[:, places]) for c in self._counts]
        found = bootstrap.estimates(counts, [self.units[index] for index in places])
        return [
            row | {name: getattr(estimate, name) for name in names}
            for row, estimate in zip(rows, found, strict=True)
        ]

    def _mean_scores(self, entrant: Entrant, places: list[int]) -> dict[str, Any]:
        runs = [scoring.scores([run[i] for i in places], self.sentences) for run in entrant.runs]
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
        names = list(scoring.sliced(self.examples))
        if len(languages := sorted({one.language for one in self.examples})) > 1:
            names += languages
        by_slice = {name: self._slice(name) for name in names}
        models = [
            {
                "model": entrant.name,
                **scores,
                **entrant.facts,
                "slices": {name: rows[number] for name, rows in by_slice.items()},
            }
            for number, (entrant, scores) in enumerate(
                zip(self.entrants, self.scores(), strict=True)
            )
        ]
        return {
            "examples": len(self.examples),
            "metric": self.metric,
            "resampled": self.resampled,
            "units": len(set(self.units)),
            "slices_estimated": any(one.are_traits_estimated for one in self.examples),
            "models": models,
        }
