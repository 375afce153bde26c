"""What a base model decides in the plan of a run that starts from it."""

import dataclasses
from pathlib import Path
from typing import Any

from code2seq_tf import config
from code2seq_tf.config import Extraction
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.evaluation import compatibility
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.training.base_model import BaseModel
from code2seq_tf.training.checkpoints import Run

LEARNING_RATE = 0.001
# The weights serve any target, and these settings belong to the one that the base model has.
OF_THE_TARGET = frozenset({"target", "target_words", "kinds"})


def defaults(base: BaseModel, data: str | Path) -> dict[str, Any]:
    """A model of one language reads only that one from a folder."""
    settings: dict[str, Any] = {"learning_rate": LEARNING_RATE}
    if len(base.blueprint.languages) == 1 and Path(data).is_dir():
        settings["language"] = base.blueprint.languages[0]
    return settings


def fixed(base: BaseModel, target: str | None, flags: dict[str, Any]) -> dict[str, Any]:
    """The base model's extraction and network. A flag that asks for another is refused."""
    settings = vars(base.blueprint.extraction) | vars(base.blueprint.architecture)
    if target not in (None, settings["target"]):
        settings = {name: value for name, value in settings.items() if name not in OF_THE_TARGET}
    config.refuse_clashes(flags, settings, f"the model at {base.path}")
    return settings


def extraction(
    base: BaseModel, wanted: Extraction, dataset: Dataset, run: Run | None
) -> Extraction:
    """How the tuned model reads source. A dataset that was read in another way is refused."""
    if run and not run.blueprint.languages and not dataset.languages:
        return run.blueprint.extraction  # No setting has a part in `.c2s` rows.
    if run and not compatibility.clashes(run.blueprint.extraction, dataset):
        wanted = run.blueprint.extraction
    elif dataset.extraction.target == "caption" and wanted.target != "name":
        # A model of doc sentences goes on to captions without being told. Those have no file.
        wanted = dataclasses.replace(wanted, target="caption", surroundings=False)
    tuned = dataclasses.replace(base.blueprint, extraction=wanted)
    compatibility.check_for_fine_tuning(tuned, dataset)
    return wanted


def blueprint(base: BaseModel, new: Blueprint) -> Blueprint:
    """The base model, grown by the languages and the words that a new model would have."""
    old = base.blueprint
    return dataclasses.replace(
        old,
        extraction=new.extraction,
        architecture=new.architecture,
        languages=list(dict.fromkeys(old.languages + new.languages)),
        vocabularies=old.vocabularies.extended(new.vocabularies, new.architecture),
        language_versions=old.language_versions | new.language_versions,
    )
