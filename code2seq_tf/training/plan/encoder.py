"""The encoder that a run has, and what it changes in the run's other settings."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from code2seq_tf.config import VIEWS
from code2seq_tf.errors import UsageError
from code2seq_tf.inputs.blueprint import STORED_VIEWS, Blueprint
from code2seq_tf.modeling.encoders import BUILT_IN, declarations
from code2seq_tf.modeling.encoders.declarations import Declaration

_METHOD_ALONE = {"surroundings": False, "class_name": False}


def _declaration(encoder: Any) -> Declaration:
    if isinstance(encoder, str) and encoder in BUILT_IN:
        return declarations.of_built_in(encoder)
    if not isinstance(encoder, type) or not hasattr(encoder, "fixed_settings"):
        raise UsageError(
            f"encoder must be one of {', '.join(BUILT_IN)}, or a subclass of "
            f"research.Encoder, not {encoder!r}"
        )
    declared = declarations.of_class(encoder)
    if declared.view not in VIEWS:
        raise UsageError(f"{declared.key}.view must be one of {', '.join(VIEWS)}")
    return declared


def _take(settings_class: Any, settings: dict[str, Any]) -> dict[str, Any]:
    """Removes this dataclass's fields from `settings`, and returns them."""
    names = [field.name for field in dataclasses.fields(settings_class)]
    return {name: settings.pop(name) for name in names if name in settings}


@dataclass(frozen=True)
class EncoderChoice:
    key: str
    view: str
    settings: dict[str, Any]  # its own
    preset: dict[str, Any]  # what it changes in the chosen preset
    only_target: str | None  # if it cannot write any other

    @classmethod
    def split_off(
        cls, flags: dict[str, Any], preset: str = "default"
    ) -> tuple["EncoderChoice | None", dict[str, Any]]:
        """The name or class at the key `encoder` with its own settings, and all other flags."""
        others = dict(flags)
        encoder = others.pop("encoder", None)
        for name, owners in declarations.own_flags().items():
            if name in others and not isinstance(encoder, type) and encoder not in list(owners):
                raise UsageError(f"--{name} needs --encoder {' or '.join(owners)}")
        return None if encoder is None else cls._taken_from(others, encoder, preset), others

    @classmethod
    def stored_in(cls, blueprint: Blueprint, preset: str) -> "EncoderChoice | None":
        """The encoder of a run or a model, if it is built in. A user's class must be given."""
        if blueprint.encoder not in BUILT_IN:
            return None
        return cls._taken_from(dict(blueprint.encoder_settings), blueprint.encoder, preset)

    @classmethod
    def _taken_from(cls, flags: dict[str, Any], encoder: Any, preset: str) -> "EncoderChoice":
        """Takes the encoder's own settings out of `flags`, and refuses what it cannot do."""
        declared = _declaration(encoder)
        fixed, allowed = declared.fixed_settings, {}
        if isinstance(encoder, str) and declared.view != "paths":
            # As in the paper, a baseline reads the method alone, and has only one of the ablations.
            fixed, allowed = _METHOD_ALONE | fixed, {"ablation": [None, "no_token_splitting"]}
        allowed |= {name: [value] for name, value in fixed.items()}
        for name in sorted(allowed.keys() & flags.keys()):
            if (value := flags[name]) not in allowed[name]:
                raise UsageError(f"--{name} {value} does not go with --encoder {declared.key}")
        changes = declared.default_preset if preset == "default" else declared.paper_preset
        changes = changes | fixed
        own = _take(declared.Settings, changes) | _take(declared.Settings, flags)
        settings = dataclasses.asdict(declared.Settings(**own))
        return cls(declared.key, declared.view, settings, changes, fixed.get("target"))

    def extraction_settings(self) -> dict[str, Any]:
        """A dataset holds only the view that is read. Surroundings are read beside paths."""
        if self.view == "paths":
            return {}
        return {"views": STORED_VIEWS[self.view], **_METHOD_ALONE}

    def put_into(self, blueprint: Blueprint) -> Blueprint:
        target = blueprint.extraction.target
        if self.only_target not in (None, target):
            raise UsageError(
                f"--encoder {self.key} writes only {self.only_target}s, and the target is {target}"
            )
        return dataclasses.replace(
            blueprint, encoder=self.key, view=self.view, encoder_settings=self.settings
        )


def for_preprocessing(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags, with the settings of the dataset that `encoder` reads in that key's place."""
    encoder, others = EncoderChoice.split_off(flags)
    if encoder is None:
        return others
    settings = encoder.extraction_settings() | others
    view = STORED_VIEWS[encoder.view]
    if view not in str(settings.get("views", "paths")).split(","):
        raise UsageError(f"--encoder {encoder.key} reads {view}, which --views leaves out")
    return settings
