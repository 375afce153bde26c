"""All that describes a model but its weights."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from code2seq_tf.config import Architecture, Extraction
from code2seq_tf.inputs.vocabulary import Vocabularies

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
