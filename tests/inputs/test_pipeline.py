import itertools
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import tensorflow as tf
from corpora import VARIED, extract
from networks import network

from code2seq_tf import api
from code2seq_tf.config import FILE_KINDS, Recipe
from code2seq_tf.corpus import records, writer
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.extraction.contexts import CLASS, Contexts, Example, Surrounding
from code2seq_tf.inputs import pipeline
from code2seq_tf.inputs.order import Share
from code2seq_tf.inputs.views import surroundings

EXAMPLES = [found.example for found in extract(VARIED, surroundings=True)]
LARGE = max(EXAMPLES, key=lambda example: len(example.contexts))


def from_records(examples, k, seed=None, draw="uniform", **settings):
    rows = tf.constant([records.serialize(example) for example in examples])
    seed = None if seed is None else tf.constant([0, seed], tf.int64)
    view = network(**settings).featurizer.view
    return view.from_records(rows, Recipe(training_contexts=k, draw=draw), seed)


def drawn(sample):
    lefts, rights = (tf.gather(sample.terminals, side) for side in sample.sides)
    joined = tf.strings.join([lefts, tf.gather(*sample.details), rights], ",")
    return [text.decode() for text in joined.numpy()]


def test_a_record_is_a_tfrecord_of_an_example(tmp_path):
    contexts = Contexts.of([f"é{n}" for n in range(300)], ["A|B"] * 300, [""] * 300)
    example = Example("dir/Ü.java", 70_000, "getÉ", ["get", "é"], contexts, 3, "java", ["a", "b"])
    (tmp_path / "shard").write_bytes(records.encode(example) * 2)
    first, _ = tf.data.TFRecordDataset(str(tmp_path / "shard"), "GZIP").as_numpy_iterator()
    features = tf.train.Example.FromString(first).features.feature
    assert features["line"].int64_list.value == [70_000]
    assert features["target"].bytes_list.value == ["get|é".encode()]
    assert list(map(records.parse, records.read_serialized(tmp_path / "shard"))) == [
        example,
        example,
    ]
    assert drawn(from_records([example], 300)) == contexts.strings()


@pytest.mark.parametrize("views", ["paths", "tokens", "tree", "paths,tokens,tree"])
def test_a_record_holds_the_views_that_were_asked_for(views):
    for found in extract(VARIED, views=views, surroundings=True):
        example, found.example.fingerprint = found.example, b""
        assert records.decode(records.encode(example)) == example
        held = {"paths": example.contexts, "tokens": example.tokens, "tree": example.tree}
        assert [name for name, view in held.items() if view] == views.split(",")


@pytest.mark.parametrize(
    "settings",
    [{}, {"surroundings": False}, {"class_name": False}, {"kinds": "sibling,doc"}],
    ids=str,
)
def test_records_and_lines_give_the_same_contexts(settings):
    net = network(contexts=20, **settings)
    stored = drawn(from_records(EXAMPLES, 20, **settings))
    assert stored == drawn(net.sample([net.blueprint.line(example) for example in EXAMPLES]))
    assert stored == drawn(net.sample([" ".join(example.strings()) for example in EXAMPLES]))
    shown = [one for one in map(Surrounding.parse, stored) if one]
    everything = [one for example in EXAMPLES for one in example.surroundings]
    assert shown == [one for one in everything if one.kind in net.blueprint.kinds]
    assert shown


def test_a_record_of_format_1_gives_its_class_as_a_surrounding():
    dataset = Dataset.open(Path(__file__).parents[1] / "stored/v1/dataset")
    examples = list(dataset.examples("training"))
    assert all([one.kind for one in example.surroundings] == [CLASS] for example in examples)
    file = str(dataset.path / dataset.shards["training"][0].file)
    rows = tf.constant(list(tf.data.TFRecordDataset(file, "GZIP").as_numpy_iterator()))
    sample = network().featurizer.view.from_records(rows, Recipe(), None)
    assert drawn(sample) == [context for example in examples for context in example.strings()]


@pytest.mark.parametrize("draw", ["uniform", "stratified"])
@pytest.mark.parametrize(("ablation", "distinct"), [(None, 20), ("no_random", 1)])
def test_contexts_are_drawn_afresh(draw, ablation, distinct):
    sample = from_records([LARGE] * 20, 30, 1, draw, ablation=ablation, surroundings=False)
    assert drawn(sample) == list(np.array(LARGE.strings())[sample.positions])
    draws = {frozenset(row) for row in sample.positions.numpy().reshape(20, 30)}
    assert [len(row) for row in draws] == [30] * distinct


def test_a_stratified_draw_misses_no_part_of_a_method():
    sample = from_records([LARGE] * 50, 30, 1, "stratified", surroundings=False, class_name=False)
    gaps = np.diff(sample.positions.numpy().reshape(50, 30))
    assert 0 < gaps.min() <= gaps.max() <= 2 * len(LARGE.contexts) // 30 + 1


@pytest.mark.parametrize("draw", ["uniform", "stratified"])
def test_training_shows_each_kind_unless_it_hides_it(draw):
    size, own = 2000, Counter(one.kind for one in LARGE.surroundings)
    contexts = drawn(from_records([LARGE] * size, 10, 1, draw))
    shown = Counter(one.kind for one in map(Surrounding.parse, contexts) if one)
    with_file = 1 - surroundings.LONE_SHARE
    for kind, count in own.items():
        hidden = surroundings.HIDDEN_KIND_SHARE
        if kind == CLASS:
            hidden = surroundings.HIDDEN_CLASS_SHARE
        expected = (1 - hidden) * (with_file if kind in (*FILE_KINDS, CLASS) else 1)
        assert shown[kind] / size / count == pytest.approx(expected, abs=0.03), kind


@pytest.mark.parametrize("shard_size", [50, 1000])
def test_the_stream_covers_each_epoch_and_resumes_in_place(
    projects, tmp_path, monkeypatch, shard_size
):
    monkeypatch.setattr(writer, "SHARD_EXAMPLES", shard_size)
    size = api.preprocess(projects, tmp_path)["examples"]["training"]

    def read(count, **reader):
        stream = pipeline.records(Dataset.open(tmp_path), Share(**reader))
        return list(itertools.islice(stream.as_numpy_iterator(), count))

    stream = read(2 * size)
    assert len(set(stream[:size])) == len(set(stream[size:])) == size
    assert stream[:size] != stream[size:]
    assert read(size, seed=1) != stream[:size]
    assert read(100, position=size + 77) == stream[size + 77 : size + 177]
    first, second = (set(read(size, worker=worker, workers=2)) for worker in (0, 1))
    assert not first & second
    assert len(first | second) == size
