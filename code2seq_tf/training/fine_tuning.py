"""What a base model decides in a run that starts from it, and how its weights grow to new words."""

import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from code2seq_tf import config
from code2seq_tf.config import Extraction
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.evaluation import compatibility
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.vocabulary import UNKNOWN_ID, Vocabularies
from code2seq_tf.training.base_model import BaseModel
from code2seq_tf.training.checkpoints import Run

LEARNING_RATE = 0.001
# The weights serve any target, and these settings belong to the one that the base model has.
OF_THE_TARGET = frozenset({"target", "target_words", "kinds"})
# The weights that have a row for each word, and the vocabulary of each.
WORD_WEIGHTS = {
    "source_embeddings": "source",
    "node_embeddings": "nodes",
    "target_embeddings": "target",
    "output_kernel": "target",
    "output_bias": "target",
}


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


def _new_row(name: str, rows: NDArray[Any], added: int) -> Any:
    if name == "output_bias":
        # All new words together start out no likelier than the least likely old one.
        return rows.min() - math.log(added)
    if name == "output_kernel":
        # A mean of logits is never the highest. The rarest words are the last.
        return rows[-max(len(rows) // 10, 1) :].mean(0)
    return rows[UNKNOWN_ID]  # This is how the base model read the word.


def grown(
    weights: Mapping[str, NDArray[Any]], old: Vocabularies, new: Vocabularies
) -> dict[str, NDArray[Any]]:
    """The weights with a row for each word of `new`. An old word's row moves with the word."""
    result = dict(weights)
    for name in WORD_WEIGHTS.keys() & weights.keys():
        old_words, new_words = getattr(old, WORD_WEIGHTS[name]), getattr(new, WORD_WEIGHTS[name])
        rows = weights[name]
        table = np.empty((len(new_words), *rows.shape[1:]), rows.dtype)
        if added := len(new_words) - len(old_words):
            table[:] = _new_row(name, rows, added)
        places = {word: place for place, word in enumerate(new_words)}
        table[[places[word] for word in old_words]] = rows
        result[name] = table
    return result
