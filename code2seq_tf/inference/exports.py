"""Where exported models are found, and what their folders hold."""

import dataclasses
import json
import os
import re
import shlex
from pathlib import Path
from typing import Any, NamedTuple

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


class Bundled(NamedTuple):
    version: Path
    uses_ranker: bool = True  # if its folder has one


# Stored runs and users' programs hold these names, so each always means the same weights.
BUNDLED_MODELS = {
    "bundled-1": Bundled(BUNDLED / "1"),
    "bundled-2": Bundled(BUNDLED / "3", uses_ranker=False),
    "bundled-3": Bundled(BUNDLED / "3"),
    "bundled-doc-1": Bundled(BUNDLED_DOC / "1"),
}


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


def locate(model: str | Path | None, target: str | None = None) -> Path:
    """The version's folder for a name under `models/`, a model's folder or a version's folder.

    `bundled`, like None, is the newest bundled model for names, or for sentences if `target` asks
    for those. `BUNDLED_MODELS` has the names of the versions.
    """
    default = BUNDLED if target in (None, "name") else BUNDLED_DOC
    candidates = [default] if model is None else [Path(model), MODELS / model]
    if isinstance(model, str):
        named = {name: row.version for name, row in BUNDLED_MODELS.items()}
        named |= {"bundled": default, "bundled-doc": BUNDLED_DOC}
        candidates += [named[model]] if model in named else []
    for folder in candidates:
        if (folder / "saved_model.pb").is_file():
            return folder
        if found := versions(folder):
            return folder / str(found[-1])
    if re.fullmatch("bundled(-doc)?-[0-9]+", str(model)):
        raise Code2SeqError(f"no model {model}; the bundled ones are {', '.join(BUNDLED_MODELS)}")
    if checkpoint := next(filter(None, map(_checkpoint_of_the_original, candidates)), None):
        raise Code2SeqError(
            f"{model}: this is a checkpoint of the original code2seq; turn it into a model with "
            f"`code2seq import_model {shlex.quote(checkpoint)} --out FOLDER`"
        )
    looked = " or ".join(map(str, dict.fromkeys(candidates)))
    raise Code2SeqError(f"no exported model at {looked}; `code2seq train` makes one")


def _checkpoint_of_the_original(path: Path) -> str | None:
    """The start of its files' names, from that, from one of the files, or from their folder."""
    starts = [path, path.parent / path.stem]
    starts += [file.with_suffix("") for file in sorted(path.glob("*.dict"))]
    whole = (
        one for one in starts if all(os.path.isfile(f"{one}.{end}") for end in ("dict", "index"))
    )
    return next(map(str, whole), None)


def uses_ranker(model: str | Path | None) -> bool:
    """False for the name of a bundled model that leaves the ranker in its folder aside."""
    row = BUNDLED_MODELS.get(model) if isinstance(model, str) else None
    return row is None or row.uses_ranker or row.version != locate(model)
