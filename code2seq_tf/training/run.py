"""Carries out a plan: resume or start, fit, then export and score the best weights."""

import contextlib
import dataclasses
from pathlib import Path
from typing import Any

import tensorflow as tf

from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.evaluation import scoring
from code2seq_tf.inference import exports
from code2seq_tf.inference.engines import Local
from code2seq_tf.inputs import pipeline
from code2seq_tf.inputs.features import Featurizer
from code2seq_tf.modeling import optimizers
from code2seq_tf.modeling.code2seq import Code2Seq
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.modeling.signatures import Signatures
from code2seq_tf.support import progress, storage
from code2seq_tf.support.progress import log
from code2seq_tf.training import cluster as clusters
from code2seq_tf.training import export, schedule
from code2seq_tf.training.checkpoints import Checkpoint, Run, Store
from code2seq_tf.training.cluster import Cluster
from code2seq_tf.training.plan import Plan
from code2seq_tf.training.supervisor import Supervisor


def run(plan: Plan, restart: bool = False) -> dict[str, Any]:
    """Returns the export's path, the steps, the speed and the scores. Only the chief exports."""
    cluster, store = clusters.connect(), Store(plan.out)
    parts = cluster.strategy.num_replicas_in_sync * plan.recipe.accumulate_steps
    if plan.batch_size % parts:
        raise UsageError(
            f"--batch_size {plan.batch_size} must be a multiple of {parts}: the devices times "
            "--accumulate_steps"
        )
    with storage.exclusive(store.folder) if cluster.is_chief else contextlib.nullcontext():
        stored = None if restart else _own_run(plan, store)
        checkpoint = store.latest() if stored else None
        state = checkpoint.progress if checkpoint else schedule.Progress()
        if cluster.highest(state.step, -state.step) != [state.step, -state.step]:
            raise Code2SeqError(
                f"{plan.out}: the workers see different checkpoints; share this folder"
            )
        if cluster.is_chief and not checkpoint:
            store.clear()
        if not schedule.is_over(plan, state):
            if cluster.is_chief:
                store.write_run(Run(plan.identity(), plan.blueprint, None))
            _fit(plan, cluster, store, state, checkpoint)
        elif stored and stored.result and Path(stored.result["model"]).exists():
            log.info("This run is finished. Raise its budget to go on, or --restart.")
            return stored.result
        if not cluster.is_chief:
            return {"model": None, "steps": state.step}
        result = _finish(plan, state)
        store.write_run(Run(plan.identity(), plan.blueprint, result))
        return result


def _own_run(plan: Plan, store: Store) -> Run | None:
    """The stored run, if it is this one. Another that is still unfinished is not overwritten."""
    stored, identity = store.read_run(), plan.identity()
    if stored is None:
        return None
    changed = [name for name, value in stored.identity.items() if identity.get(name) != value]
    if stored.blueprint.vocabularies != plan.blueprint.vocabularies:
        changed.append("vocabularies")
    if not changed:
        return stored
    if stored.result is None and (store.last.exists() or store.previous.exists()):
        raise Code2SeqError(
            f"{plan.out}: holds an unfinished run with other settings ({', '.join(changed)}). "
            "Choose another --out, or discard that run with --restart"
        )
    return None


def _fit(
    plan: Plan,
    cluster: Cluster,
    store: Store,
    state: schedule.Progress,
    checkpoint: Checkpoint | None,
) -> None:
    recipe, strategy = plan.recipe, cluster.strategy
    keras.utils.set_random_seed((recipe.seed + 7919 * state.step + cluster.worker) % 2**32)
    featurizer = Featurizer(plan.blueprint)
    with strategy.scope():
        model = Code2Seq(plan.blueprint, recipe)
        model.compile(optimizers.build(recipe, model.trainable_variables))
    if checkpoint:
        model.assign(checkpoint.arrays)
        for name, variable in optimizers.state(model.optimizer, model.named_weights()).items():
            variable.assign(checkpoint.arrays[name])
        checkpoint.arrays.clear()
        if store.best.exists():  # it can be newer than the checkpoint
            best = store.read(store.best).progress
            state.best_score, state.best_step = best.best_score, best.best_step
        log.info("Resuming %s at step %d.", plan.out, state.step)
    elif plan.base:
        model.assign(export.read_weights(plan.base), exports.read(plan.base)[0])
    log.info("Training on %s.", cluster.description)
    log.info(
        "%s weights, %s examples, %d a batch. Validation every %d steps.",
        *(f"{model.count_params():,}", f"{plan.dataset.size('training'):,}"),
        *(plan.batch_size, plan.validate_every),
    )

    def batches(_: tf.distribute.InputContext | None = None) -> tf.data.Dataset:
        position = state.step * plan.batch_size // cluster.workers
        return pipeline.batches(
            plan.dataset,
            featurizer,
            recipe,
            plan.batch_size // strategy.num_replicas_in_sync,
            pipeline.Share(recipe.seed, position, cluster.worker, cluster.workers),
        )

    supervisor = Supervisor(plan, state, store, cluster, Local(Signatures(model, featurizer)))
    is_shared = strategy.num_replicas_in_sync > 1
    data = strategy.distribute_datasets_from_function(batches) if is_shared else batches()
    try:
        with supervisor.watching():
            model.fit(data, steps_per_epoch=2**31 - 1, callbacks=[supervisor], verbose=0)
    except tf.errors.ResourceExhaustedError as error:
        raise Code2SeqError(
            "out of memory. Raise --accumulate_steps, which keeps the result, or use "
            "--precision float16, or lower --batch_size or --training_contexts"
        ) from error
    except (tf.errors.DataLossError, tf.errors.NotFoundError):
        plan.dataset.verify("training")
        raise
    except tf.errors.OpError as error:
        if cluster.workers == 1:
            raise
        raise Code2SeqError("lost a worker. Start them all again to resume") from error
    if supervisor.is_interrupted:
        log.info("Stopped at step %d and saved. The same command resumes.", state.step)
        raise KeyboardInterrupt
    if state.stale >= recipe.patience:
        log.info("No better score in %d validations, so training stops.", state.stale)


def export_best(folder: Path, out: Path | None = None) -> Path:
    """Exports a run's best weights, or its last if it has not been validated yet."""
    store = Store(folder)
    stored = store.read_run()
    checkpoint = store.read(store.best) if store.best.exists() else store.latest()
    if stored is None or checkpoint is None:
        raise Code2SeqError(f"{store.folder}: no checkpoint to export")
    notes = {"settings": stored.identity, **dataclasses.asdict(checkpoint.progress)}
    return export.export(stored.blueprint, checkpoint.arrays, out or folder, notes)


def _finish(plan: Plan, state: schedule.Progress) -> dict[str, Any]:
    version = export_best(plan.out)
    log.info("Exported the weights of step %d to %s.", state.best_step, version)
    dataset, sentences = plan.dataset, plan.blueprint.writes_sentences
    split = next(name for name in ("test", "validation", "training") if dataset.size(name))
    with progress.bar(
        split, iterable=dataset.examples(split), total=dataset.size(split)
    ) as examples:
        results = scoring.outcomes(Local.load(version), examples, sentences)
    return {
        "model": str(version),
        "steps": state.step,
        "examples_per_second": schedule.examples_per_second(plan, state),
        "split": split,
        **scoring.summarize(results, sentences),
    }
