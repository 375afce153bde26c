"""Writes the config file that repeats a run."""

import dataclasses
from pathlib import Path
from typing import Any

import tomli_w

from code2seq_tf import config
from code2seq_tf.inference import exports
from code2seq_tf.support import storage
from code2seq_tf.training import fine_tuning
from code2seq_tf.training.base_model import BaseModel
from code2seq_tf.training.settling import Plan

_HEADING = (
    "# Every setting of this run. To repeat it: code2seq train --config THIS_FILE --out NEW_FOLDER"
)


def flags(plan: Plan) -> dict[str, Any]:
    """Each setting as it was settled, so that a later change of the presets does not matter."""
    blueprint = plan.blueprint
    recipe = dataclasses.replace(
        plan.recipe, batch_size=plan.batch_size, validate_every=plan.validate_every
    )
    found: dict[str, Any] = {"data": str(plan.request.data), "preset": plan.request.preset}
    if blueprint.encoder != "paths":
        found |= {"encoder": blueprint.encoder, **blueprint.encoder_settings}
    for group in (plan.corpus, blueprint.extraction, blueprint.architecture, recipe):
        found |= vars(group)
    left_out = {name for name, value in found.items() if value is None}
    if plan.base:  # It fixes the extraction and the network.
        found["init_from"] = _model_name(plan.base)
        left_out |= config.names(config.Extraction, config.Architecture) - fine_tuning.OF_THE_TARGET
    return {name: value for name, value in found.items() if name not in left_out}


def _model_name(base: BaseModel) -> str:
    """A bundled version goes by its name, which is the same on every machine."""
    names = {row: name for name, row in exports.BUNDLED_MODELS.items()}
    return names.get(exports.Bundled(base.path, base.uses_ranker), str(base.path))


def write(plan: Plan, path: Path) -> None:
    storage.write_text(path, f"{_HEADING}\n{tomli_w.dumps({'train': flags(plan)})}")
