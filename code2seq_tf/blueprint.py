"""All that describes a model but its weights, and where exported models are found."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from code2seq_tf import storage
from code2seq_tf.config import Architecture, Extraction
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.vocabulary import Vocabularies

FORMAT_VERSION = 1
DESCRIPTION = "assets.extra/code2seq.json"
MODELS = Path("models")
BUNDLED = Path(__file__).parent / "bundled" / "java"
SERVING_BEAM_WIDTH = 5


@dataclass(frozen=True)
class Blueprint:
    extraction: Extraction
    architecture: Architecture
    languages: list[str]  # empty when the model learnt from imported `.c2s` files
    vocabularies: Vocabularies

    @property
    def writes_sentences(self) -> bool:
        return self.extraction.target != "name"

    def to_json(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> "Blueprint":
        return cls(
            Extraction(**document["extraction"]),
            Architecture(**document["architecture"]),
            document["languages"],
            Vocabularies(**document["vocabularies"]),
        )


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
