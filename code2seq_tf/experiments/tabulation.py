"""Turns finished runs into a table's rows, and the sentences that say how they were measured."""

import itertools
import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.corpus.texts import read_texts
from code2seq_tf.evaluation import cells, scoring
from code2seq_tf.evaluation.comparison import Comparison, ScoredModel
from code2seq_tf.experiments.job import Job
from code2seq_tf.experiments.trials import Trial
from code2seq_tf.extraction import sentences

_FOLDERS = {"validation": "dev", "test": "eval"}
_SPLIT_WORDS = {"given": "as the data states it"}


def published_models(job: Job, dataset: Dataset) -> list[ScoredModel]:
    """The table's systems whose outputs are in `--data`, as CodeNN's authors published them."""
    folder, found = Path(job.data) / _FOLDERS[job.split], []
    for system in job.table.systems:
        files = [folder / name for name in system.outputs if (folder / name).is_file()]
        if not files:
            continue
        texts, results = read_texts(files[0], "prediction").by_id, []
        for example in itertools.islice(dataset.examples(job.split), job.test_examples):
            # A snippet's name is the id of its question.
            words = sentences.caption_words(texts.get(example.name, [""])[0])
            results.append(scoring.outcome_of(example, words, 1.0, sentences=True))
        found.append(ScoredModel(system.name, [results], {}))
    return found


class Part(NamedTuple):
    """The rows that were scored on the same examples."""

    dataset: Dataset
    comparison: Comparison
    figures: dict[str, Any]


def _scored(name: str, trials: Sequence[Trial]) -> ScoredModel:
    facts: dict[str, Any] = {
        key: round(statistics.mean(trial.facts[key] for trial in trials)) for key in trials[0].facts
    }
    return ScoredModel(name, [trial.outcomes for trial in trials], {"seeds": len(trials), **facts})


def parts(job: Job, finished: Sequence[Trial]) -> list[Part]:
    """Rows are paired only with those whose data is split in the same way."""
    groups: dict[Any, dict[str, list[Trial]]] = {}
    for row in job.rows:
        for trial in (trial for trial in finished if trial.row == row):
            dataset = trial.plan.dataset
            kind = dataset.summary.get("split_by"), dataset.extraction.target
            groups.setdefault(kind, {}).setdefault(row.name, []).append(trial)
    found: list[Part] = []
    for by_row in groups.values():
        first = next(iter(by_row.values()))[0].plan
        models = [_scored(name, trials) for name, trials in by_row.items()]
        if not found:
            models += published_models(job, first.dataset)
        comparison = Comparison(models, first.blueprint.writes_sentences)
        found.append(Part(first.dataset, comparison, comparison.figures()))
    return found


def rows(job: Job, found: Sequence[Part]) -> list[dict[str, Any]]:
    """A row that has no finished run holds only its name and its published figures."""
    scored = {}
    for part in found:
        reference, *others = part.figures["models"]
        scored[reference["model"]] = reference | dict.fromkeys(
            ("difference", "interval", "p_value")
        )
        scored |= {one["model"]: one | {"against": reference["model"]} for one in others}
    titles = {row.name: row.title for row in job.rows}
    titles |= {system.name: system.title for system in job.table.systems}
    return [
        {"model": name, "title": title}
        | scored.get(name, {})
        | {heading: scores.get(name) for heading, scores in job.table.published.items()}
        for name, title in titles.items()
    ]


def _part_note(job: Job, part: Part) -> str:
    figures, way = part.figures, part.dataset.summary.get("split_by", "given")
    size = part.dataset.size(job.split)
    return (
        f"Scored on {figures['examples']:,} of the {size:,} {job.split} examples, split "
        f"{_SPLIT_WORDS.get(way, f'by {way}')}. "
        f"Differences there are from `{figures['models'][0]['model']}`. "
        f"{cells.method(figures['examples'], figures['units'], figures['resampled'])}"
    )


def notes(
    job: Job, found: Sequence[Part], finished: Sequence[Trial], missing: Sequence[str]
) -> list[str]:
    said = [_part_note(job, part) for part in found]
    learnt = {trial.facts["training_examples"] for trial in finished}
    budget = f"Each run learnt from {learnt.pop():,.0f} examples. " if len(learnt) == 1 else ""
    if job.seed_count == 1:
        said.append(f"{budget}There is one seed, so no interval covers what another would change.")
    else:
        said.append(f"{budget}A score is the mean over a row's seeds, which are resampled too.")
    if missing:
        said.append(f"Not finished: {'; '.join(f'`{trial}`' for trial in missing)}.")
    return said
