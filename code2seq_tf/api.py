"""The jobs that the package exports and the commands call. Settings are the flags' names."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from code2seq_tf import config
from code2seq_tf.config import Corpus, Extraction
from code2seq_tf.corpus import cache
from code2seq_tf.corpus.dataset import SPLITS
from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.evaluation import fit, scoring
from code2seq_tf.inference import predictor
from code2seq_tf.support import outputs, runtime
from code2seq_tf.training import own_encoder, plan


def _access(settings: dict[str, Any]) -> cache.Access:
    """Takes the settings for fetching and extracting out of `settings`."""
    names = ("jobs", "scheduler", "mirror", "skip_missing")
    return cache.Access(**{name: settings.pop(name) for name in names if name in settings})


def preprocess(
    sources: str | Path | Sequence[str | Path], out: str | Path, **settings: Any
) -> dict[str, Any]:
    """Writes a dataset to `out`, unless it is there and up to date. Returns its summary."""
    access = _access(settings)
    settings = own_encoder.for_preprocessing(settings)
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
    settled = plan.make(data, out, preset, init_from, _access(settings), settings, restart)
    runtime.import_tensorflow()
    from code2seq_tf.training import run

    return run.run(settled, restart)


def _check_outputs(report: str | Path | None, predictions: str | Path | None) -> None:
    """Refuses, before any work, to replace a file of another kind."""
    if report and predictions and os.path.realpath(report) == os.path.realpath(predictions):
        raise UsageError(f"--report and --predictions both name {report}; give each its own file")
    if report:
        outputs.check(report, outputs.PAGE)
    if predictions:
        outputs.check(predictions, outputs.PREDICTIONS)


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
    config.check(settings, Corpus)
    config.check_range("beam_width", beam_width, 1, config.MAX_BEAM_WIDTH)
    if split not in (None, *SPLITS):
        raise UsageError(f"--split must be one of {', '.join(SPLITS)}: {split!r}")
    _check_outputs(report, predictions)
    loaded = predictor.load(model)
    blueprint = loaded.blueprint
    if len(blueprint.languages) == 1:
        settings.setdefault("language", blueprint.languages[0])
    corpus = config.pick(Corpus, settings)
    dataset = cache.prepare(
        data, blueprint.extraction, corpus, access, hold_out=bool(split), is_target_chosen=True
    )
    split = split or "test"
    fit.check_for_scoring(blueprint, dataset)
    if not dataset.size(split):
        raise Code2SeqError(f"{dataset.path}: the {split} split is empty; choose another --split")
    dataset.verify(split)
    results = scoring.score_split(loaded.backend, blueprint, dataset, split, beam_width)
    if predictions:
        scoring.write_predictions(results, Path(predictions))
    if report:
        from code2seq_tf.tools import report as reports

        title = f"{model or 'The bundled model'} on {data} ({split})"
        reports.write(results, dataset.examples(split), blueprint, title, Path(report))
    return scoring.figures(results, blueprint.writes_sentences)
