"""The page that `compare --report` writes."""

import itertools
import math
from pathlib import Path
from typing import Any, NamedTuple

from code2seq_tf.evaluation import bootstrap, cells, slices
from code2seq_tf.evaluation.comparison import Comparison
from code2seq_tf.evaluation.material import Material
from code2seq_tf.evaluation.reports import excerpts, report
from code2seq_tf.evaluation.scoring import Outcome
from code2seq_tf.support import storage

CASES = 20
SHOWN_WORDS = 120
_AXIS_STEP = 10


class Length(NamedTuple):
    title: str
    scores: list[dict[str, Any]]  # for each model


class Case(NamedTuple):
    outcomes: list[Outcome]  # for each model
    code: excerpts.Excerpt | None
    words: list[str]  # those shown where there is no code


def _by_length(comparison: Comparison) -> list[Length]:
    def row(first: float, last: float) -> Length:
        scores = comparison.scores(lambda one: first <= one.length <= last)
        return Length(report.length_title(first, last), scores)

    return [one for one in itertools.starmap(row, report.LENGTHS) if one.scores[0]["examples"]]


def _axis(lengths: list[Length], metric: str) -> range:
    """The marks of the chart's scale, which spans all its points."""
    values = [scores[metric] for length in lengths for scores in length.scores] or [0]
    low = min(math.floor(min(values) / _AXIS_STEP) * _AXIS_STEP, 100 - _AXIS_STEP)
    high = max(math.ceil(max(values) / _AXIS_STEP) * _AXIS_STEP, low + _AXIS_STEP)
    return range(low, high + 1, _AXIS_STEP)


def _disputed(comparison: Comparison) -> list[list[Outcome]]:
    """The models' outcomes for each example on which they do not all agree."""
    columns = zip(*(model.runs[0] for model in comparison.models), strict=True)
    return [list(one) for one in columns if len({tuple(o.prediction) for o in one}) > 1]


def _cases(shown: list[list[Outcome]], material: Material) -> list[Case]:
    keys = [(first.file, first.line, tuple(first.reference)) for first, *_ in shown]
    wanted, found = set(keys), {}
    for example in material.datasets[0].examples(material.split) if wanted else ():
        if (key := (example.file, example.line, tuple(example.target))) in wanted:
            found[key] = example
            if len(found) == len(wanted):
                break
    code = dict(zip(found, excerpts.find(list(found.values()), material), strict=True))
    cases = []
    for outcomes, key in zip(shown, keys, strict=True):
        words = found[key].tokens or found[key].words()
        cases.append(Case(outcomes, code[key], words[:SHOWN_WORDS]))
    return cases


def write(
    comparison: Comparison, figures: dict[str, Any], material: Material, subject: str, path: Path
) -> None:
    """`figures` are the comparison's own, and `subject` says what was compared."""
    lengths, disputed = _by_length(comparison), _disputed(comparison)
    drawn = [one for one in lengths if one.scores[0]["examples"] >= bootstrap.FEWEST_UNITS]
    page = report.rendered(
        "comparison.html",
        subject,
        material,
        figures=figures,
        cells=cells,
        slices=slices.SLICES,
        lengths=lengths,
        drawn=drawn,
        axis=_axis(drawn, comparison.metric),
        fewest=bootstrap.FEWEST_UNITS,
        cases=_cases(disputed[:CASES], material),
        disputed=len(disputed),
    )
    storage.write_text(path, page)
