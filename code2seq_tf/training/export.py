"""Writes a model as a SavedModel of core ops, laid out as TF Serving wants it."""

import contextlib
import functools
import io
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import tensorflow as tf
from google.protobuf import wrappers_pb2
from numpy.typing import NDArray

from code2seq_tf import migrations
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.inference import exports
from code2seq_tf.inference import weights as stored_weights
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.features import Featurizer
from code2seq_tf.modeling.model import Code2Seq
from code2seq_tf.modeling.signatures import LINES, Signatures
from code2seq_tf.support import storage

WARM_UP = "assets.extra/tf_serving_warmup_requests"
# Made up, so that no user's code is stored with a model. A warm-up needs shapes, not sense.
_WARM_UP_LINES = [
    "int,Prim0|Method|Name1,METHOD_NAME METHOD_NAME,Name1|Method|Block|Return|Name0,item|count",
    "void,Prim0|Method|Name1,METHOD_NAME name,Name0|Assign:=|Name1,new|name",
]


def _field(number: int, content: bytes) -> bytes:
    """A protobuf field that holds a string or a message. `number` must be below 16."""
    field = wrappers_pb2.BytesValue(value=content).SerializeToString()  # this is field 1
    return bytes([number << 3 | 2]) + bytes(field[1:])


def _warm_up_request(signature: str) -> bytes:
    """A `PredictionLog`, by its field numbers, because tensorflow-serving-api pins TensorFlow."""
    tensor = tf.make_tensor_proto(_WARM_UP_LINES).SerializeToString()
    model_spec = _field(1, b"code2seq") + _field(3, signature.encode())
    entry = _field(1, b"contexts") + _field(2, tensor)
    request = _field(1, model_spec) + _field(2, entry)
    return _field(6, _field(1, request))  # predict_log.request


def _describer(blueprint: Blueprint) -> Any:
    """The `describe` signature. It answers each line alike, because TF Serving wants a batch."""
    description = exports.served_description(blueprint)

    def describe(contexts: tf.Tensor) -> dict[str, tf.Tensor]:
        return {"description": tf.fill(tf.shape(contexts), description)}

    return tf.function(describe, input_signature=[LINES], autograph=False)


def _write(
    blueprint: Blueprint,
    weights: Mapping[str, NDArray[Any]],
    folder: Path,
    write_description: Callable[[Path], object],
) -> Path:
    model, featurizer = Code2Seq(blueprint), Featurizer(blueprint)
    model.assign(weights)
    inference = Signatures(model, featurizer)
    module = tf.Module()
    module.weights, module.featurizer = model.named_weights(), featurizer
    module.search, module.follow = inference.search, inference.follow
    warmed = {
        "serving_default": inference.serve,
        "embed": inference.embed,
        "explain": inference.explain,
    }
    signatures = {**warmed, "describe": _describer(blueprint)}
    with storage.staged_version(folder) as version:
        try:
            options = tf.saved_model.SaveOptions(namespace_whitelist=[])
            with contextlib.redirect_stdout(io.StringIO()):
                tf.saved_model.save(module, str(version.path), signatures, options)
            (version.path / exports.DESCRIPTION).parent.mkdir()
            write_description(version.path / exports.DESCRIPTION)
            stored_weights.write(version.path, model.arrays())
            with tf.io.TFRecordWriter(str(version.path / WARM_UP)) as writer:
                for signature in warmed:
                    writer.write(_warm_up_request(signature))
        except tf.errors.OpError as error:
            raise Code2SeqError(f"{folder}: cannot write: {error.message}") from error
    return version.path


def export(
    blueprint: Blueprint,
    weights: Mapping[str, NDArray[Any]],
    folder: Path,
    training: dict[str, Any],
) -> Path:
    """Writes the next version under `folder`. It appears whole or not at all."""

    def write_description(path: Path) -> None:
        description = {**blueprint.to_json(), "training": training}
        storage.write_json(path, migrations.MODEL_FORMAT, description)

    return _write(blueprint, weights, folder, write_description)


def export_again(version: Path, folder: Path) -> Path:
    """A new version with this release's graph. It has an export's weights and the very same
    description, and so its answers and its vectors."""
    blueprint, weights = exports.read(version)[0], stored_weights.read(version)
    copy_description = functools.partial(shutil.copyfile, version / exports.DESCRIPTION)
    with storage.fields_of(version):
        return _write(blueprint, weights, folder, copy_description)
