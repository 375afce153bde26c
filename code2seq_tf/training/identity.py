"""The settings and the data that a run is known by."""

from collections.abc import Mapping
from typing import Any

from code2seq_tf.config import Architecture, Extraction, Recipe
from code2seq_tf.training.checkpoints import Run

# These may change when a run is resumed. Every other setting is a part of its identity.
ADJUSTABLE = frozenset(
    """max_steps max_minutes max_epochs max_examples accumulate_steps validate_every patience
    precision compile""".split()
)


def settings_of(*groups: Any) -> dict[str, Any]:
    """The settings in these instances of config classes that belong to a run's identity."""
    settings = {name: value for group in groups for name, value in vars(group).items()}
    return {name: value for name, value in settings.items() if name not in ADJUSTABLE}


def stored_settings(run: Run) -> dict[str, Any]:
    """A setting that is newer than the run has its dataclass's default there."""
    defaults = settings_of(Extraction(), Architecture(), Recipe())
    return {name: run.identity.get(name, default) for name, default in defaults.items()}


def inherited(run: Run) -> dict[str, Any]:
    """The settings that a command takes from a stored run unless it gives them itself.

    So a run outlives a change of the default preset. A finished run passes on only what it did
    not choose, because a command that leaves out one of its flags asks for a new run.
    """
    withheld = run.given if run.result else []
    return {name: value for name, value in stored_settings(run).items() if name not in withheld}


def changed_settings(run: Run, settings: Mapping[str, Any]) -> list[str]:
    stored = stored_settings(run)
    return [name for name, value in settings.items() if stored.get(name, value) != value]
