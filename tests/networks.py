"""Tiny untrained networks, with their inputs."""

from collections import Counter
from types import SimpleNamespace

import tensorflow as tf
from corpora import TINY, VARIED, extract

from code2seq_tf import config
from code2seq_tf.config import Architecture, Extraction, Recipe
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.features import Featurizer
from code2seq_tf.inputs.vocabulary import Vocabularies
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.modeling.model import Code2Seq
from code2seq_tf.modeling.signatures import Signatures

EXAMPLES = [found.example for found in extract(VARIED)]
LINES = [" ".join(example.strings()) for example in EXAMPLES]
TARGETS = ["|".join(example.target) for example in EXAMPLES]
NO_DROPOUT = {"context_dropout": 0.0, "output_dropout": 0.0, "hide_words": 0.0}


def network(preset="default", **settings):
    """Its vocabulary lacks `owner`, which can therefore only be copied."""
    settings = config.with_preset(preset, {**TINY, **NO_DROPOUT, **settings})
    architecture, recipe = config.pick(Architecture, settings), config.pick(Recipe, settings)
    leaves = [leaf for example in EXAMPLES for leaf in example.words()]
    paths = [path for example in EXAMPLES for path in example.labels()]
    counts = {"leaves": Counter(leaves), "names": Counter(TARGETS)}
    for kind, strings in (("subtokens", leaves), ("targets", TARGETS), ("nodes", paths)):
        counts[kind] = Counter(word for word in "|".join(strings).split("|") if word != "owner")
    words = Vocabularies.from_counts(counts, len(EXAMPLES), architecture, recipe)
    blueprint = Blueprint(config.pick(Extraction, settings), architecture, ["java"], words)
    keras.utils.set_random_seed(0)
    model, featurizer = Code2Seq(blueprint, recipe), Featurizer(blueprint)

    def sample(lines=LINES):
        return featurizer.view.from_lines(tf.convert_to_tensor(lines))

    def batch(lines=LINES, targets=TARGETS, limits=()):
        return featurizer.batch(sample(lines), tf.constant(targets), limits)

    return SimpleNamespace(**locals(), inference=Signatures(model, featurizer))
