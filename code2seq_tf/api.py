"""The jobs that the package exports and the commands call. Settings are the flags' names."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from code2seq_tf import config
from code2seq_tf.config import Corpus, Extraction
from code2seq_tf.corpus import cache
from code2seq_tf.corpus.dataset import SPLITS, Dataset
from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.evaluation import compatibility, scoring, timed_scoring
from code2seq_tf.evaluation.comparison import Comparison
from code2seq_tf.inference import predictor
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.pages import comparison as comparison_page
from code2seq_tf.pages import report as report_page
from code2seq_tf.review.judge import learning
from code2seq_tf.support import installs, outputs, runtime
from code2seq_tf.training import plan
from code2seq_tf.training.plan.encoder import for_preprocessing


def _access(settings: dict[str, Any]) -> cache.Access:
    """Takes the settings for fetching and extracting out of `settings`."""
    names = ("jobs", "scheduler", "mirror", "skip_missing")
    return cache.Access(**{name: settings.pop(name) for name in names if name in settings})


def preprocess(
    sources: str | Path | Sequence[str | Path], out: str | Path, **settings: Any
) -> dict[str, Any]:
    """Writes a dataset to `out`, unless it is there and up to date. Returns its summary."""
    access = _access(settings)
    settings = for_preprocessing(settings)
    config.check(settings, Extraction, Corpus)
    settings = config.with_preset("default", settings)
    data = [sources] if isinstance(sources, str | Path) else sources
    extraction, corpus = config.pick(Extraction, settings), config.pick(Corpus, settings)
    return cache.build(
        data, Path(out), extraction, corpus, access, is_target_chosen="target" in settings
    ).summary


def train(
    data: str | Path,
    *,
    out: str | Path | None = None,
    preset: str = "default",
    init_from: str | Path | None = None,
    restart: bool = False,
    **settings: Any,
) -> dict[str, Any]:
    """Prepares the data, fits or resumes, exports and scores. Returns `model` and the scores.

    It seeds Python's, NumPy's and TensorFlow's global random generators, as Keras does.

    >>> code2seq_tf.train("python-stdlib", max_minutes=3)["model"]
    'models/python-stdlib/1'
    """
    installs.require_tensorflow("training")  # before the data, which can take hours to prepare
    settled = plan.make(data, out, preset, init_from, _access(settings), settings, restart)
    return run_plan(settled, restart)


def run_plan(settled: plan.Plan, restart: bool, with_scores: bool = True) -> dict[str, Any]:
    """What `train` and `table` do with a plan: they run it, and give its export a judge."""
    runtime.import_tensorflow()
    from code2seq_tf.training import run

    def give_judge(version: Path) -> None:
        base = settled.base.path if settled.base else None
        learning.give_judge(version, settled.dataset, fallback=base)

    return run.run(settled, restart, with_scores, after_export=give_judge)


def _check_outputs(report: str | Path | None, predictions: str | Path | None) -> None:
    """Refuses, before any work, to replace a file of another kind."""
    if report and predictions and os.path.realpath(report) == os.path.realpath(predictions):
        raise UsageError(f"--report and --predictions both name {report}; give each its own file")
    if report:
        outputs.check(report, outputs.PAGE)
    if predictions:
        outputs.check(predictions, outputs.PREDICTIONS)


def _check_scoring(settings: dict[str, Any], split: str | None, beam_width: int) -> None:
    config.check(settings, Corpus)
    config.check_range("beam_width", beam_width, 1, config.MAX_BEAM_WIDTH)
    if split not in (None, *SPLITS):
        raise UsageError(f"--split must be one of {', '.join(SPLITS)}: {split!r}")


def _dataset_to_score(
    data: str | Path,
    blueprint: Blueprint,
    split: str | None,
    settings: dict[str, Any],
    access: cache.Access,
) -> Dataset:
    """`data` as the model reads source."""
    if len(blueprint.languages) == 1:
        settings = {"language": blueprint.languages[0], **settings}
    corpus = config.pick(Corpus, settings)
    dataset = cache.prepare(
        data, blueprint.extraction, corpus, access, hold_out=bool(split), is_target_chosen=True
    )
    split = split or "test"
    compatibility.check_for_scoring(blueprint, dataset)
    if not dataset.size(split):
        raise Code2SeqError(f"{dataset.path}: the {split} split is empty; choose another --split")
    dataset.verify(split)
    return dataset


def evaluate(
    data: str | Path,
    *,
    model: str | Path | None = None,
    split: str | None = None,
    beam_width: int = 1,
    report: str | Path | None = None,
    predictions: str | Path | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """Scores a model, on all examples and on each slice.

    Sources that state no splits are scored whole, unless `split` is given.
    """
    access = _access(settings)
    _check_scoring(settings, split, beam_width)
    _check_outputs(report, predictions)
    loaded = predictor.load(model)
    blueprint = loaded.blueprint
    dataset = _dataset_to_score(data, blueprint, split, settings, access)
    split = split or "test"
    results = scoring.score_split(loaded.backend, blueprint, dataset, split, beam_width)
    if predictions:
        scoring.write_predictions(results, Path(predictions))
    if report:
        title = f"{model or 'The bundled model'} on {data} ({split})"
        report_page.write(results, dataset.examples(split), blueprint, title, Path(report))
    return scoring.figures(results, blueprint.writes_sentences)


def compare(
    data: str | Path,
    models: Sequence[str | Path],
    *,
    split: str | None = None,
    test_examples: int | None = None,
    beam_width: int = 1,
    backend: str | None = None,
    report: str | Path | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """Scores models on the same examples, and tests each one's difference from the first.

    Each model reads the sources with its own settings, as in `evaluate`.
    """
    access = _access(settings)
    _check_scoring(settings, split, beam_width)
    if test_examples is not None:
        config.check_range("test_examples", test_examples, 1)
    if isinstance(models, str | Path) or len(models) < 2:
        raise UsageError("compare takes --model twice or more; `code2seq evaluate` scores one")
    _check_outputs(report, None)
    loaded = [predictor.load(model, backend=backend) for model in models]
    blueprints = [model.blueprint for model in loaded]
    first = blueprints[0]
    for model, blueprint in zip(models, blueprints, strict=True):
        if blueprint.extraction.target != first.extraction.target:
            raise UsageError(
                f"{model} has the target {blueprint.extraction.target} and {models[0]} has "
                f"{first.extraction.target}, so they cannot be compared"
            )
    # A language that only some know would shift the splits and the sample of the others.
    shared = set(first.languages).intersection(*(one.languages for one in blueprints))
    if len(shared) == 1:
        settings.setdefault("language", shared.pop())
    datasets = [_dataset_to_score(data, one, split, settings, access) for one in blueprints]
    split, sentences = split or "test", first.writes_sentences
    found = [
        timed_scoring.run(
            str(name),
            loaded.pop(0),  # Each model's memory is freed before the next is loaded.
            dataset,
            split,
            stop=test_examples,
            beam_width=beam_width,
            with_top=not sentences,
        )
        for name, dataset in zip(models, datasets, strict=True)
    ]
    comparison = Comparison(found, sentences)
    figures = {"split": split, **comparison.figures()}
    if report:
        examples, parser = datasets[0].examples(split), first.extraction.parser
        title = f"{len(models)} models on {data} ({split})"
        comparison_page.write(comparison, figures, examples, parser, title, Path(report))
    return figures
