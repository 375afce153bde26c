"""A folder's graph does not act on the machine, unless the user says that it is trusted."""

import json
import shutil
from pathlib import Path

import pytest
import tensorflow as tf
from tensorflow.core.protobuf.saved_model_pb2 import SavedModel

import code2seq_tf
from code2seq_tf import migrations
from code2seq_tf.inference import exports
from code2seq_tf.inference.backends import confinement
from code2seq_tf.inference.backends.saved_model import SavedModelBackend

pytestmark = pytest.mark.journey
SOURCE = "class A { int f() { return size; } }"


class Starter(tf.saved_model.experimental.TrackableResource):
    """TensorFlow initialises a resource as it loads the model."""

    def __init__(self, action):
        super().__init__()
        self._action = action

    def _create_resource(self):
        return tf.constant(0)

    def _initialize(self):
        self._action()
        return tf.constant(0)


def saved(version, action=lambda: None, **parts):
    """A model that claims another encoder, and does `action` deep inside its search."""

    def act():
        action()
        return 0

    def search(lines, width):
        tf.cond(width > 0, tf.function(act, autograph=False), lambda: 0)
        shape = [tf.shape(lines)[0], width]
        return {"sequences": tf.fill(shape, "get|name"), "probabilities": tf.fill(shape, 0.1)}

    module = tf.Module()
    specs = [tf.TensorSpec([None], tf.string), tf.TensorSpec([], tf.int32)]
    module.search, module.weight = tf.function(search, specs, autograph=False), tf.Variable(1.0)
    for name, part in parts.items():
        setattr(module, name, part)
    tf.saved_model.save(module, str(version))
    blueprint = exports.read(exports.locate("bundled-1"))[0].to_json()
    described = {**blueprint, "encoder": "bilstm", "format_version": migrations.MODEL_FORMAT}
    (version / exports.DESCRIPTION).parent.mkdir()
    (version / exports.DESCRIPTION).write_text(json.dumps(described))
    return version


def test_a_graph_that_writes_runs_only_when_it_is_trusted(cli, tmp_path):
    marker, file = tmp_path / "marker", tmp_path / "code/A.java"
    file.parent.mkdir()
    file.write_text(SOURCE)
    model = saved(tmp_path / "1", lambda: tf.io.write_file(str(marker), "x"))
    for command in (["predict", file], ["embed", file], ["evaluate", "--data", file.parent]):
        result = cli(*command, "--model", model)
        assert (result.code, "it has WriteFile" in result.err) == (1, True), result.err
    assert not marker.exists()
    assert "getName" in cli("predict", file, "--model", model, "--backend", "tensorflow").out
    assert marker.exists()


@pytest.mark.parametrize("way", ["PrintV2", "SaveV2", "ReadFile", "WriteFile", "asset files"])
def test_each_way_out_is_refused_before_the_graph_is_loaded(tmp_path, monkeypatch, way):
    marker = str(tmp_path / "marker")
    actions = {
        "PrintV2": lambda: tf.print("x", output_stream=f"file://{marker}"),
        "SaveV2": lambda: tf.raw_ops.SaveV2(
            prefix=marker, tensor_names=["a"], shape_and_slices=[""], tensors=[tf.constant(1)]
        ),
        "ReadFile": lambda: tf.io.read_file(marker),
    }
    if way in actions:
        model = saved(tmp_path / "1", actions[way])
    elif way == "WriteFile":
        model = saved(tmp_path / "1", part=Starter(lambda: tf.io.write_file(marker, "x")))
    else:
        model = saved(tmp_path / "1", part=tf.saved_model.Asset(__file__))
    monkeypatch.delattr(tf.saved_model, "load")
    with pytest.raises(code2seq_tf.Code2SeqError, match=f"not run.*{way}"):
        code2seq_tf.load(model).predict(SOURCE)


def test_the_saver_cannot_be_called_and_nothing_can_pass_for_it(tmp_path):
    stored = (saved(tmp_path / "1") / "saved_model.pb").read_bytes()

    def ways_out(change):
        (graph,) = SavedModel.FromString(stored).meta_graphs
        names = [function.signature.name for function in graph.graph_def.library.function]
        change(graph, next(name for name in names if "traced_save" in name))
        confinement.remove_saver(graph)
        return confinement.ways_out(graph)

    def call(graph, saver):
        graph.graph_def.node.add(op="PartitionedCall").attr["f"].func.name = saver

    assert ways_out(lambda graph, saver: None) == []
    assert ways_out(call) == ["a call of its saver or of an unknown function"]
    assert ways_out(lambda graph, saver: graph.graph_def.node.add(op=saver))
    assert ways_out(lambda graph, saver: graph.object_graph_def.concrete_functions[saver])
    assert ways_out(lambda graph, saver: graph.ClearField("object_graph_def"))
    assert "SaveV2" in ways_out(lambda graph, saver: graph.ClearField("saver_def"))


def test_our_own_graph_answers_when_it_is_confined(tmp_path):
    version = shutil.copytree(Path(__file__).parents[1] / "stored/v2/export", tmp_path / "1")
    model = code2seq_tf.load(version)
    lines = [model.blueprint.line(method.example) for method in model.read(SOURCE)]
    (((words, probability),),) = SavedModelBackend.load_confined(version).search(lines, 1)
    assert model.backend.search(lines, 1) == [[(words, pytest.approx(probability, abs=1e-4))]]


def test_every_harmless_op_is_one_of_tensorflows():
    assert not [op for op in confinement.HARMLESS_OPS if not hasattr(tf.raw_ops, op)]
