"""What a plan needs to know of an encoder that a researcher brings."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from code2seq_tf.errors import UsageError
from code2seq_tf.inputs.blueprint import Blueprint

_READABLE_VIEWS = ("paths", "tokens")


@dataclass(frozen=True)
class OwnEncoder:
    key: str
    view: str
    settings: dict[str, Any]

    @classmethod
    def split_off(cls, given: dict[str, Any]) -> tuple["OwnEncoder | None", dict[str, Any]]:
        """The class at the key `encoder` with its own settings, and then all other settings."""
        others = dict(given)
        encoder = others.pop("encoder", None)
        if encoder is None:
            return None, others
        if not isinstance(encoder, type) or not hasattr(encoder, "Settings"):
            raise UsageError(f"encoder must be a subclass of research.Encoder, not {encoder!r}")
        described: Any = encoder
        if described.view not in _READABLE_VIEWS:
            raise UsageError(f"{described.key}.view must be one of {', '.join(_READABLE_VIEWS)}")
        names = [field.name for field in dataclasses.fields(described.Settings)]
        own = described.Settings(**{name: others.pop(name) for name in names if name in others})
        return cls(described.key, described.view, dataclasses.asdict(own)), others

    def extraction_settings(self) -> dict[str, Any]:
        """A dataset holds only the view that is read. Surroundings are read beside paths."""
        if self.view == "paths":
            return {}
        return {"views": self.view, "surroundings": False, "class_name": False}

    def put_into(self, blueprint: Blueprint) -> Blueprint:
        return dataclasses.replace(
            blueprint, encoder=self.key, view=self.view, encoder_settings=self.settings
        )
