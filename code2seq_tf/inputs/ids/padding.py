"""Draws a batch from a shard's ids, and pads it to one of very few shapes."""

import math

import numpy as np
import tensorflow as tf

from code2seq_tf.config import MAX_SURROUNDINGS, Recipe
from code2seq_tf.inputs import ragged
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.ids import tables
from code2seq_tf.inputs.ids.tables import IdTables
from code2seq_tf.inputs.kinds import OF_PATH
from code2seq_tf.inputs.tensors import Padded, Prefixes
from code2seq_tf.inputs.views import drawing, surroundings

# These have as many rows as the batch needs. Each is a sum over many methods, so it varies little.
_TABLES = ("forward", "backward", "terminals", "words", "leaves", "written")
GROWTH = 1.5  # of all capacities at once, for a batch that does not fit
_TRIAL_BATCHES = 24
_DEVIATIONS = 6  # of a table's size, that its capacity leaves above the mean
_ROW_MULTIPLE = 64


def _distinct(indices: tf.Tensor, first: list[int]) -> tuple[tf.Tensor, tf.Tensor]:
    """`first` and the other distinct `indices`, and the place of each index among them.

    Padding is not among them, and stays -1.
    """
    given = tf.concat([tf.constant([-1, *first], indices.dtype), tf.reshape(indices, [-1])], 0)
    distinct, places = tf.unique(given)
    return distinct[1:], tf.reshape(places[len(first) + 1 :] - 1, tf.shape(indices))


def _prefixes(paths: tf.Tensor, lengths: tf.Tensor, kinds: int) -> Prefixes:
    """The trie of `paths` [paths, nodes], whose node ids are below `kinds`."""
    levels, rows, last_rows = [], tf.zeros_like(lengths), tf.zeros_like(lengths)
    for nodes in tf.unstack(paths, axis=1):
        keys, rows = _distinct(tf.where(nodes >= 0, ragged.long(rows) * kinds + nodes, -1), [])
        levels.append(tf.stack([keys // kinds, keys % kinds], 1))
        last_rows = tf.where(nodes >= 0, rows, last_rows)
    return Prefixes(tuple(levels), tf.stack([lengths - 1, last_rows], 1))


def drawn(
    shard: IdTables, methods: tf.Tensor, blueprint: Blueprint, recipe: Recipe, seed: tf.Tensor
) -> Padded:
    """These methods as a batch, whose tables are not yet padded.

    With the same seed, it has the contexts that `Featurizer.from_records` draws.
    """
    draw_seed = None if blueprint.architecture.ablation == "no_random" else seed
    starts = tf.gather(ragged.starts_of(shard.counts), methods)
    totals = tf.gather(shard.counts, methods)
    firsts = ragged.window(starts, totals, MAX_SURROUNDINGS + 1)
    first_paths = tf.gather(shard.contexts, tf.maximum(firsts, 0))[:, :, 1]
    kinds = tf.where(firsts >= 0, tf.cast(tf.gather(shard.kinds, first_paths), tf.int32), OF_PATH)
    shown = surroundings.choose(kinds, blueprint, draw_seed if draw_seed is None else ~draw_seed)
    positions = drawing.positions(shown, totals, recipe.training_contexts, recipe.draw, draw_seed)
    if not blueprint.extraction.surroundings:
        positions = positions[:, MAX_SURROUNDINGS:]
    contexts = tf.gather(shard.contexts, starts[:, None] + tf.maximum(positions, 0))
    lefts, middles, rights = (
        tf.where(positions >= 0, column, -1) for column in tf.unstack(contexts, 3, axis=2)
    )

    paths, middles = _distinct(middles, [])
    nodes = ragged.long(tf.gather(shard.paths, paths))
    node_kinds = len(blueprint.vocabularies.nodes)
    lengths = tf.math.count_nonzero(nodes >= 0, 1, dtype=tf.int32)
    terminals, ends = _distinct(tf.stack([lefts, rights], 1), [])
    words, spelt = _distinct(tf.gather(shard.terminals, terminals), [0])
    leaves, behind = tf.zeros([0, 2], tf.int64), tf.zeros([0, 2, 0], tf.int32)
    if blueprint.architecture.copies:
        count = tf.size(terminals, tf.int64)
        of_method = ragged.long(ragged.indices(methods))[:, None, None] * count
        keys, behind = _distinct(tf.where(ends >= 0, of_method + ragged.long(ends), -1), [])
        leaves = tf.stack([keys // count, keys % count], 1)
    targets = tf.gather(shard.targets, methods)
    batch = Padded(
        middles=middles,
        ends=ends,
        behind=behind,
        targets=targets,
        forward=_prefixes(nodes, lengths, node_kinds),
        backward=_prefixes(tf.reverse_sequence(nodes, lengths, 1), lengths, node_kinds),
        terminals=spelt,
        words=tf.gather(shard.words, words),
        leaves=leaves,
        written=tf.where(tf.reshape(targets, [-1]) >= 0)[:, 0],
        # XLA joins a seed's halves by a bitwise or, which would lose parts of a step's number.
        seed=tf.random.stateless_uniform([2], seed, 0, 2**31, tf.int64),
    )
    widened: Padded = tf.nest.map_structure(ragged.long, batch)
    return widened


def tables_of(batch: Padded) -> list[tf.Tensor]:
    """The tensors whose number of rows differs from batch to batch."""
    return list(tf.nest.flatten([getattr(batch, name) for name in _TABLES]))


def capacities(shard: IdTables, size: int, blueprint: Blueprint, recipe: Recipe) -> list[int]:
    """Rows for each table, which hardly any batch of `size` of these methods goes past.

    The trials are of the worst kind of batch: one whose halves, from two shards, share no row.
    """
    generator, counts = np.random.default_rng(0), []
    for trial in range(_TRIAL_BATCHES):
        methods = np.resize(generator.permutation(len(shard.counts)), size)
        halves = [tables.select(shard, half) for half in np.array_split(methods, 2)]
        seed = tf.constant([0, trial], tf.int64)
        batch = drawn(tables.join(halves), tf.range(size), blueprint, recipe, seed)
        counts.append([len(table) for table in tables_of(batch)])
    needed = np.mean(counts, 0) + _DEVIATIONS * np.std(counts, 0)
    return [max(math.ceil(rows / _ROW_MULTIPLE), 1) * _ROW_MULTIPLE for rows in needed]


def padded(batch: Padded, usual: list[int]) -> Padded:
    """The batch with each table filled up to its capacity. Nothing is cut to fit.

    If a table is too long, all capacities grow by the least power of `GROWTH` that holds it, for
    this batch alone. Each power is compiled once, so the usual batches stay as quick as they were.
    """
    rows = tf.stack([tf.shape(table)[0] for table in tables_of(batch)])
    grown = np.ceil(np.outer(GROWTH ** np.arange(64), usual))
    choices = tf.constant(np.minimum(grown, 2**31 - 1), tf.int32)
    too_small = tf.reduce_any(choices < rows, 1)
    missing = tf.unstack(choices[tf.reduce_sum(tf.cast(too_small, tf.int32))] - rows)
    filled = [
        tf.pad(table, [[0, more]] + [[0, 0]] * (table.shape.rank - 1), constant_values=-1)
        for table, more in zip(tables_of(batch), missing, strict=True)
    ]
    fields = tf.nest.pack_sequence_as([getattr(batch, name) for name in _TABLES], filled)
    return batch._replace(**dict(zip(_TABLES, fields, strict=True)))
