"""Where exported models are found, and what their folders hold."""

import dataclasses
import json
import re
from pathlib import Path
from typing import Any

from code2seq_tf import migrations
from code2seq_tf.corpus import c2s
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.extraction import languages
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.vocabulary import Vocabularies
from code2seq_tf.support import storage

DESCRIPTION = "assets.extra/code2seq.json"
MODELS = Path("models")
BUNDLED = Path(__file__).parents[1] / "bundled" / "names"
BUNDLED_DOC = BUNDLED.with_name("doc")


def read(version: Path) -> tuple[Blueprint, dict[str, Any]]:
    """An exported model's blueprint, and the whole of its description."""
    document = storage.read_json(version / DESCRIPTION, migrations.MODEL_FORMAT, migrations.model)
    with storage.fields_of(version / DESCRIPTION):
        return _reading_source(Blueprint.from_json(document)), document


def _reading_source(blueprint: Blueprint) -> Blueprint:
    """A model that learnt from the original's `.c2s` files reads source as its extractor does."""
    if blueprint.languages or not c2s.has_original_nodes(blueprint.vocabularies.nodes):
        return blueprint
    extraction = dataclasses.replace(blueprint.extraction, parser="original")
    return dataclasses.replace(blueprint, extraction=extraction, languages=[languages.DEFAULT])


def served_description(blueprint: Blueprint) -> str:
    """What the `describe` signature returns: all that a client needs to extract for the model."""
    settings = dataclasses.replace(
        _reading_source(blueprint), vocabularies=Vocabularies([], [], [])
    )
    return json.dumps({"format_version": migrations.MODEL_FORMAT, **settings.to_json()})


def versions(folder: Path) -> list[int]:
    names = (path.name for path in folder.glob("*") if path.is_dir())
    return sorted(int(name) for name in names if name.isascii() and name.isdigit())


def _bundled(name: str) -> Path | None:
    """The folder for `bundled`, `bundled-N`, `bundled-doc` or `bundled-doc-N`."""
    match = re.fullmatch(r"bundled(-doc)?(?:-([0-9]+))?", name)
    return (BUNDLED_DOC if match[1] else BUNDLED) / (match[2] or "") if match else None


def locate(model: str | Path | None, target: str | None = None) -> Path:
    """The version's folder for a name under `models/`, a model's folder or a version's folder.

    `bundled`, like None, is the newest bundled model for names, or for sentences if `target` asks
    for those. `bundled-N` and `bundled-doc-N` are version N of each.
    """
    default = BUNDLED if target in (None, "name") else BUNDLED_DOC
    candidates = [default] if model is None else [Path(model), MODELS / model]
    bundled = _bundled(model) if isinstance(model, str) else None
    if model == "bundled":
        bundled = default
    for folder in [*candidates, bundled] if bundled else candidates:
        if (folder / "saved_model.pb").is_file():
            return folder
        if found := versions(folder):
            return folder / str(found[-1])
    if bundled:
        names = [f"bundled-{number}" for number in versions(BUNDLED)]
        names += [f"bundled-doc-{number}" for number in versions(BUNDLED_DOC)]
        raise Code2SeqError(f"no model {model}; the bundled ones are {', '.join(names)}")
    looked = " or ".join(map(str, dict.fromkeys(candidates)))
    raise Code2SeqError(f"no exported model at {looked}; `code2seq train` makes one")
