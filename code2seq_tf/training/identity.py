"""Tells whether a command goes on with a stored run, and which settings it takes from that run."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from code2seq_tf.config import Architecture, Extraction, Recipe
from code2seq_tf.corpus.dataset import MANIFEST, Dataset
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.training.base_model import BaseModel
from code2seq_tf.training.checkpoints import Run

# These may change when a run is resumed. Every other setting is a part of its identity.
ADJUSTABLE = frozenset(
    """max_steps max_minutes max_epochs max_examples accumulate_steps validate_every patience
    precision compile""".split()
)
# The share of its words that a rebuilt dataset must have in common with the one that it replaces.
LEAST_AGREEMENT = 0.95


def settings_of(*groups: Any) -> dict[str, Any]:
    """The settings in these instances of config classes that belong to a run's identity."""
    settings = {name: value for group in groups for name, value in vars(group).items()}
    return {name: value for name, value in settings.items() if name not in ADJUSTABLE}


def _defaults() -> dict[str, Any]:
    return settings_of(Extraction(), Architecture(), Recipe())


def stored_settings(run: Run) -> dict[str, Any]:
    """A setting that is newer than the run has its dataclass's default there."""
    return {name: run.identity.get(name, default) for name, default in _defaults().items()}


def left_at_default(run: Run) -> dict[str, Any]:
    """The run's settings that its user did not choose."""
    settings = stored_settings(run)
    if run.given is None:  # In format 1, the default preset was the dataclasses' defaults.
        return {name: value for name, value in _defaults().items() if settings[name] == value}
    return {name: value for name, value in settings.items() if name not in run.given}


def inherited(run: Run) -> dict[str, Any]:
    """The settings that a command takes from a stored run unless it gives them itself.

    So a run outlives a change of the default preset. A finished run passes on only what it did
    not choose, because a command that leaves out one of its flags asks for a new run.
    """
    return left_at_default(run) if run.result else stored_settings(run)


def changed_settings(run: Run, settings: Mapping[str, Any]) -> list[str]:
    stored = stored_settings(run)
    return [name for name, value in settings.items() if stored.get(name, value) != value]


def data_digest(dataset: Dataset) -> str:
    return hashlib.sha256(repr(dataset.shards).encode()).hexdigest()[:16]


def data_format(dataset: Dataset) -> int:
    return int(json.loads((dataset.path / MANIFEST).read_bytes())["format_version"])


def _agree(first: list[str], second: list[str]) -> bool:
    """Whether one list starts with the other."""
    return all(left == right for left, right in zip(first, second, strict=False))


def has_same_data(run: Run, dataset: Dataset, blueprint: Blueprint) -> bool:
    """Whether the run learnt from these examples. `blueprint` has the words fitted to them.

    A dataset that was built again in a newer format has other bytes, and a few other examples
    where extraction was corrected. It is then told by its words, and by the size of the split
    that the run was scored on.
    """
    if run.identity.get("data") == data_digest(dataset):
        return True
    if data_format(dataset) <= run.data_format:
        return False
    scored = run.result or {}
    if scored.get("split") in dataset.shards:
        sizes = sorted([dataset.size(scored["split"]), scored["examples"]])
        if sizes[0] < LEAST_AGREEMENT * sizes[1]:
            return False
    old, new = run.blueprint.vocabularies, blueprint.vocabularies
    if dataset.extraction.surroundings:  # Their words are counted among the source words.
        return _mostly_agree(old.target, new.target)
    return _mostly_agree(old.target, new.target) and _mostly_agree(old.source, new.source)


def _mostly_agree(first: list[str], second: list[str]) -> bool:
    return len(set(first) & set(second)) >= LEAST_AGREEMENT * max(len(first), len(second))


def has_same_base(run: Run, base: BaseModel | None) -> bool:
    stored = run.identity.get("init_from")
    if base is None:
        return not stored
    if stored is True:  # Format 1 noted only that there was a base, whose words came first.
        return _agree(base.blueprint.vocabularies.target, run.blueprint.vocabularies.target)
    return bool(stored == base.digest)


def changed_encoder(run: Run, blueprint: Blueprint) -> list[str]:
    """The fields of the blueprint that differ, of those that no other check covers."""
    covered = ("extraction", "architecture", "languages", "language_versions", "vocabularies")
    names = [field.name for field in dataclasses.fields(blueprint) if field.name not in covered]
    return [name for name in names if getattr(run.blueprint, name) != getattr(blueprint, name)]


def other_run(folder: Path, changed: list[str]) -> Code2SeqError:
    return Code2SeqError(
        f"{folder}: holds an unfinished run with other settings ({', '.join(changed)}). "
        "Choose another --out, or discard that run with --restart"
    )
