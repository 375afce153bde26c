"""Writes a model as a SavedModel of core ops, laid out as TF Serving wants it."""

import contextlib
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tensorflow as tf
from numpy.typing import NDArray

from code2seq_tf.corpus.records import length_delimited
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.inference import exports
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.features import Featurizer
from code2seq_tf.modeling.code2seq import Code2Seq
from code2seq_tf.modeling.signatures import Signatures
from code2seq_tf.support import storage

WARM_UP = "assets.extra/tf_serving_warmup_requests"
# Made up, so that no user's code is stored with a model. A warm-up needs shapes, not sense.
_WARM_UP_LINES = [
    "int,Prim0|Method|Name1,METHOD_NAME METHOD_NAME,Name1|Method|Block|Return|Name0,item|count",
    "void,Prim0|Method|Name1,METHOD_NAME name,Name0|Assign:=|Name1,new|name",
]


def _warm_up_request(signature: str) -> bytes:
    """A `PredictionLog`, by its field numbers, because tensorflow-serving-api pins TensorFlow."""
    tensor = tf.make_tensor_proto(_WARM_UP_LINES).SerializeToString()
    model_spec = length_delimited(1, b"code2seq") + length_delimited(3, signature.encode())
    entry = length_delimited(1, b"contexts") + length_delimited(2, tensor)
    request = length_delimited(1, model_spec) + length_delimited(2, entry)
    return length_delimited(6, length_delimited(1, request))  # predict_log.request


def export(
    blueprint: Blueprint,
    weights: Mapping[str, NDArray[Any]],
    folder: Path,
    training: dict[str, Any],
) -> Path:
    """Writes the next version under `folder`. It appears whole or not at all."""
    model, featurizer = Code2Seq(blueprint), Featurizer(blueprint)
    model.assign(weights)
    inference = Signatures(model, featurizer)
    module = tf.Module()
    module.weights, module.featurizer = model.named_weights(), featurizer
    module.search, module.follow = inference.search, inference.follow
    signatures = {
        "serving_default": inference.serve,
        "embed": inference.embed,
        "explain": inference.explain,
    }
    version = folder / str(max(exports.versions(folder), default=0) + 1)
    with storage.staged(version) as temporary:
        try:
            options = tf.saved_model.SaveOptions(namespace_whitelist=[])
            with contextlib.redirect_stdout(io.StringIO()):
                tf.saved_model.save(module, str(temporary), signatures, options)
            description = {**blueprint.to_json(), "training": training}
            storage.write_json(temporary / exports.DESCRIPTION, exports.FORMAT_VERSION, description)
            with tf.io.TFRecordWriter(str(temporary / WARM_UP)) as writer:
                for signature in signatures:
                    writer.write(_warm_up_request(signature))
        except tf.errors.OpError as error:
            raise Code2SeqError(f"{version}: cannot write: {error.message}") from error
    return version


def read_weights(version: Path) -> dict[str, NDArray[Any]]:
    """An export's weights by name. Its graph is not loaded."""
    try:
        reader = tf.train.load_checkpoint(str(version / "variables" / "variables"))
        keys = [key for key in reader.get_variable_to_shape_map() if key.startswith("weights/")]
        return {key.split("/")[1]: reader.get_tensor(key) for key in keys}
    except (tf.errors.OpError, ValueError, IndexError) as error:
        raise Code2SeqError(f"{version}: cannot read the model's weights: {error}") from error


def export_again(version: Path, folder: Path) -> Path:
    """A new version with an export's weights, and this release's graph."""
    blueprint, description = exports.read(version)
    return export(blueprint, read_weights(version), folder, description.get("training", {}))
