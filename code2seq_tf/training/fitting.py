"""Builds the model, gives it its starting weights, and calls Keras's `fit`."""

import contextlib

import tensorflow as tf

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.inference.backends.saved_model import SavedModelBackend
from code2seq_tf.inputs import pipeline
from code2seq_tf.inputs.features import Featurizer
from code2seq_tf.modeling import optimizers
from code2seq_tf.modeling.code2seq import Code2Seq
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.modeling.signatures import Signatures
from code2seq_tf.support.progress import log
from code2seq_tf.training import callbacks, export, growth, variables
from code2seq_tf.training.checkpoints import Checkpoint, DamagedError, Store
from code2seq_tf.training.cluster import Cluster
from code2seq_tf.training.plan import Plan
from code2seq_tf.training.progress import Progress

_ENDLESS = 2**31 - 1  # steps; the callbacks end the run


def fit(
    plan: Plan, cluster: Cluster, store: Store, progress: Progress, checkpoint: Checkpoint | None
) -> None:
    """Trains until the schedule ends, and advances `progress`."""
    # This seeds the first weights. Sampling and dropout follow the position in the data instead.
    keras.utils.set_random_seed(plan.recipe.seed)
    featurizer = Featurizer(plan.blueprint)
    model = _model(plan, cluster, store, checkpoint)
    log.info("Training on %s.", cluster.description)
    log.info(
        "%s weights, %s examples, %d a batch. Validation every %d steps.",
        f"{model.count_params():,}",
        f"{plan.dataset.size('training'):,}",
        plan.batch_size,
        plan.validate_every,
    )
    searcher = SavedModelBackend(Signatures(model, featurizer))
    clock, interruption = callbacks.Clock(progress, cluster), callbacks.Interruption(cluster)
    # Keras calls them in this order, and each relies on what those before it have done.
    jobs = [
        callbacks.LearningRate(plan, progress),
        callbacks.Divergence(progress, store),
        clock,
        callbacks.Validation(plan, progress, store, cluster, clock, searcher),
        callbacks.Stopping(plan, progress),
        interruption,
    ]
    if cluster.is_chief:
        jobs.append(callbacks.Checkpointing(plan, progress, store))
        jobs.append(callbacks.Summaries(plan, progress, store.logs))
    jobs.append(callbacks.ProgressBar(plan, progress))

    batches = _batches(plan, cluster, featurizer, progress.step)
    try:
        with contextlib.ExitStack() as stack:
            for job in jobs:
                if isinstance(job, contextlib.AbstractContextManager):
                    stack.enter_context(job)
            model.fit(batches, steps_per_epoch=_ENDLESS, callbacks=jobs, verbose=0)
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
    if interruption.has_happened:
        log.info("Stopped at step %d and saved. The same command resumes.", progress.step)
        raise KeyboardInterrupt
    if progress.stale >= plan.recipe.patience:
        log.info("No better score in %d validations, so training stops.", progress.stale)


def _model(plan: Plan, cluster: Cluster, store: Store, checkpoint: Checkpoint | None) -> Code2Seq:
    with cluster.strategy.scope():
        model = Code2Seq(plan.blueprint, plan.recipe)
        model.compile(optimizers.build(plan.recipe, model.trainable_variables))
    if checkpoint:
        try:
            variables.restore(model, checkpoint.arrays)
        except (KeyError, ValueError) as error:
            raise DamagedError(
                f"{store.last}: the weights are not this run's ({error}); "
                "--restart starts the run again"
            ) from error
        checkpoint.arrays.clear()  # The model has its own copy now.
        log.info("Resuming %s at step %d.", plan.out, checkpoint.progress.step)
    elif plan.base:
        old, new = plan.base.blueprint.vocabularies, plan.blueprint.vocabularies
        model.assign(growth.grown(export.read_weights(plan.base.path), old, new))
    return model


def _batches(plan: Plan, cluster: Cluster, featurizer: Featurizer, step: int) -> tf.data.Dataset:
    """The batches from `step` on."""
    recipe, strategy = plan.recipe, cluster.strategy
    position = step * plan.batch_size // cluster.workers

    def batches(_: tf.distribute.InputContext | None = None) -> tf.data.Dataset:
        return pipeline.batches(
            plan.dataset,
            featurizer,
            recipe,
            plan.batch_size // strategy.num_replicas_in_sync,
            pipeline.Share(recipe.seed, position, cluster.worker, cluster.workers),
        )

    if strategy.num_replicas_in_sync > 1:
        return strategy.distribute_datasets_from_function(batches)
    return batches()
