"""Writes a model as a SavedModel of core ops, laid out as TF Serving wants it."""

import contextlib
import io
from collections.abc import Mapping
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
from code2seq_tf.project.naming import ranker
from code2seq_tf.support import storage
from code2seq_tf.training import provenance
from code2seq_tf.training.provenance import Provenance

WARM_UP = "assets.extra/tf_serving_warmup_requests"
# The notes on training that an export may hold. Others tell of the data or of the machine.
_PUBLIC_NOTES = ("settings", "step", "best_step", "best_score")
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


def _public(notes: Mapping[str, Any]) -> dict[str, Any]:
    public = {name: notes[name] for name in _PUBLIC_NOTES if name in notes}
    if "settings" in public:
        public["settings"] = {k: v for k, v in public["settings"].items() if k != "data"}
    return public


def _write(
    blueprint: Blueprint,
    weights: Mapping[str, NDArray[Any]],
    folder: Path,
    description: dict[str, Any],
    origin: Provenance,
) -> Path:
    description = description | {"training": _public(description.get("training", {}))}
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
            file = version.path / exports.DESCRIPTION
            storage.write_json(file, migrations.MODEL_FORMAT, description)
            if origin.ranker:
                ranker.write(version.path, origin.ranker)
            stored_weights.write(version.path, model.arrays())
            with tf.io.TFRecordWriter(str(version.path / WARM_UP)) as writer:
                for signature in warmed:
                    writer.write(_warm_up_request(signature))
        except tf.errors.OpError as error:
            raise Code2SeqError(f"{folder}: cannot write: {error.message}") from error
        provenance.remember(version.path, origin.sources)
    return version.path


def export(
    blueprint: Blueprint,
    weights: Mapping[str, NDArray[Any]],
    folder: Path,
    training: dict[str, Any],
    origin: Provenance | None = None,
) -> Path:
    """Writes the next version under `folder`. It appears whole or not at all."""
    description = {**blueprint.to_json(), "training": training}
    return _write(blueprint, weights, folder, description, origin or Provenance())


def export_again(version: Path, folder: Path, with_ranker: bool = True) -> Path:
    """A new version with this release's graph. It has an export's weights and settings, and so
    its answers and its vectors."""
    (blueprint, description), weights = exports.read(version), stored_weights.read(version)
    origin = Provenance(provenance.of_model(version), ranker.read(version) if with_ranker else None)
    with storage.fields_of(version):
        return _write(blueprint, weights, folder, description, origin)
