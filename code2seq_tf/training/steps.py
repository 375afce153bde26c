"""Chooses between the compiled step and the ragged one, and gives each its input."""

import contextlib
import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.corpus import workers
from code2seq_tf.errors import UsageError
from code2seq_tf.inputs import pipeline
from code2seq_tf.inputs.features import Featurizer
from code2seq_tf.inputs.ids import stream
from code2seq_tf.inputs.ids.shard_cache import ShardCache
from code2seq_tf.inputs.order import Share
from code2seq_tf.support import storage
from code2seq_tf.training.cluster import Cluster
from code2seq_tf.training.request import Request
from code2seq_tf.training.settling import Plan

_BATCHES_ON_DEVICE = 4


def compiles(recipe: Recipe, encoder: str, cluster: Cluster) -> bool:
    """Whether the step is compiled. By default it is on a GPU, and never where XLA fails."""
    if recipe.compile and encoder != "paths":
        raise UsageError(f"--compile is for the path encoder, and not for {encoder}")
    is_wanted = cluster.gpus > 0 if recipe.compile is None else recipe.compile
    return is_wanted and encoder == "paths" and cluster.can_compile


def _parts(recipe: Recipe, cluster: Cluster) -> int:
    return int(cluster.strategy.num_replicas_in_sync) * recipe.accumulate_steps


def check_batch_size(request: Request, recipe: Recipe, cluster: Cluster) -> None:
    """A size that the user gave is never rounded."""
    size, parts = request.flags.get("batch_size"), _parts(recipe, cluster)
    if size and size % parts:
        raise UsageError(
            f"--batch_size {size} must be a multiple of {parts}: the devices times "
            "--accumulate_steps"
        )


def settled(plan: Plan, cluster: Cluster) -> Plan:
    """The plan with the step, the precision and the batch size that suit the devices."""
    check_batch_size(plan.request, plan.recipe, cluster)
    is_compiled = compiles(plan.recipe, plan.blueprint.encoder, cluster)
    recipe = dataclasses.replace(plan.recipe, compile=is_compiled)
    if is_compiled and "precision" not in plan.request.flags and cluster.has_bfloat16:
        recipe = dataclasses.replace(recipe, precision="bfloat16")
    return dataclasses.replace(plan, recipe=recipe, batch_parts=_parts(recipe, cluster))


class Feed(NamedTuple):
    batches: Any  # a dataset, which is distributed if there are several devices
    waited: tf.Variable  # the seconds for which the next batch was wanted and not ready


@contextlib.contextmanager
def feed(plan: Plan, cluster: Cluster, featurizer: Featurizer, step: int) -> Iterator[Feed]:
    """The batches from `step` on."""
    recipe, strategy = plan.recipe, cluster.strategy
    size = plan.batch_size // strategy.num_replicas_in_sync
    position = step * plan.batch_size // cluster.workers
    share = Share(recipe.seed, position, cluster.worker, cluster.workers)
    shards = ShardCache(
        plan.dataset, plan.blueprint, storage.cache_folder(), plan.request.access.jobs
    )
    with tf.device("/CPU:0"):
        waited = tf.Variable(0, dtype=tf.float64, trainable=False)

    def batches(_: tf.distribute.InputContext | None = None) -> tf.data.Dataset:
        if recipe.compile:
            found = stream.batches(plan.dataset, shards, plan.blueprint, recipe, size, share)
        else:
            found = pipeline.batches(plan.dataset, featurizer, recipe, size, share)
        if cluster.gpus or recipe.compile:
            found = _for_a_gpu(found, waited)
        # If the stream could end, several devices would wait at each step to see if it has.
        return found.apply(tf.data.experimental.assert_cardinality(tf.data.INFINITE_CARDINALITY))

    with shards if recipe.compile else contextlib.nullcontext():
        try:
            if strategy.num_replicas_in_sync > 1:  # This prefetches to the devices by itself.
                yield Feed(strategy.distribute_datasets_from_function(batches), waited)
            elif cluster.gpus and recipe.compile:
                to_device = tf.data.experimental.prefetch_to_device("/GPU:0", _BATCHES_ON_DEVICE)
                yield Feed(batches().apply(to_device), waited)
            else:
                yield Feed(batches(), waited)
        except tf.errors.OpError as error:
            if shards.failure:
                raise shards.failure from error
            raise


def _for_a_gpu(batches: tf.data.Dataset, waited: tf.Variable) -> tf.data.Dataset:
    """Adds each wait for a batch to `waited`, and gives the pipeline threads of its own, behind
    which the step's ops need not queue."""

    def note(asked_at: tf.Tensor, batch: Any) -> Any:
        with tf.control_dependencies([waited.assign_add(tf.timestamp() - asked_at)]):
            return tf.nest.map_structure(tf.identity, batch)

    clock = tf.data.Dataset.range(2**62).map(lambda _: tf.timestamp())
    options = tf.data.Options()
    options.threading.private_threadpool_size = workers.cores() + 2  # two of them mostly wait
    options.threading.max_intra_op_parallelism = 1
    return tf.data.Dataset.zip((clock, batches)).map(note).with_options(options)
