"""What a plan needs to know of the encoder: a baseline, or a class that a researcher brings."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

from code2seq_tf.errors import UsageError
from code2seq_tf.inputs.blueprint import STORED_VIEWS, Blueprint
from code2seq_tf.modeling.baseline_table import BASELINES, ENCODERS, OWN_FLAGS, owners

_READABLE_VIEWS = ("paths", "tokens")
_METHOD_ALONE = {"surroundings": False, "class_name": False}


def _take(settings_class: Any, settings: dict[str, Any]) -> dict[str, Any]:
    """Removes this dataclass's fields from `settings`, and returns them."""
    names = [field.name for field in dataclasses.fields(settings_class)]
    return {name: settings.pop(name) for name in names if name in settings}


@dataclass(frozen=True)
class OwnEncoder:
    key: str
    view: str
    settings: dict[str, Any]
    preset: dict[str, Any] = field(default_factory=dict)  # what it changes in the chosen preset

    @classmethod
    def split_off(
        cls, given: dict[str, Any], preset: str = "default"
    ) -> tuple["OwnEncoder | None", dict[str, Any]]:
        """The name or class at the key `encoder` with its own settings, and all other settings."""
        others = dict(given)
        encoder = others.pop("encoder", None)
        for name in sorted(OWN_FLAGS.keys() & others.keys()):
            if not isinstance(encoder, type) and encoder not in owners(name):
                raise UsageError(f"--{name} needs --encoder {' or '.join(owners(name))}")
        if encoder is None:
            return None, others
        if encoder == "paths":
            return cls("paths", "paths", {}), others
        if isinstance(encoder, str) and encoder in BASELINES:
            return cls._baseline(encoder, preset, others), others
        if not isinstance(encoder, type) or not hasattr(encoder, "Settings"):
            raise UsageError(
                f"encoder must be one of {', '.join(ENCODERS)}, or a subclass of "
                f"research.Encoder, not {encoder!r}"
            )
        described: Any = encoder
        if described.view not in _READABLE_VIEWS:
            raise UsageError(f"{described.key}.view must be one of {', '.join(_READABLE_VIEWS)}")
        own = described.Settings(**_take(described.Settings, others))
        return cls(described.key, described.view, dataclasses.asdict(own)), others

    @classmethod
    def _baseline(cls, key: str, preset: str, given: dict[str, Any]) -> "OwnEncoder":
        """Takes the baseline's own settings out of `given`, and refuses what it cannot do."""
        baseline = BASELINES[key]
        fixed = _METHOD_ALONE | baseline.fixed
        # Of the ablations, only whole tokens mean anything without paths.
        allowed: dict[str, list[Any]] = {"ablation": [None, "no_token_splitting"]}
        allowed |= {name: [value] for name, value in fixed.items()}
        for name in sorted(allowed.keys() & given.keys()):
            if given[name] not in allowed[name]:
                raise UsageError(f"--{name} {given[name]} does not go with --encoder {key}")
        changes = (baseline.default if preset == "default" else baseline.paper) | fixed
        own = _take(baseline.settings, changes) | _take(baseline.settings, given)
        return cls(key, baseline.view, dataclasses.asdict(baseline.settings(**own)), changes)

    @classmethod
    def stored_in(cls, blueprint: Blueprint, preset: str) -> "OwnEncoder | None":
        """The baseline that a run or a model is, if it is one."""
        if blueprint.encoder not in BASELINES:
            return None
        return cls._baseline(blueprint.encoder, preset, dict(blueprint.encoder_settings))

    def extraction_settings(self) -> dict[str, Any]:
        """A dataset holds only the view that is read. Surroundings are read beside paths."""
        if self.view == "paths":
            return {}
        return {"views": STORED_VIEWS[self.view], **_METHOD_ALONE}

    def put_into(self, blueprint: Blueprint) -> Blueprint:
        target = blueprint.extraction.target
        if self.preset.get("target", target) != target:
            raise UsageError(f"--encoder {self.key} writes only names, and the target is {target}")
        return dataclasses.replace(
            blueprint, encoder=self.key, view=self.view, encoder_settings=self.settings
        )


def for_preprocessing(given: dict[str, Any]) -> dict[str, Any]:
    """The settings, with those of the dataset that `encoder` reads in that key's place."""
    encoder, others = OwnEncoder.split_off(given)
    if encoder is None:
        return others
    settings = encoder.extraction_settings() | others
    view = STORED_VIEWS[encoder.view]
    if view not in str(settings.get("views", "paths")).split(","):
        raise UsageError(f"--encoder {encoder.key} reads {view}, which --views leaves out")
    return settings
