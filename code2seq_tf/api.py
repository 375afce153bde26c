"""The jobs that the package exports and the commands call. Settings are the flags' names."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from code2seq_tf import config
from code2seq_tf.config import Corpus, Extraction
from code2seq_tf.corpus import cache
from code2seq_tf.errors import UsageError
from code2seq_tf.evaluation import material, scoring
from code2seq_tf.evaluation.comparison import Comparison, score_model
from code2seq_tf.evaluation.material import Candidate
from code2seq_tf.evaluation.reports import comparison as comparison_page
from code2seq_tf.evaluation.reports import report as report_page
from code2seq_tf.inference import predictor
from code2seq_tf.project.naming import ranker
from code2seq_tf.support import outputs, runtime
from code2seq_tf.training import planning, provenance
from code2seq_tf.training.request import Request, for_preprocessing
from code2seq_tf.training.settling import Plan


def _access(settings: dict[str, Any]) -> cache.Access:
    """Takes the settings for fetching and extracting out of `settings`."""
    names = ("jobs", "scheduler", "mirror", "skip_missing")
    return cache.Access(**{name: settings.pop(name) for name in names if name in settings})


def preprocess(
    sources: str | Path | Sequence[str | Path], out: str | Path, **settings: Any
) -> dict[str, Any]:
    """Writes a dataset, unless it is there and up to date, and returns its summary.

    Args:
        sources: Files, folders or archives, or the name of a corpus.
        out: The dataset's folder.
        settings: Flags of `code2seq preprocess`, such as `target="doc"`.

    >>> code2seq_tf.preprocess("projects", "dataset")["split_by"]
    'project'
    """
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

    Args:
        data: A dataset, a source, or the name of a corpus.
        out: The model's folder. By default it is under `models/`, and named after the data.
        preset: `default`, `paper` or `paper-captions`.
        init_from: A model to fine-tune, such as `bundled`.
        restart: Whether to discard the checkpoints in `out`.
        settings: Other flags of `code2seq train`, such as `max_minutes=3`.

    >>> code2seq_tf.train("projects", max_steps=2)["model"]
    'models/projects/1'
    """
    request = Request.checked(data, preset, init_from, _access(settings), settings)
    runtime.import_tensorflow("training")
    from code2seq_tf.training import preflight

    preflight.check(request)  # before the data, which can take hours to prepare
    return run_plan(planning.of_request(request, out, restart), restart)


def run_plan(settled: Plan, restart: bool, with_scores: bool = True) -> dict[str, Any]:
    """Loads TensorFlow and runs a plan, for `train` and `table`."""
    runtime.import_tensorflow()
    from code2seq_tf.training import run

    return run.run(settled, restart, with_scores)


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
    if split not in (None, *material.CHOICES):
        raise UsageError(f"--split must be one of {', '.join(material.CHOICES)}: {split!r}")


def _candidate(name: str | Path | None, model: predictor.Model, project: bool | None) -> Candidate:
    learnt = provenance.of_model(model.path) if model.path else []
    own = ranker.for_model(model, project)
    return Candidate(str(name or "The bundled model"), model.blueprint, learnt, own)


def evaluate(
    data: str | Path,
    *,
    model: str | Path | None = None,
    split: str | None = None,
    beam_width: int = 1,
    backend: str | None = None,
    report: str | Path | None = None,
    predictions: str | Path | None = None,
    project: bool | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """Scores a model, on all examples and on each slice.

    Args:
        data: A dataset, a source, or the name of a corpus.
        model: As for `load`.
        split: The split to score, or `all`. By default it is what training held out of a source
            that the model learnt from, or else the test split, or all of a source without one.
        beam_width: The width of the search whose first suggestion is scored.
        backend: As for `load`.
        report: An HTML page to write.
        predictions: A JSON Lines file to write, with a line for each example.
        project: As for `load`. It needs the sources, so a given dataset is scored without it.
        settings: Other flags of `code2seq evaluate`, such as `language="go"`.

    >>> scores = code2seq_tf.evaluate("projects", split="test")
    >>> scores["split"], scores["f1"] > 50
    ('test', True)
    """
    access = _access(settings)
    _check_scoring(settings, split, beam_width)
    _check_outputs(report, predictions)
    loaded = predictor.load(model, backend=backend)
    candidate, blueprint = _candidate(model, loaded, project), loaded.blueprint
    corpus = config.pick(Corpus, settings)
    scored = material.prepare(data, [candidate], split, corpus, access, bool(project))
    (projects,) = scored.projects
    results = scoring.score_split(
        loaded.backend, blueprint, scored.datasets[0], scored.split, beam_width, projects=projects
    )
    if predictions:
        scoring.write_predictions(results, Path(predictions))
    if report:
        report_page.write(results, scored, candidate, Path(report))
    return scored.figures() | scoring.figures(results, blueprint.writes_sentences)


def compare(
    data: str | Path,
    models: Sequence[str | Path],
    *,
    split: str | None = None,
    test_examples: int | None = None,
    beam_width: int = 1,
    backend: str | None = None,
    report: str | Path | None = None,
    project: bool | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """Scores models on the same examples, and tests each one's difference from the first.

    Each model reads the sources with its own settings, as in `evaluate`.

    Args:
        data: A dataset, a source, or the name of a corpus.
        models: Two or more, each as for `load`.
        split: As for `evaluate`.
        test_examples: The most examples to score. They are a random sample.
        beam_width: As for `evaluate`.
        backend: As for `load`.
        report: An HTML page to write.
        project: For all models alike. By default they read it only if each of them would alone.
        settings: Other flags of `code2seq compare`.

    >>> result = code2seq_tf.compare("projects", ["bundled-1", "bundled-2"], split="test")
    >>> [row["model"] for row in result["models"]]
    ['bundled-1', 'bundled-2']
    """
    access = _access(settings)
    _check_scoring(settings, split, beam_width)
    if test_examples is not None:
        config.check_range("test_examples", test_examples, 1)
    if isinstance(models, str | Path) or len(models) < 2:
        raise UsageError("compare takes --model twice or more; `code2seq evaluate` scores one")
    _check_outputs(report, None)
    loaded = [predictor.load(model, backend=backend) for model in models]
    candidates = [_candidate(*pair, project) for pair in zip(models, loaded, strict=True)]
    first = candidates[0].blueprint
    for name, blueprint, *_ in candidates:
        if blueprint.extraction.target != first.extraction.target:
            raise UsageError(
                f"{name} has the target {blueprint.extraction.target} and {models[0]} has "
                f"{first.extraction.target}, so they cannot be compared"
            )
    corpus = config.pick(Corpus, settings)
    scored = material.prepare(data, candidates, split, corpus, access, bool(project))
    found = [
        score_model(
            str(name),
            loaded.pop(0),  # Each model's memory is freed before the next is loaded.
            dataset,
            scored.split,
            stop=test_examples,
            beam_width=beam_width,
            with_top=not first.writes_sentences,
            projects=projects,
        )
        for name, dataset, projects in zip(models, scored.datasets, scored.projects, strict=True)
    ]
    comparison = Comparison(found, first.writes_sentences)
    figures = scored.figures() | comparison.figures()
    if report:
        comparison_page.write(comparison, figures, scored, f"{len(models)} models", Path(report))
    return figures
