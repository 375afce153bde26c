import importlib.util
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import tensorflow as tf
from corpora import COMMAND, TINY

import code2seq_tf
from code2seq_tf import research
from code2seq_tf.corpus.dataset import Dataset

EXAMPLE = Path(__file__).parents[1] / "examples/own_encoder.py"
_spec = importlib.util.spec_from_file_location("own_encoder", EXAMPLE)
own_encoder = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(own_encoder)


def test_the_examples_encoder_learns_and_its_export_needs_no_class(projects, tmp_path):
    out, source = tmp_path / "own", tmp_path / "A.java"
    settings = {**TINY, "learning_rate": 0.02, "max_steps": 150, "target_words": 2, "window": 5}
    result = code2seq_tf.train(projects, out=out, encoder=own_encoder.Convolution, **settings)
    assert result["f1"] > 80
    assert code2seq_tf.load(out).blueprint.encoder_settings == {"window": 5}
    source.write_text("class A { int f() { return zebra; } }")
    command = [*COMMAND, "predict", "--model", out, "--beam_width", "1", source]
    assert "getZebra" in subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_the_network_is_evaluated_and_predicts_as_any_keras_model(dataset):
    network = research.new_network(dataset, **TINY, target_words=2)
    batches = research.split(dataset, "validation", network, batch_size=7)
    history = network.fit(batches.take(1), validation_data=batches, verbose=0).history
    words = network.predict(batches, verbose=0)
    np.testing.assert_allclose(words, np.concatenate([network(one) for one in batches]), 1e-4)
    for_a_method = words.sum() / Dataset.open(dataset).size("validation")
    assert history["val_loss"] == pytest.approx([for_a_method], rel=1e-4)
    assert network.evaluate(batches, verbose=0) == pytest.approx(for_a_method, rel=1e-4)


class Transformer(research.Encoder):
    """Each node with its parent. A class may have the name of one of the package's own."""

    view = "tree"
    default_preset = {"contexts": 50, "label_size": 6}
    fixed_settings = {"input_feeding": False}

    @dataclass
    class Settings:
        label_size: int = 4

    def __init__(self, blueprint, recipe):
        super().__init__(blueprint, recipe)
        layers = research.keras.layers
        self.labels = layers.Embedding(len(blueprint.vocabularies.nodes), self.settings.label_size)
        self.mix = layers.Dense(self.architecture.context_size, "tanh")

    def encode(self, inputs, terminals, noise):
        vectors = []
        for tree in inputs.view.trees:
            own = tf.concat([self.labels(tree.labels), tf.gather(terminals, tree.terminals)], 2)
            above = tf.gather(own, tf.maximum(tree.parents, 0), batch_dims=1)
            vectors.append(self.mix(tf.concat([own, above], 2)))
        return vectors


def test_an_encoder_of_ones_own_learns_from_the_tree(projects, tmp_path):
    settings = {**TINY, "learning_rate": 0.02, "max_steps": 150, "target_words": 2}
    assert code2seq_tf.train(projects, out=tmp_path, encoder=Transformer, **settings)["f1"] > 80
    model = code2seq_tf.load(tmp_path)
    assert model.blueprint.encoder_settings == {"label_size": 6}
    assert model.blueprint.architecture.contexts == 50
    assert model.predict("int f() { return zebra; }")[0].predictions[0].text == "getZebra"
    with pytest.raises(code2seq_tf.Code2SeqError, match="does not go with --encoder Transformer"):
        research.new_network(projects, encoder=Transformer, input_feeding=True)


def test_an_encoders_view_must_be_in_the_dataset(dataset):
    with pytest.raises(code2seq_tf.Code2SeqError, match="--views tokens"):
        research.new_network(dataset, encoder=own_encoder.Convolution)
    with pytest.raises(code2seq_tf.Code2SeqError, match=r"subclass of research\.Encoder"):
        research.new_network(dataset, encoder="lstm")


def test_a_split_feeds_the_keras_model(dataset, trained):
    network = research.load_network(trained)
    batches = list(research.split(dataset, "test", network, batch_size=25))
    sizes = [int(tf.size(batch.targets.parents[0])) for batch in batches]
    assert sum(sizes) == Dataset.open(dataset).size("test") > 25
    learnt = np.mean(network(batches[0]))

    fresh = research.new_network(dataset, **TINY, learning_rate=0.02, target_words=2)
    (batch,) = research.split(dataset, "test", fresh)  # Its vocabulary is another.
    before = np.mean(fresh(batch))
    fresh.fit(research.split(dataset, "training", fresh, seed=0), epochs=2, verbose=0)
    assert learnt < np.mean(fresh(batch)) < before
