"""Copies the variables of a model and its optimizer to a checkpoint's arrays, and back."""

from collections.abc import Mapping
from typing import Any

import tensorflow as tf
from numpy.typing import NDArray

from code2seq_tf.modeling import optimizers
from code2seq_tf.modeling.code2seq import Code2Seq
from code2seq_tf.modeling.keras2 import keras


def _needed(model: Code2Seq) -> dict[str, tf.Variable]:
    weights = model.named_weights()
    return weights | optimizers.state(model.optimizer, weights)


def _loss_scale(model: Code2Seq) -> dict[str, tf.Variable]:
    """Only float16 has these, and the precision may change when a run is resumed."""
    optimizer = model.optimizer
    if not isinstance(optimizer, keras.mixed_precision.LossScaleOptimizer):
        return {}
    return {
        "loss_scale": optimizer._loss_scale.current_loss_scale,
        "loss_scale_steps": optimizer.dynamic_counter,
    }


def save(model: Code2Seq) -> dict[str, NDArray[Any]]:
    variables = _needed(model) | _loss_scale(model)
    return {name: variable.numpy() for name, variable in variables.items()}


def restore(model: Code2Seq, arrays: Mapping[str, NDArray[Any]]) -> None:
    """Raises `KeyError` or `ValueError` if the arrays are another network's."""
    for name, variable in _needed(model).items():
        variable.assign(arrays[name])
    for name, variable in _loss_scale(model).items():
        if name in arrays:
            variable.assign(arrays[name])
