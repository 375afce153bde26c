"""The NumPy backend, held equal to the TensorFlow code."""

import dataclasses
import random
import shutil
from pathlib import Path

import numpy as np
import pytest
import tensorflow as tf
from corpora import VARIED, extract
from networks import network

import code2seq_tf
from code2seq_tf import config
from code2seq_tf.inference import exports, ranking, weights
from code2seq_tf.inference.backends.base import SearchOnly
from code2seq_tf.inference.backends.numpy.backend import NumpyBackend
from code2seq_tf.inference.backends.numpy.farmhash import fingerprint64
from code2seq_tf.inference.backends.numpy.network import Network
from code2seq_tf.inference.backends.saved_model import SavedModelBackend
from code2seq_tf.modeling.signatures import Signatures

FIRST = exports.BUNDLED / "1"
LIBRARY = Path(__file__).parents[2] / "examples/Library.java"
EXAMPLES = [found.example for found in extract(VARIED, surroundings=True)]
ODD_LINES = ["", "a,b,c d,e", "größe|<UNK>|合計,,</s>|x a||b,Name0|Nowhere,|"]
CROWDED = "a,@later,b " + "item,@sibling,count " * 70 + "shelf,Class|Member,METHOD_NAME"
LINES = [" ".join(example.strings()) for example in EXAMPLES] + [*ODD_LINES, CROWDED]
# Among them are a word that can only be copied, one that nothing knows, and too many words.
NAMES = ["|".join(example.target) for example in EXAMPLES[:-1]] + ["set|owner|walrus|name"]
NAMES += ["get", "get", "größe|x|a|b|a|b|a|b", "item"]
VARIANTS = {
    **{preset: {"preset": preset} for preset in config.PRESETS},
    **{ablation: {"ablation": ablation} for ablation in config.ABLATIONS},
    "few-contexts": {"contexts": 7, "leaf_words": 1, "target_words": 2, "input_feeding": True},
    "original": {"attention_tanh": False, "attend_to_padding": True, "contexts": 30},
    "some-surroundings": {"kinds": "sibling", "class_name": False, "contexts": 7},
}


def both_backends(**settings):
    tiny = network(**{"target_words": 3, **settings})
    generator = np.random.default_rng(0)
    # The noise moves gains and biases off their first values, which would hide a mistake.
    arrays = {
        name: values + generator.normal(0, 0.3, values.shape).astype(np.float32)
        for name, values in tiny.model.arrays().items()
    }
    tiny.model.assign(arrays)
    graph = SavedModelBackend(Signatures(tiny.model, tiny.featurizer))
    return NumpyBackend(tiny.blueprint, arrays), graph


def assert_same_beams(ours, theirs):
    for own, other in zip(ours, theirs, strict=True):
        assert [words for words, _ in own] == [words for words, _ in other]
        assert [p for _, p in own] == pytest.approx([p for _, p in other], rel=1e-3)


def assert_same_answers(ours, theirs, lines, names):
    beams = theirs.search(lines, 5)
    assert_same_beams(ours.search(lines, 5), beams)
    own_followed, followed = (backend.encode(lines).follow(names) for backend in (ours, theirs))
    for own, other in zip(own_followed, followed, strict=True):
        read = int((other.positions >= 0).sum())
        assert own.positions[own.positions >= 0].tolist() == other.positions[:read].tolist()
        np.testing.assert_allclose(own.word_probabilities, other.word_probabilities, rtol=1e-3)
        np.testing.assert_allclose(own.copied, other.copied, atol=1e-4)
        np.testing.assert_allclose(own.attention[:, :read], other.attention[:, :read], atol=1e-4)
    vectors = ours.embed(lines)
    assert vectors.dtype == np.float32
    np.testing.assert_allclose(vectors, theirs.embed(lines), atol=1e-4)
    return beams


@pytest.mark.parametrize("variant", VARIANTS)
def test_numpy_equals_tensorflow(eagerly, variant):
    beams = assert_same_answers(*both_backends(**VARIANTS[variant]), LINES, NAMES)
    assert [bool(own) for own in beams] == [True] * len(EXAMPLES) + [False, False, True, True]


@pytest.mark.parametrize("variant", ["default", "paper", "no_decoder", "few-contexts"])
def test_several_names_have_the_probabilities_that_each_has_alone(eagerly, variant):
    ours, theirs = (backend.encode(LINES) for backend in both_backends(**VARIANTS[variant]))
    names = [
        [name, "get|owner", "get", name, ""][: (row + 1) % 6] for row, name in enumerate(NAMES)
    ]
    expected = theirs.probabilities_of(names)
    assert [len(own) for own in expected] == [len(own) for own in names]
    for own, other in zip(ours.probabilities_of(names), expected, strict=True):
        assert own == [pytest.approx(probabilities, rel=1e-3) for probabilities in other]
    assert (
        ours.probabilities_of([[]] * len(LINES))
        == theirs.probabilities_of([[]] * len(LINES))
        == [[]] * len(LINES)
    )


@pytest.mark.parametrize("settings", [{}, VARIANTS["no_decoder"], VARIANTS["few-contexts"]])
def test_a_search_notes_the_probabilities_that_following_gives(eagerly, monkeypatch, settings):
    backend, _ = both_backends(**settings)
    searched = backend.encode(LINES)
    names = [["|".join(words) for words, _ in own] for own in searched.search(range(len(LINES)), 5)]
    expected = backend.encode(LINES).probabilities_of(names)
    monkeypatch.setattr(Network, "step", None)
    for own, other in zip(searched.probabilities_of(names), expected, strict=True):
        assert own == [pytest.approx(probabilities, rel=1e-3) for probabilities in other]


def test_both_prune_alike_at_any_width(eagerly):
    ours, theirs = both_backends(target_words=2)
    for width in (1, 40):
        assert_same_beams(ours.search(LINES, width), theirs.search(LINES, width))


def test_a_beam_is_stepped_only_while_it_goes_on_and_once_for_names_that_start_alike(monkeypatch):
    backend, sizes, step = code2seq_tf.load().backend, [], Network.step
    encoded = backend.encode(LINES[:1])

    def counting(self, previous, state, memory):
        sizes.append(len(previous))
        return step(self, previous, state, memory)

    monkeypatch.setattr(Network, "step", counting)
    encoded.probabilities_of([["get|size", "get|item|count", "size"]])
    assert sizes == [1, 2, 2, 1]
    sizes.clear()
    encoded.search([0], 5)
    assert sizes[:2] == [1, 5]
    assert sizes[-1] < 5


def test_a_lines_answer_does_not_depend_on_its_batch():
    backend = code2seq_tf.load("bundled-1").backend
    assert_same_beams(backend.search(LINES, 5), [backend.search([line], 5)[0] for line in LINES])
    assert backend.search(ODD_LINES[:2], 5) == [[], []]


def test_the_first_bundled_model_answers_as_its_stored_graph_does():
    ours, theirs = (code2seq_tf.load("bundled-1", backend=name) for name in ("numpy", "tensorflow"))
    examples = [method.example for method in ours.read(VARIED)]
    lines = [ours.blueprint.line(example) for example in examples]
    names = ["|".join(example.target) for example in examples]
    assert isinstance(theirs.backend, SavedModelBackend)
    assert_same_answers(ours.backend, theirs.backend, lines, names)


def test_the_variables_are_read_as_tensorflow_reads_them():
    reader = tf.train.load_checkpoint(str(FIRST / "variables/variables"))
    keys = [key for key in reader.get_variable_to_shape_map() if key.startswith("weights/")]
    expected = {key.split("/")[1]: reader.get_tensor(key) for key in keys}
    assert len(expected) > 20
    np.testing.assert_equal(weights.read(FIRST), expected)


@pytest.mark.parametrize("is_plain", [False, True])
def test_damaged_weights_are_refused_or_read_right(tmp_path, is_plain):
    generator, arrays = random.Random(0), {"a": np.ones((2, 3), np.float32)}
    if is_plain:
        (tmp_path / weights.PLAIN).parent.mkdir()
        weights.write(tmp_path, arrays)
    else:
        stored = tf.train.Checkpoint(weights={"a": tf.Variable(arrays["a"])})
        stored.write(str(tmp_path / "variables/variables"))
    np.testing.assert_equal(weights.read(tmp_path), arrays)
    refusals = []
    for file in [path for path in tmp_path.rglob("*") if path.is_file()] * 100:
        whole = file.read_bytes()
        place = generator.randrange(len(whole))
        changed = whole[:place] + generator.randbytes(1) + whole[place + 1 :]
        file.write_bytes(generator.choice([whole[:place], changed, changed]))
        try:
            assert all(np.array_equal(one, arrays["a"]) for one in weights.read(tmp_path).values())
        except code2seq_tf.Code2SeqError as error:
            refusals.append(str(error))
        file.write_bytes(whole)
    assert len(refusals) > 50
    assert all(str(tmp_path) in message for message in refusals)


def test_weights_are_never_unpickled(tmp_path):
    (tmp_path / weights.PLAIN).parent.mkdir()
    np.savez(tmp_path / weights.PLAIN, a=np.array([{}], object))
    with pytest.raises(code2seq_tf.Code2SeqError, match="weights are damaged"):
        weights.read(tmp_path)


def test_weights_of_another_shape_are_named():
    blueprint, _ = exports.read(FIRST)
    other = dataclasses.replace(blueprint.architecture, context_size=64)
    with pytest.raises(code2seq_tf.Code2SeqError, match="do not fit the model's description"):
        NumpyBackend.load(FIRST, dataclasses.replace(blueprint, architecture=other))


def test_the_hash_is_tensorflows():
    generator, buckets = random.Random(0), 2**63 - 25
    strings = [generator.randbytes(size) for size in range(260)]
    expected = tf.strings.to_hash_bucket_fast(strings, buckets).numpy().tolist()
    assert [fingerprint64(string) % buckets for string in strings] == expected


def test_another_encoder_needs_tensorflow(cli, tmp_path):
    copy = shutil.copytree(FIRST, tmp_path / "1")
    description = (copy / exports.DESCRIPTION).read_text(encoding="utf-8")
    (copy / exports.DESCRIPTION).write_text(
        description.replace("{", '{"encoder": "mine",', 1), encoding="utf-8"
    )
    result = cli("predict", LIBRARY, "--model", copy, "--backend", "numpy")
    assert (result.code, "encoder is mine; use --backend tensorflow" in result.err) == (2, True)
    (copy / "saved_model.pb").write_bytes(b"")
    assert "cannot load the model" in cli("predict", LIBRARY, "--model", copy).err


def test_taken_names_give_way_to_the_next_best():
    widths = []

    class Counting:
        """A line is the number of answers that there are for it."""

        def search(self, lines, beam_width):
            widths.append((lines, beam_width))
            return [[(["w", str(n)], 0.1) for n in range(int(line))][:beam_width] for line in lines]

    names = [[], ["w|0", "w|2", "w|3"], ["w|1"]]
    search = SearchOnly(Counting(), ["9", "10", "2"]).search
    found = ranking.without_taken(search(range(3), 2), names, 2, search)
    assert [[words[1] for words, _ in beams] for beams in found] == [["0", "1"], ["1", "4"], ["0"]]
    assert widths == [(["9", "10", "2"], 2), (["10", "2"], 4), (["10"], 8)]
