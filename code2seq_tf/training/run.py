"""Carries out a plan: resume or start, fit, then export and score the best weights."""

import contextlib
import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tensorflow as tf

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.evaluation import scoring
from code2seq_tf.inference.backends.saved_model import SavedModelBackend
from code2seq_tf.support import storage
from code2seq_tf.support.progress import log
from code2seq_tf.training import cluster as clusters
from code2seq_tf.training import (
    config_file,
    export,
    fitting,
    planning,
    provenance,
    schedule,
    steps,
    validation,
)
from code2seq_tf.training.checkpoints import Checkpoint, Progress, Run, Store
from code2seq_tf.training.settling import Plan

# `top_5` takes a second and wider search, so the end of a run measures it on a sample.
TOP_EXAMPLES = 1_000


def run(
    plan: Plan,
    restart: bool = False,
    with_scores: bool = True,
) -> dict[str, Any]:
    """Returns the export's path, the steps, the speed and the scores. Only the chief exports.

    Args:
        with_scores: False leaves the scoring to the caller.
    """
    cluster, store = clusters.connect(), Store(plan.out)
    ragged = dataclasses.replace(plan, recipe=dataclasses.replace(plan.recipe, compile=False))
    plan, compilations = steps.settled(plan, cluster), 0
    lock = storage.exclusive(store.folder) if cluster.is_chief else contextlib.nullcontext()
    with lock, _explaining_memory():
        stored = None if restart else planning.own_run(plan, store)
        checkpoint = store.latest() if stored else None
        progress = checkpoint.progress if checkpoint else Progress()
        if cluster.highest(progress.step, -progress.step) != [progress.step, -progress.step]:
            raise Code2SeqError(
                f"{plan.out}: the workers see different checkpoints; share this folder"
            )
        if not schedule.is_over(plan, progress):
            if checkpoint:
                _take_best_score(store, progress, cluster.is_chief)
            elif cluster.is_chief:
                store.clear()
            if cluster.is_chief:
                store.write_run(plan.record())
                config_file.write(plan, store.config)
                provenance.write(plan, store)
            try:
                compilations = fitting.fit(plan, cluster, store, progress, checkpoint)
            except fitting.CompiledStepError as error:
                log.warning("%s. The run goes on with the ragged step.", error)
                plan, checkpoint = steps.settled(ragged, cluster), store.latest()
                progress = checkpoint.progress if checkpoint else Progress()
                _take_best_score(store, progress, cluster.is_chief)
                fitting.fit(plan, cluster, store, progress, checkpoint)
        elif stored and (result := _exported_result(stored, plan.out)):
            log.info("This run is finished. %s", schedule.how_to_go_on(plan, progress))
            if with_scores and "split" not in result and cluster.is_chief:
                result |= _scores(plan, Path(result["model"]))
                store.write_run(stored._replace(result=result))
            return result
        if not cluster.is_chief:
            return {"model": None, "steps": progress.step}
        result = _finish(plan, progress) | {"compilations": compilations}
        if with_scores:
            result |= _scores(plan, Path(result["model"]))
        store.write_run(plan.record(result))
        return result


@contextlib.contextmanager
def _explaining_memory() -> Iterator[None]:
    try:
        yield
    except tf.errors.ResourceExhaustedError as error:
        raise Code2SeqError(
            "out of memory. On a GPU, `nvidia-smi` shows what else holds some. Otherwise raise "
            "--accumulate_steps, which keeps the result, or lower --batch_size or "
            "--training_contexts. The same command resumes"
        ) from error


def _take_best_score(store: Store, progress: Progress, is_chief: bool) -> None:
    """The best weights can be newer than the checkpoint, and they can be lost."""
    if best := store.read_best():
        progress.best_score, progress.best_step = best.progress.best_score, best.progress.best_step
    elif progress.best_score is not None and (copy := store.find(progress.best_step)):
        if is_chief:
            store.write(store.best, copy)
    else:
        progress.best_score, progress.best_step, progress.stale = None, 0, 0


def _exported_result(stored: Run, folder: Path) -> dict[str, Any] | None:
    """The run's result, if its export is still in `folder`, which may be a copy of the first."""
    if not stored.result:
        return None
    version = folder / Path(stored.result["model"]).name
    return {**stored.result, "model": str(version)} if version.is_dir() else None


def _best_or_last(store: Store) -> Checkpoint | None:
    if best := store.read_best():
        return best
    last = store.latest()
    return last and (store.find(last.progress.best_step) or last)


def export_best(folder: Path, out: Path | None = None) -> Path:
    """Exports a run's best weights, or its last if it has no best ones."""
    store = Store(folder)
    stored, checkpoint = store.read_run(), _best_or_last(store)
    if stored is None or checkpoint is None:
        raise Code2SeqError(f"{store.folder}: no checkpoint to export")
    blueprint = checkpoint.blueprint or stored.blueprint
    notes = {"settings": stored.identity, **dataclasses.asdict(checkpoint.progress)}
    origin = provenance.of_run(store, stored.identity.get("data"))
    version = export.export(blueprint, checkpoint.arrays, out or folder, notes, origin)
    if checkpoint.blueprint:
        log.warning("fine-tuning did not beat the base model, so %s has its weights", version)
    else:
        log.info("Exported the weights of step %d to %s.", checkpoint.progress.step, version)
    return version


def _finish(plan: Plan, progress: Progress) -> dict[str, Any]:
    version = export_best(plan.out)
    return {
        "model": str(version),
        "steps": progress.step,
        "examples_per_second": schedule.examples_per_second(plan, progress),
    }


def _scores(plan: Plan, version: Path) -> dict[str, Any]:
    dataset, blueprint = plan.dataset, plan.blueprint
    split = next(name for name in ("test", "validation", "training") if dataset.size(name))
    backend = SavedModelBackend.load(version)
    results = scoring.score_split(
        backend,
        blueprint,
        dataset,
        split,
        top_limit=TOP_EXAMPLES,
        threads=validation.scoring_threads(),
    )
    return {"split": split, **scoring.figures(results, blueprint.writes_sentences)}
