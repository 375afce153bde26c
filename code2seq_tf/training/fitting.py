"""Builds the model, gives it its starting weights, and calls Keras's `fit`."""

import contextlib
from collections.abc import Iterator, Sequence

import tensorflow as tf

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.inputs.features import Featurizer
from code2seq_tf.modeling import optimizers
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.modeling.model import Code2Seq
from code2seq_tf.modeling.signatures import Signatures
from code2seq_tf.support.progress import log
from code2seq_tf.training import callbacks, fine_tuning, monitoring, steps
from code2seq_tf.training.checkpoints import Checkpoint, DamagedError, Progress, Store
from code2seq_tf.training.cluster import Cluster, cause_of
from code2seq_tf.training.settling import Plan
from code2seq_tf.training.validation import Validation

_ENDLESS = 2**31 - 1  # calls; the callbacks end the run


class CompiledStepError(Code2SeqError):
    """A failure that the ragged step may not have."""


def fit(
    plan: Plan,
    cluster: Cluster,
    store: Store,
    progress: Progress,
    checkpoint: Checkpoint | None,
    watchers: Sequence[keras.callbacks.Callback] = (),
) -> int:
    """Trains until the schedule ends, and advances `progress`. Returns how often XLA compiled.

    Args:
        watchers: Further callbacks, which come last.
    """
    # This seeds the first weights. Sampling and dropout follow the position in the data instead.
    keras.utils.set_random_seed(plan.recipe.seed)
    with cluster.strategy.scope():
        scheduler = callbacks.StepScheduler(plan, progress)
        model = new_model(plan, cluster, scheduler)
    _load_weights(model, plan, store, checkpoint)
    _announce(plan, model)
    featurizer = Featurizer(plan.blueprint)
    clock, interruption = callbacks.Clock(progress, cluster), callbacks.Interruption(cluster)
    compilations = monitoring.Compilations()
    # Keras calls them in this order, and each relies on what those before it have done.
    jobs = [
        callbacks.Divergence(progress, store),
        clock,
        scheduler,
        compilations,
        Validation(plan, progress, store, cluster, clock, Signatures(model, featurizer)),
        callbacks.Stopping(plan, progress),
        interruption,
    ]
    if cluster.is_chief:
        jobs.append(callbacks.Checkpointing(plan, progress, store))
        jobs.append(monitoring.Summaries(plan, progress, store.logs))
    jobs.append(monitoring.ProgressBar(plan, progress))

    with _explaining_failures(plan, cluster), contextlib.ExitStack() as stack:
        feed = stack.enter_context(steps.feed(plan, cluster, featurizer, progress.step))
        for job in jobs:
            if isinstance(job, contextlib.AbstractContextManager):
                stack.enter_context(job)
        jobs += [monitoring.Starvation(feed.waited), *watchers]
        model.fit(feed.batches, steps_per_epoch=_ENDLESS, callbacks=jobs, verbose=0)
    if interruption.has_happened:
        log.info("Stopped at step %d and saved. The same command resumes.", progress.step)
        raise KeyboardInterrupt
    if progress.stale >= plan.recipe.patience:
        log.info("No better score in %d validations, so training stops.", progress.stale)
    return compilations.count


def new_model(
    plan: Plan, cluster: Cluster, scheduler: callbacks.StepScheduler | None = None
) -> Code2Seq:
    """An untrained model, ready for `fit`. Without a `scheduler`, its learning rate is fixed."""
    recipe = plan.recipe
    model = Code2Seq(plan.blueprint, recipe)
    optimizer = optimizers.build(
        recipe, model.trainable_variables, scheduler and scheduler.rate_of_step
    )
    # Where gradients are summed over devices or parts, XLA compiles only the work for one part.
    is_one_part = cluster.strategy.num_replicas_in_sync * recipe.accumulate_steps == 1
    model.compile(optimizer, jit_compile=bool(recipe.compile) and is_one_part)
    return model


def _load_weights(model: Code2Seq, plan: Plan, store: Store, checkpoint: Checkpoint | None) -> None:
    if checkpoint:
        try:
            model.restore(checkpoint.arrays)
        except (KeyError, ValueError) as error:
            raise DamagedError(
                f"{store.last}: the weights are not this run's ({error}); "
                "--restart starts the run again"
            ) from error
        checkpoint.arrays.clear()  # The model has its own copy now.
        log.info("Resuming %s at step %d.", plan.out, checkpoint.progress.step)
    elif plan.base:
        old, new = plan.base.blueprint.vocabularies, plan.blueprint.vocabularies
        model.assign(fine_tuning.grown(plan.base.weights(), old, new))


def _announce(plan: Plan, model: Code2Seq) -> None:
    step = "is compiled by XLA, which takes a while" if plan.recipe.compile else "is not compiled"
    log.info("The step %s. Its precision is %s.", step, plan.recipe.precision)
    log.info(
        "%s weights, %s examples, %d a batch. Validation every %d steps.",
        f"{model.count_params():,}",
        f"{plan.dataset.size('training'):,}",
        plan.batch_size,
        plan.validate_every,
    )


@contextlib.contextmanager
def _explaining_failures(plan: Plan, cluster: Cluster) -> Iterator[None]:
    try:
        yield
    except tf.errors.ResourceExhaustedError:
        raise
    except tf.errors.OpError as error:
        if isinstance(error, tf.errors.DataLossError | tf.errors.NotFoundError):
            plan.dataset.verify("training")
        if cluster.workers > 1:
            raise Code2SeqError("lost a worker. Start them all again to resume") from error
        if plan.recipe.compile:
            raise CompiledStepError(f"the compiled step failed: {cause_of(error)}") from error
        raise
