"""The endless stream of training batches, from the records' strings."""

from collections.abc import Callable, Iterator
from typing import Any

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.corpus import workers
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.inputs.features import Featurizer
from code2seq_tf.inputs.order import Order, Share
from code2seq_tf.inputs.tensors import Batch

_CORES_A_READER = 4  # One thread unpacks as many records as about this many turn into batches.
# No function here branches on a tensor, and converting their source would take seconds.
_as_written = tf.autograph.experimental.do_not_convert


def records(dataset: Dataset, share: Share) -> tf.data.Dataset:
    """Serialized examples. Several shards are read at once, and come out in their turns."""
    order = Order(dataset, share)
    count, largest = len(order.shards), max(map(order.size, order.shards))
    files = tf.constant([str(dataset.path / shard.file) for shard in order.shards])

    @_as_written
    def read(turn: tf.Tensor) -> tf.data.Dataset:
        file = files[order.permutation(count, -1 - turn // count)[turn % count]]
        own = tf.data.TFRecordDataset(file, "GZIP").shard(order.stride, order.offset)
        return own.batch(largest).map(
            lambda rows: tf.gather(rows, order.permutation(tf.size(rows), turn))
        )

    turns = tf.data.Dataset.range(order.first_turn, 2**62)
    if (readers := workers.cores() // _CORES_A_READER) > 1:
        shards = turns.interleave(read, readers, num_parallel_calls=readers, deterministic=True)
    else:
        shards = turns.flat_map(read).prefetch(1)  # This holds fewer shards in memory.
    return shards.unbatch().skip(order.skipped)


def parts(
    methods: tf.Tensor, number: tf.Tensor, recipe: Recipe, share: Share
) -> Iterator[tuple[tf.Tensor, tf.Tensor]]:
    """The `accumulate_steps` parts of the batch with this number, each with its draws' seed."""
    for part, own in enumerate(tf.split(methods, recipe.accumulate_steps)):
        draw = (number * recipe.accumulate_steps + part) * share.workers + share.worker
        yield own, tf.stack([tf.constant(-1 - share.seed, tf.int64), draw])


def in_parallel(
    stream: tf.data.Dataset, make: Callable[..., Any], first_number: int
) -> tf.data.Dataset:
    """`make(number, element)` for each element, on all cores and in order."""
    cores = workers.cores()
    made = stream.enumerate(first_number).map(
        _as_written(make), num_parallel_calls=cores, deterministic=True
    )
    return made.prefetch(2 * cores)


def batches(
    dataset: Dataset,
    featurizer: Featurizer,
    recipe: Recipe,
    batch_size: int,
    share: Share,
) -> tf.data.Dataset:
    """Each element is one device's batch, as a tuple of `accumulate_steps` equal parts."""

    def featurize(number: tf.Tensor, rows: tf.Tensor) -> tuple[Batch, ...]:
        return tuple(
            featurizer.from_records(own, recipe, seed)
            for own, seed in parts(rows, number, recipe, share)
        )

    stream = records(dataset, share).batch(batch_size, drop_remainder=True)
    return in_parallel(stream, featurize, share.position // batch_size)


def one_pass(
    dataset: Dataset,
    split: str,
    featurizer: Featurizer,
    recipe: Recipe,
    batch_size: int,
    seed: int | None,
) -> tf.data.Dataset:
    """A split's batches, in its stored order. Without a seed, nothing is left to chance."""

    @_as_written
    def featurize(number: tf.Tensor, rows: tf.Tensor) -> Batch:
        seeds = None if seed is None else tf.stack([tf.constant(-1 - seed, tf.int64), number])
        return featurizer.from_records(rows, recipe, seeds)

    files = tf.constant([str(dataset.path / s.file) for s in dataset.shards[split]], tf.string)
    stream = tf.data.TFRecordDataset(files, "GZIP").batch(batch_size).enumerate()
    return stream.map(featurize, num_parallel_calls=tf.data.AUTOTUNE).prefetch(2)
