"""All that describes a model but its weights."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any, Literal

from code2seq_tf.config import Architecture, Extraction
from code2seq_tf.extraction.contexts import CLASS, Example
from code2seq_tf.extraction.languages import versions
from code2seq_tf.inputs.vocabulary import Vocabularies

SERVING_BEAM_WIDTH = 5
# Each view that an encoder can read, and the view of a dataset that it is made from.
STORED_VIEWS = {
    "paths": "paths",
    "whole_paths": "paths",
    "name_paths": "paths",
    "tokens": "tokens",
    "subtokens": "tokens",
    "tree": "tree",
}


@dataclass(frozen=True)
class Decoding:
    """How the network's probabilities become answers."""

    # The original's search may write the unknown-word mark, which is then left out of the name.
    # Even so it is barred as the first word, so that no name is empty.
    unknown_word: Literal["barred", "dropped"] = "barred"

    def __post_init__(self) -> None:
        if self.unknown_word not in ("barred", "dropped"):
            raise ValueError(f"unknown_word is {self.unknown_word!r}")


@dataclass(frozen=True)
class Blueprint:
    extraction: Extraction
    architecture: Architecture
    languages: list[str]  # empty when the model learnt from imported `.c2s` files
    vocabularies: Vocabularies
    encoder: str = "paths"  # a built-in encoder's name, or the key of a user's class
    view: str = "paths"  # what that encoder reads
    encoder_settings: dict[str, Any] = field(default_factory=dict)
    # Those of the data that it learnt from. A run's data is compared by its key, which holds them.
    language_versions: dict[str, int] = field(default_factory=dict, compare=False)
    decoding: Decoding = Decoding()

    @property
    def kinds(self) -> list[str]:
        """The kinds of surroundings that the model reads, the class's name among them."""
        kinds = self.architecture.kinds.split(",") if self.extraction.surroundings else []
        return [*kinds, CLASS] if self.extraction.class_name else kinds

    @property
    def stored_view(self) -> str:
        """The view that a dataset must hold."""
        return STORED_VIEWS.get(self.view, self.view)

    def line(self, example: Example) -> str:
        """The string that the model's signatures take for an example."""
        if self.stored_view == "tokens":
            return " ".join(example.tokens)
        if self.stored_view == "tree":
            nodes = zip(*example.tree, strict=True) if example.tree else ()
            return " ".join(f"{label},{parent},{terminal}" for label, parent, terminal in nodes)
        return " ".join(example.strings(self.kinds))

    @property
    def writes_sentences(self) -> bool:
        return self.extraction.target != "name"

    @property
    def writes_prose(self) -> bool:
        """Whether its sentences are doc sentences, which are also ranked and spelt as such."""
        return self.extraction.target == "doc"

    def to_json(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> "Blueprint":
        return cls(
            Extraction(**document["extraction"]),
            Architecture(**document["architecture"]),
            document["languages"],
            Vocabularies(**document["vocabularies"]),
            document.get("encoder", "paths"),
            document.get("view", "paths"),
            document.get("encoder_settings", {}),
            versions.checked(document.get("language_versions", {}), "the model"),
            Decoding(**document.get("decoding", {})),
        )
