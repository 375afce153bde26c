"""Settles every setting of a run, from the user's, the preset's, the data and a base model."""

import dataclasses
import hashlib
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from code2seq_tf import config
from code2seq_tf.config import Architecture, Corpus, Extraction, Recipe
from code2seq_tf.corpus import cache
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.evaluation import scoring
from code2seq_tf.inference import exports
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.vocabulary import Vocabularies
from code2seq_tf.support.progress import log

SENTENCE_WORDS = 30
FINE_TUNING_RATE = 0.001
# These may change when a run is resumed.
_ADJUSTABLE = "max_steps max_minutes max_epochs accumulate_steps validate_every patience precision"


@dataclass(frozen=True)
class Plan:
    dataset: Dataset
    blueprint: Blueprint
    recipe: Recipe
    batch_size: int
    validate_every: int
    out: Path
    base: Path | None  # the export to start from

    @property
    def steps_per_epoch(self) -> float:
        return self.dataset.size("training") / self.batch_size

    @property
    def step_limit(self) -> float:
        by_epochs = (self.recipe.max_epochs or math.inf) * self.steps_per_epoch
        limit = min(self.recipe.max_steps or math.inf, by_epochs)
        return limit if math.isinf(limit) else math.ceil(limit)

    def identity(self) -> dict[str, Any]:
        """What must be the same for a checkpoint to be this run's."""
        groups = (self.blueprint.extraction, self.blueprint.architecture, self.recipe)
        settings = {k: v for group in groups for k, v in dataclasses.asdict(group).items()}
        shards = repr(self.dataset.shards).encode()
        return {
            **{name: value for name, value in settings.items() if name not in _ADJUSTABLE.split()},
            "batch_size": self.batch_size,
            "data": hashlib.sha256(shards).hexdigest()[:16],
            "init_from": self.base is not None,
        }


def _fixed_by(owner: str, fixed: dict[str, Any], explicit: dict[str, Any]) -> dict[str, Any]:
    for name in fixed.keys() & explicit.keys():
        if fixed[name] != explicit[name]:
            raise UsageError(
                f"--{name} {explicit[name]} conflicts with {owner}, which has {fixed[name]}"
            )
    return fixed


def _default_out(data: str | Path, preset: str, blueprint: Blueprint) -> Path:
    target = blueprint.extraction.target
    marks = [
        target if target == "doc" else None,
        preset if preset != "default" else None,
        blueprint.architecture.ablation,
    ]
    return exports.MODELS / "-".join([cache.short_name(data), *filter(None, marks)])


def make(
    data: str | Path,
    out: str | Path | None,
    preset: str,
    init_from: str | Path | None,
    access: cache.Access,
    explicit: dict[str, Any],
) -> Plan:
    settings = config.with_preset(preset, explicit)
    base = base_path = None
    if init_from is not None:
        base_path = exports.locate(init_from)
        base, _ = exports.read(base_path)
        inherited = dataclasses.asdict(base.extraction) | dataclasses.asdict(base.architecture)
        settings = {"learning_rate": FINE_TUNING_RATE, **settings}
        settings |= _fixed_by(f"the model at {base_path}", inherited, explicit)
        if len(base.languages) == 1 and Path(data).is_dir():
            settings.setdefault("language", base.languages[0])
    requested = config.pick(Extraction, settings)
    dataset = cache.prepare(data, requested, config.pick(Corpus, settings), access)
    examples = dataset.size("training")
    if not examples:
        raise Code2SeqError(f"{dataset.path}: the training split is empty")
    dataset.verify()
    if not dataset.size("validation"):
        log.warning(
            "%s: the validation split is empty, so there is no early stopping and the last "
            "weights are kept",
            dataset.path,
        )
    stored = dataclasses.asdict(dataset.extraction)
    stored["class_name"] &= requested.class_name
    extraction = Extraction(**_fixed_by(f"the dataset at {dataset.path}", stored, explicit))
    settings.setdefault("target_words", 6 if extraction.target == "name" else SENTENCE_WORDS)
    architecture, recipe = config.pick(Architecture, settings), config.pick(Recipe, settings)

    words = Vocabularies.fit(dataset.counts(), examples, architecture, recipe)
    languages = dataset.languages
    if base:
        scoring.check_fit(base, dataset)
        words = base.vocabularies.extended(words, architecture)
        languages = list(dict.fromkeys(base.languages + languages))
    blueprint = Blueprint(extraction, architecture, languages, words)

    has_budget = recipe.max_steps or recipe.max_minutes or recipe.max_epochs
    if not has_budget and (recipe.optimizer == "adam" or not dataset.size("validation")):
        epochs = min(max(round(2000 / math.sqrt(examples)), 3), 40)
        recipe = dataclasses.replace(recipe, max_epochs=epochs)
    sizes = ((10_000, 32), (50_000, 64), (200_000, 128), (2_000_000, 256), (math.inf, 512))
    batch_size = recipe.batch_size or next(size for limit, size in sizes if examples < limit)
    interval = math.ceil(examples / batch_size / (2 if recipe.optimizer == "adam" else 1))
    folder = Path(out) if out is not None else _default_out(data, preset, blueprint)
    return Plan(
        dataset,
        blueprint,
        recipe,
        batch_size,
        recipe.validate_every or max(interval, 100),
        folder,
        base_path,
    )
