"""The parts that a researcher builds on. docs/research.md describes them.

Importing this module imports TensorFlow.
"""

from pathlib import Path
from typing import Any

import tensorflow as tf

from code2seq_tf import config
from code2seq_tf.config import Corpus, Recipe
from code2seq_tf.corpus import cache
from code2seq_tf.corpus.dataset import SPLITS
from code2seq_tf.errors import UsageError
from code2seq_tf.evaluation import compatibility
from code2seq_tf.inputs import pipeline
from code2seq_tf.inputs.features import Featurizer
from code2seq_tf.modeling import optimizers
from code2seq_tf.modeling.encoders.base import Encoder
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.modeling.model import Code2Seq
from code2seq_tf.training import planning
from code2seq_tf.training.base_model import BaseModel

__all__ = ["Encoder", "keras", "load_network", "new_network", "split"]


def _compiled(network: Code2Seq) -> Code2Seq:
    network.compile(optimizers.build(network.recipe, network.trainable_variables))
    return network


def new_network(data: str | Path, *, preset: str = "default", **settings: Any) -> Code2Seq:
    """An untrained, compiled `keras.Model` with the vocabularies of `data`.

    The arguments are those of `code2seq_tf.train`, `encoder` among them.

    >>> research.new_network("projects", preset="paper").blueprint.architecture.decoder_size
    320
    """
    settled = planning.make(data, None, preset, None, cache.Access(), settings, restart=True)
    return _compiled(Code2Seq(settled.blueprint, settled.recipe))


def load_network(model: str | Path = "bundled", **recipe: Any) -> Code2Seq:
    """An exported model as a compiled `keras.Model`.

    Args:
        model: As for `code2seq_tf.load`.
        recipe: Flags of `code2seq train` that say how it is fitted.

    >>> research.load_network("bundled", learning_rate=0.001).recipe.learning_rate
    0.001
    """
    config.check(recipe, Recipe)
    base = BaseModel.open(model)
    network = Code2Seq(base.blueprint, config.pick(Recipe, config.with_preset("default", recipe)))
    network.assign(base.weights())
    return _compiled(network)


def split(
    data: str | Path, name: str, network: Code2Seq, *, batch_size: int = 64, seed: int | None = None
) -> tf.data.Dataset:
    """One pass over a split, as the batches that `network` takes.

    Args:
        data: A dataset, a source, or the name of a corpus.
        name: `training`, `validation` or `test`.
        network: From `new_network` or `load_network`.
        batch_size: The methods in a batch.
        seed: Draws the contexts at random, as in training. Without it they are evenly spaced.

    >>> network = research.new_network("projects")
    >>> batch = next(iter(research.split("projects", "validation", network)))
    >>> network(batch).shape.rank  # the cross-entropy of each target word
    1
    """
    if name not in SPLITS:
        raise UsageError(f"the split must be one of {', '.join(SPLITS)}: {name!r}")
    config.check_range("batch_size", batch_size, 1)
    blueprint = network.blueprint
    corpus = Corpus(language=blueprint.languages[0] if len(blueprint.languages) == 1 else None)
    dataset = cache.prepare(data, blueprint.extraction, corpus, cache.Access())
    compatibility.check_for_scoring(blueprint, dataset)
    dataset.check_sizes(name)
    return pipeline.one_pass(dataset, name, Featurizer(blueprint), network.recipe, batch_size, seed)
