import itertools
import zlib

import numpy as np
import pytest
import tensorflow as tf
from networks import EXAMPLES, LINES, network

from code2seq_tf import api
from code2seq_tf.corpus import records, writer
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.extraction.contexts import Contexts, Example
from code2seq_tf.inputs import pipeline, sampling


def serialized(examples):
    return tf.constant(
        [zlib.decompress(records.encode(example), 31)[12:-4] for example in examples]
    )


def drawn(sample):
    columns = (
        (sample.terminals, sample.lefts),
        (sample.paths, sample.middles),
        (sample.terminals, sample.rights),
    )
    return [
        text.decode() for text in tf.strings.join([tf.gather(*c) for c in columns], ",").numpy()
    ]


def test_a_record_is_a_tfrecord_of_an_example(tmp_path):
    contexts = Contexts.of([f"é{n}" for n in range(300)], ["A|B"] * 300, [""] * 300)
    example = Example("dir/Ü.java", 70_000, "getÉ", ["get", "é"], contexts, 3, "java", ["a", "b"])
    (tmp_path / "shard").write_bytes(records.encode(example) * 2)
    first, second = tf.data.TFRecordDataset(str(tmp_path / "shard"), "GZIP").as_numpy_iterator()
    features = tf.train.Example.FromString(first).features.feature
    assert features["line"].int64_list.value == [70_000]
    assert features["target"].bytes_list.value == ["get|é".encode()]
    assert list(records.read_shard(tmp_path / "shard")) == [example, example]
    sample, _ = sampling.from_records(tf.constant([second]), network().blueprint, 300, None)
    assert drawn(sample) == contexts.strings()


@pytest.mark.parametrize("class_name", [True, False])
def test_records_and_lines_give_the_same_contexts(class_name):
    net = network(contexts=20, class_name=class_name)
    from_records = drawn(sampling.from_records(serialized(EXAMPLES), net.blueprint, 20, None)[0])
    assert from_records == drawn(net.sample(LINES))
    assert sum("Class|Member" in context for context in from_records) == len(LINES) * class_name


@pytest.mark.parametrize(("ablation", "distinct"), [(None, 20), ("no_random", 1)])
def test_contexts_are_drawn_afresh(ablation, distinct):
    blueprint, large = (
        network(ablation=ablation).blueprint,
        max(EXAMPLES, key=lambda e: len(e.contexts)),
    )
    draws = set()
    for seed in range(20):
        sample, _ = sampling.from_records(
            serialized([large]), blueprint, 30, tf.constant([0, seed])
        )
        positions = sample.positions.numpy()[0]
        assert len(set(positions)) == 30
        assert drawn(sample) == list(np.array(large.contexts.strings())[positions])
        draws.add(frozenset(positions))
    assert len(draws) == distinct


def test_training_draws_the_class_name_unless_it_hides_it():
    rows = serialized([max(EXAMPLES, key=lambda e: len(e.contexts))] * 1000)
    sample, _ = sampling.from_records(rows, network().blueprint, 10, tf.constant([0, 1]))
    shown = (sample.positions.numpy() == 0).any(1).mean()
    assert shown == pytest.approx(1 - sampling.HIDDEN_CLASS_SHARE, abs=0.04)


@pytest.mark.parametrize("shard_size", [50, 1000])
def test_the_stream_covers_each_epoch_and_resumes_in_place(
    projects, tmp_path, monkeypatch, shard_size
):
    monkeypatch.setattr(writer, "SHARD_EXAMPLES", shard_size)
    size = api.preprocess(projects, tmp_path)["examples"]["training"]

    def read(count, **reader):
        stream = pipeline.records(Dataset.open(tmp_path), pipeline.Share(**reader))
        return list(itertools.islice(stream.as_numpy_iterator(), count))

    stream = read(2 * size)
    assert len(set(stream[:size])) == len(set(stream[size:])) == size
    assert stream[:size] != stream[size:]
    assert read(size, seed=1) != stream[:size]
    assert read(100, position=size + 77) == stream[size + 77 : size + 177]
    first, second = (set(read(size, worker=worker, workers=2)) for worker in (0, 1))
    assert not first & second
    assert len(first | second) == size
