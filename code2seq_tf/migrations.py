"""The one place that knows the old formats of datasets, runs and models.

Each function takes a stored document and its format version, and gives the document with all that
the version implied stated in fields. `storage.read_json` calls it as the file is loaded, and drops
the version. The file itself stays as it is.
"""

import dataclasses
from typing import Any

from code2seq_tf.config import Architecture, Extraction, Recipe
from code2seq_tf.extraction.contexts import Contexts, Example, Surrounding

# The formats that are written today.
DATASET_FORMAT = 2
RUN_FORMAT = 2  # of `run.json` and of the checkpoints
MODEL_FORMAT = 2

Document = dict[str, Any]


def dataset(manifest: Document, version: int) -> Document:
    unstated = {"reader": "", "archives": {}, "warnings": []}
    return unstated | manifest | {"is_outdated": version < DATASET_FORMAT}


def counts(stored: Document, version: int) -> Document:
    """Counts that do not say otherwise also have the words of one file's string literals."""
    return {"has_private_words": True} | stored


def example(stored: Example) -> Example:
    """Format 1 kept the class's name as the first path context, and not as a surrounding.

    A record states no version, and a joined dataset can hold both kinds, so this goes by what the
    record holds. So does the paths view, which reads records inside TensorFlow.
    """
    if not stored.contexts.paths or not Surrounding.parse(f",{stored.contexts.paths[0]},"):
        return stored
    first, *others = stored.contexts.strings()
    surroundings = list(filter(None, [Surrounding.parse(first)]))
    return dataclasses.replace(stored, contexts=Contexts.parse(others), surroundings=surroundings)


def _blueprint(stored: Document) -> Document:
    """`decoding` could also state ways of answering that are no longer offered."""
    gone = ("pruning", "spelling", "sentences")
    decoding = {key: value for key, value in stored.get("decoding", {}).items() if key not in gone}
    return stored | {"decoding": decoding}


def model(description: Document, version: int) -> Document:
    return _blueprint(description)


def checkpoint(state: Document, version: int) -> Document:
    return state | {"blueprint": state.get("blueprint") and _blueprint(state["blueprint"])}


def run(stored: Document, version: int) -> Document:
    if version == 1:
        stored = _run_of_format_1(stored)
    return {
        "has_base_digest": True,
        "bundled": "bundled",
        **stored,
        "blueprint": _blueprint(stored["blueprint"]),
        "has_outdated_data": stored["data_format"] < DATASET_FORMAT,
    }


def _run_of_format_1(stored: Document) -> Document:
    identity = stored["identity"]
    # The default preset was the dataclasses' defaults, so the user chose whatever differs.
    defaults = vars(Extraction()) | vars(Architecture()) | vars(Recipe())
    given = sorted(name for name, value in defaults.items() if identity.get(name, value) != value)
    stored = stored | {"given": given, "data_format": 1}
    if identity.get("init_from"):  # It noted only that there was a base model.
        stored |= {"has_base_digest": False, "bundled": "bundled-1"}
    return stored


def run_to_store(run: Document) -> Document:
    """What is up to date today may not be so later, so a run stores its data's format instead."""
    stored = dict(run)
    is_outdated = stored.pop("has_outdated_data")
    return stored | {"data_format": DATASET_FORMAT - 1 if is_outdated else DATASET_FORMAT}
