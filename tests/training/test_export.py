import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import tensorflow as tf
from corpora import VARIED
from networks import LINES
from tensorflow.core.protobuf import saved_model_pb2

import code2seq_tf
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.inference import exports, weights
from code2seq_tf.inference.backends.numpy.backend import NumpyBackend
from code2seq_tf.inputs.blueprint import Decoding
from code2seq_tf.inputs.features import Featurizer
from code2seq_tf.modeling.model import Code2Seq
from code2seq_tf.modeling.signatures import Signatures
from code2seq_tf.project.naming import ranker
from code2seq_tf.training import export
from code2seq_tf.training.checkpoints import Store

pytestmark = pytest.mark.journey


@pytest.fixture(scope="module")
def loaded(trained):
    return tf.saved_model.load(str(trained / "1"))


def call(loaded, lines, signature="serving_default"):
    return {
        name: value.numpy()
        for name, value in loaded.signatures[signature](tf.constant(lines)).items()
    }


def test_the_export_equals_the_live_model(trained, loaded):
    store = Store(trained)
    model = Code2Seq(store.read_run().blueprint)
    model.assign(store.read(store.best).arrays)
    live = Signatures(model, Featurizer(model.blueprint)).serve(LINES)
    served = call(loaded, LINES)
    assert served["sequences"].tolist() == live["sequences"].numpy().tolist()
    np.testing.assert_allclose(served["probabilities"], live["probabilities"], rtol=1e-3)


@pytest.mark.parametrize("signature", ["serving_default", "embed", "explain"])
def test_a_bad_line_gets_an_empty_answer_and_spares_its_neighbours(loaded, signature):
    bad = ["", "  ", "label a,b,c", "a,b,c,d", b"\xff\xfe"]
    long = " ".join([LINES[1]] * 20_000)
    mixed, alone = (
        call(loaded, [*bad, LINES[1], long], signature),
        call(loaded, LINES[1:2], signature),
    )
    for name, values in mixed.items():
        assert len(values) == len(bad) + 2
        if values.dtype == object:
            assert set(values[: len(bad)].flat) == {b""}
            assert values[-2:-1].tolist() == alone[name].tolist()
            assert all(values[-1:].flat)
        else:
            assert np.isfinite(values).all()
            assert (values[: len(bad)] <= 0).all()
            np.testing.assert_allclose(values[-2], alone[name][0], atol=1e-4)
    assert all(len(values) == 1 for values in call(loaded, [""], signature).values())


def test_attention_sums_to_one_for_each_word(loaded):
    explained = call(loaded, LINES, "explain")
    for row, sequence in enumerate(explained["sequence"]):
        steps = sequence.count(b"|") + 2
        np.testing.assert_allclose(
            explained["attention"][row].sum(1), np.arange(7) < steps, atol=1e-4
        )


def test_threads_get_the_single_threaded_answers(loaded):
    expected = [call(loaded, [line])["sequences"].tolist() for line in LINES]
    with ThreadPoolExecutor(8) as pool:
        answers = list(
            pool.map(lambda line: call(loaded, [line])["sequences"].tolist(), LINES * 20)
        )
    assert answers == expected * 20


def test_the_graph_has_core_ops_only(trained):
    stored = saved_model_pb2.SavedModel.FromString((trained / "1/saved_model.pb").read_bytes())
    graph = stored.meta_graphs[0].graph_def
    nodes = [node for function in graph.library.function for node in function.node_def]
    assert not [
        n.op for n in nodes if any(mark in n.op for mark in (">", "PyFunc", "Cudnn", "Xla"))
    ]
    assert any("beam_search_decoder" in n.name for n in nodes) == tf.__version__.startswith("2.15.")


def test_a_failed_export_leaves_no_version(trained, tmp_path, monkeypatch):
    def save(_, folder, *__):
        Path(folder, "variables").mkdir(parents=True)
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(tf.saved_model, "save", save)
    with pytest.raises(Code2SeqError, match="No space"):
        export.export_again(trained / "1", tmp_path)
    assert not list(tmp_path.iterdir())


def test_an_export_has_plain_weights_and_describes_itself(trained, loaded):
    store = Store(trained)
    with np.load(trained / "1" / weights.PLAIN, allow_pickle=False) as plain:
        np.testing.assert_equal(dict(plain), store.read(store.best).arrays)
    stored = json.loads((trained / "1" / exports.DESCRIPTION).read_bytes())
    (described,) = map(json.loads, call(loaded, [""], "describe")["description"])
    assert (described["format_version"], described["extraction"]) == (2, stored["extraction"])
    assert not any(described["vocabularies"].values())


def test_both_backends_give_an_exports_answers(trained):
    ours, theirs = (code2seq_tf.load(trained, backend=name) for name in ("numpy", "tensorflow"))
    for one, other in zip(*(m.explain(VARIED) for m in (ours, theirs)), strict=True):
        assert [s.text for s in one.predictions] == [s.text for s in other.predictions]
        own, others = ([word.probability for word in each.words] for each in (one, other))
        assert own == pytest.approx(others, rel=1e-3)
    np.testing.assert_allclose(
        *([one.vector for one in model.embed(VARIED)] for model in (ours, theirs)), atol=1e-4
    )


def test_a_format_1_model_is_exported_again_with_its_answers(cli, tmp_path):
    version = Path(cli("export", "--model=bundled-1", "--out", tmp_path, "--json").json["model"])
    assert exports.read(version)[0] == exports.read(exports.BUNDLED / "1")[0]
    first = code2seq_tf.load("bundled-1")
    for backend in ("numpy", "tensorflow"):
        again = code2seq_tf.load(version, backend=backend)
        vectors = ([one.vector for one in model.embed(VARIED)] for model in (again, first))
        np.testing.assert_allclose(*vectors, atol=1e-5)
        for one, other in zip(again.predict(VARIED), first.predict(VARIED), strict=True):
            assert [s.text for s in one.predictions] == [s.text for s in other.predictions]
    # A server's client learns from `describe` how this model writes.
    (described,) = map(json.loads, call(again.backend.functions, [""], "describe")["description"])
    assert Decoding(**described["decoding"]) == first.blueprint.decoding


def test_a_model_that_is_exported_again_keeps_its_ranker(cli, tmp_path, no_graph):
    version = Path(cli("export", "--model=bundled-3", "--out", tmp_path, "--json").json["model"])
    stored = (
        json.loads((one / ranker.FILE).read_bytes()) for one in (version, exports.locate(None))
    )
    assert next(stored) == next(stored)


def test_the_bundled_model_is_exported_for_the_container_but_not_over_ones_own(
    cli, tmp_path, monkeypatch, no_graph
):
    monkeypatch.chdir(tmp_path)
    assert cli("export", "--json").json["model"] == "models/code2seq/1"
    assert cli("export", "--model=bundled-2", "--json").json["model"] == "models/code2seq/2"
    assert not Path("models/code2seq/2", ranker.FILE).exists()
    shutil.copytree(Path(__file__).parents[1] / "stored/v2/export", "models/code2seq/3")
    refused = cli("export", "--model=bundled")
    assert (refused.code, "holds your own model" in refused.err) == (2, True)
    assert exports.versions(Path("models/code2seq")) == [1, 2, 3]


@pytest.mark.parametrize(
    ("file", "backend"),
    [
        ("saved_model.pb", "tensorflow"),
        ("variables/variables.index", "tensorflow"),
        (weights.PLAIN, "numpy"),
        (exports.DESCRIPTION, "numpy"),
    ],
)
def test_a_damaged_model_is_named(cli, trained, projects, tmp_path, file, backend):
    copy = shutil.copytree(trained / "1", tmp_path / "7")
    (copy / file).write_bytes((copy / file).read_bytes()[:100])
    result = cli("predict", "--model", tmp_path, "--backend", backend, projects)
    assert (result.code, str(copy) in result.err) == (1, True)


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("g++"), reason="needs g++ on Linux")
@pytest.mark.slow
def test_a_program_without_python_gets_the_answers_of_numpy(trained, tmp_path):
    library = tf.sysconfig.get_lib()
    source, program = Path(__file__).with_name("serve_without_python.cc"), tmp_path / "serve"
    links = [
        f"-L{library}",
        f"-Wl,-rpath,{library}",
        "-l:libtensorflow_cc.so.2",
        "-l:libtensorflow_framework.so.2",
    ]
    subprocess.run(
        ["g++", "-std=c++17", *tf.sysconfig.get_compile_flags(), source, *links, "-o", program],
        check=True,
    )
    printed = subprocess.run(
        [program, trained / "1"], input="\n".join(LINES), capture_output=True, text=True
    )
    assert printed.returncode == 0, printed.stderr
    warmed, *answers = printed.stdout.splitlines()
    assert warmed.split() == ["serving_default", "embed", "explain"]
    blueprint, _ = exports.read(trained / "1")
    backend = NumpyBackend(blueprint, weights.read(trained / "1"))
    expected = [beam for beams in backend.search(LINES, 5) for beam in beams]
    assert [answer.split()[0] for answer in answers] == ["|".join(words) for words, _ in expected]
    assert [float(answer.split()[1]) for answer in answers] == pytest.approx(
        [probability for _, probability in expected], rel=1e-3
    )
