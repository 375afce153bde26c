"""Where exported models are found, and what their folders hold."""

from pathlib import Path
from typing import Any

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.support import storage

FORMAT_VERSION = 1
DESCRIPTION = "assets.extra/code2seq.json"
MODELS = Path("models")
BUNDLED = Path(__file__).parents[1] / "bundled" / "java"


def read(version: Path) -> tuple[Blueprint, dict[str, Any]]:
    """An exported model's blueprint, and the whole of its description."""
    document = storage.read_json(version / DESCRIPTION, FORMAT_VERSION)
    with storage.fields_of(version / DESCRIPTION):
        return Blueprint.from_json(document), document


def versions(folder: Path) -> list[int]:
    names = (path.name for path in folder.glob("*") if path.is_dir())
    return sorted(int(name) for name in names if name.isascii() and name.isdigit())


def locate(model: str | Path | None) -> Path:
    """The version's folder for a name under `models/`, a model's folder or a version's folder."""
    candidates = [BUNDLED] if model is None else [Path(model), MODELS / model]
    for folder in candidates + [BUNDLED] * (model == "bundled"):
        if (folder / "saved_model.pb").is_file():
            return folder
        if found := versions(folder):
            return folder / str(found[-1])
    looked = " or ".join(map(str, dict.fromkeys(candidates)))
    raise Code2SeqError(f"no exported model at {looked}; `code2seq train` makes one")
