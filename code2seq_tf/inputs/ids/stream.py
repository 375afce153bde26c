"""The stream of padded batches. It has the methods and the draws of `inputs.pipeline.batches`."""

import functools
import itertools
from collections.abc import Iterator

import numpy as np
import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.inputs import pipeline
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.ids import padding, tables
from code2seq_tf.inputs.ids.shard_cache import ShardCache
from code2seq_tf.inputs.ids.tables import Ids, IdTables
from code2seq_tf.inputs.order import Order, Share
from code2seq_tf.inputs.tensors import Padded


def _blocks(shards: ShardCache, order: Order, size: int) -> Iterator[tuple[IdTables, Ids]]:
    """Methods as ids, and which of them [batches, size] make the next batches.

    A batch that spans shards is a block of its own.
    """
    turns, skipped = itertools.count(order.first_turn), order.skipped
    coming = map(order.shard, itertools.count(order.first_turn))
    pieces: list[IdTables] = []
    for turn, shard in zip(turns, shards.each(coming), strict=True):
        methods, skipped = order.methods(turn)[skipped:], 0
        if pieces:
            missing = size - sum(len(piece.counts) for piece in pieces)
            pieces.append(tables.select(shard, methods[:missing]))
            if len(methods) < missing:
                continue
            yield tables.join(pieces), np.arange(size, dtype=np.int32)[None]
            methods = methods[missing:]
        whole, rest = np.split(methods, [len(methods) // size * size])
        yield shard, whole.reshape(-1, size)
        pieces = [tables.select(shard, rest)] if len(rest) else []


def batches(
    dataset: Dataset,
    shards: ShardCache,
    blueprint: Blueprint,
    recipe: Recipe,
    batch_size: int,
    share: Share,
) -> tf.data.Dataset:
    """Each element is one device's batch, as a tuple of `accumulate_steps` equal parts."""
    order = Order(dataset, share)
    # The capacities come from the same shard at every start, so a resumed run has the same shapes.
    first = shards.get(order.shards[0])
    with tf.device("/CPU:0"):
        usual = padding.capacities(first, batch_size // recipe.accumulate_steps, blueprint, recipe)
    signature = (
        IdTables(*(tf.TensorSpec([None, *array.shape[1:]], array.dtype) for array in first)),
        tf.TensorSpec([None, batch_size], tf.int32),
    )

    def each_batch(shard: IdTables, methods: tf.Tensor) -> tf.data.Dataset:
        return tf.data.Dataset.from_tensor_slices(methods).map(lambda own: (shard, own))

    def draw(number: tf.Tensor, batch: tuple[IdTables, tf.Tensor]) -> tuple[Padded, ...]:
        shard, methods = batch
        parts = pipeline.parts(methods, number, recipe, share)
        return tuple(
            padding.padded(padding.drawn(shard, own, blueprint, recipe, seed), usual)
            for own, seed in parts
        )

    blocks = functools.partial(_blocks, shards, order, batch_size)
    stream = tf.data.Dataset.from_generator(blocks, output_signature=signature).prefetch(4)
    return pipeline.in_parallel(stream.flat_map(each_batch), draw, share.position // batch_size)
