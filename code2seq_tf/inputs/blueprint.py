"""All that describes a model but its weights."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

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
_FOR_THE_ORIGINAL = (
    ("architecture", "attention_tanh", True),
    ("architecture", "attend_to_padding", False),
    ("decoding", "unknown_word", "barred"),
)


@dataclass(frozen=True)
class Decoding:
    """How the network's probabilities become answers. A run starts with the defaults. A stored
    model keeps its own, because programs rely on its answers and its vectors."""

    # The search prunes on the true probabilities, or on each step's after they are rescaled to
    # sum to 1, as in tfa.
    pruning: Literal["exact", "rescaled"] = "exact"
    # An idiomatic name is spelt as its language and its file would, is no keyword, and is offered
    # once. A plain one only takes the casing of the present name.
    spelling: Literal["idiomatic", "plain"] = "idiomatic"
    # A mended sentence is cut where it repeats itself.
    sentences: Literal["mended", "raw"] = "mended"
    # The original's search may write the unknown-word mark, which is then left out of the name.
    # Even so it is barred as the first word, so that no name is empty.
    unknown_word: Literal["barred", "dropped"] = "barred"

    def __post_init__(self) -> None:
        for choice in dataclasses.fields(self):
            if (value := getattr(self, choice.name)) not in get_args(choice.type):
                raise ValueError(f"{choice.name} is {value!r}")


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
    def mends_sentences(self) -> bool:
        return self.writes_sentences and self.decoding.sentences == "mended"

    @property
    def writes_prose(self) -> bool:
        """Whether its sentences are doc sentences, which are also ranked and spelt as such."""
        return self.mends_sentences and self.extraction.target == "doc"

    def to_json(self) -> dict[str, Any]:
        """What only the original's models need is stated only for them. A release that lacks it
        then refuses such a model, and still reads any other."""
        document = dataclasses.asdict(self)
        for group, name, usual in _FOR_THE_ORIGINAL:
            if document[group][name] == usual:
                del document[group][name]
        return document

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
