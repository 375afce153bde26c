"""The endless stream of training batches. It is a function of the seed and the position."""

from typing import NamedTuple

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.inputs.features import Featurizer
from code2seq_tf.inputs.tensors import Batch


class Share(NamedTuple):
    """Which share of the data to read, and from where on."""

    seed: int = 0
    position: int = 0  # examples that this worker has already had
    worker: int = 0
    workers: int = 1


def _permutation(size: tf.Tensor | int, seed: int, salt: tf.Tensor | int) -> tf.Tensor:
    keys = tf.random.stateless_uniform([size], tf.stack([tf.constant(seed, tf.int64), salt]))
    return tf.argsort(keys, stable=True)


def records(dataset: Dataset, share: Share) -> tf.data.Dataset:
    """Serialized examples. Each epoch has a new order of shards, and of the records in each."""
    shards, stride, offset = dataset.shards["training"], 1, 0
    if len(shards) >= share.workers:
        shards = shards[share.worker :: share.workers]
    else:
        stride, offset = share.workers, share.worker % min(shard.examples for shard in shards)
    sizes = [len(range(offset, shard.examples, stride)) for shard in shards]
    files = tf.constant([str(dataset.path / shard.file) for shard in shards])

    def order(epoch: tf.Tensor) -> tf.Tensor:
        return _permutation(len(shards), share.seed, -1 - epoch)

    def read(turn: tf.Tensor) -> tf.data.Dataset:
        file = files[order(turn // len(shards))[turn % len(shards)]]
        whole = tf.data.TFRecordDataset(file, "GZIP").shard(stride, offset).batch(max(sizes))
        return whole.map(
            lambda rows: tf.gather(rows, _permutation(tf.size(rows), share.seed, turn))
        )

    epoch, skipped = divmod(share.position, sum(sizes))
    turn = epoch * len(shards)
    for shard in order(tf.constant(epoch, tf.int64)).numpy():
        if skipped < sizes[shard]:
            break
        turn, skipped = turn + 1, skipped - sizes[shard]
    return tf.data.Dataset.range(turn, 2**62).flat_map(read).prefetch(1).unbatch().skip(skipped)


def batches(
    dataset: Dataset,
    featurizer: Featurizer,
    recipe: Recipe,
    batch_size: int,
    share: Share,
) -> tf.data.Dataset:
    """Each element is one device's batch, as a tuple of `accumulate_steps` equal parts."""
    parts = recipe.accumulate_steps

    def featurize(number: tf.Tensor, rows: tf.Tensor) -> tuple[Batch, ...]:
        done = []
        for part, own_rows in enumerate(tf.split(rows, parts)):
            draw = (number * parts + part) * share.workers + share.worker
            seed = tf.stack([tf.constant(-1 - share.seed, tf.int64), draw])
            done.append(featurizer.from_records(own_rows, recipe, seed))
        return tuple(done)

    stream = records(dataset, share).batch(batch_size, drop_remainder=True)
    stream = stream.enumerate(share.position // batch_size)
    stream = stream.map(featurize, num_parallel_calls=tf.data.AUTOTUNE, deterministic=True)
    return stream.prefetch(4)


def one_pass(
    dataset: Dataset,
    split: str,
    featurizer: Featurizer,
    recipe: Recipe,
    batch_size: int,
    seed: int | None,
) -> tf.data.Dataset:
    """A split's batches, in its stored order. Without a seed, nothing is left to chance."""

    def featurize(number: tf.Tensor, rows: tf.Tensor) -> Batch:
        seeds = None if seed is None else tf.stack([tf.constant(-1 - seed, tf.int64), number])
        return featurizer.from_records(rows, recipe, seeds)

    files = tf.constant([str(dataset.path / s.file) for s in dataset.shards[split]], tf.string)
    stream = tf.data.TFRecordDataset(files, "GZIP").batch(batch_size).enumerate()
    return stream.map(featurize, num_parallel_calls=tf.data.AUTOTUNE).prefetch(2)
