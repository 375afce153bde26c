"""Prepares the data, and works out from it the settings that a request leaves open."""

import dataclasses
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from code2seq_tf import config
from code2seq_tf.config import Architecture, Corpus, Extraction, Recipe
from code2seq_tf.corpus import cache
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.evaluation import compatibility
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.vocabulary import Vocabularies
from code2seq_tf.support.progress import log
from code2seq_tf.training import fine_tuning, identity
from code2seq_tf.training.base_model import BaseModel
from code2seq_tf.training.checkpoints import Run
from code2seq_tf.training.request import Request

NAME_WORDS, SENTENCE_WORDS = 6, 30
# A corpus with fewer examples than the first number gets the batch size beside it.
_BATCH_SIZES = ((10_000, 32), (50_000, 64), (200_000, 128), (2_000_000, 256), (math.inf, 512))


@dataclass(frozen=True)
class Plan:
    request: Request
    corpus: Corpus
    dataset: Dataset
    blueprint: Blueprint
    recipe: Recipe
    wanted_batch_size: int
    validate_every: int
    out: Path
    resumed: Run | None = None  # the stored run that it goes on with
    batch_parts: int = 1  # the devices times `accumulate_steps`

    @property
    def batch_size(self) -> int:
        """The nearest size that has equal parts."""
        return max(round(self.wanted_batch_size / self.batch_parts), 1) * self.batch_parts

    @property
    def base(self) -> BaseModel | None:
        return self.request.base

    @property
    def steps_per_epoch(self) -> float:
        return self.dataset.size("training") / self.batch_size

    @property
    def step_limit(self) -> float:
        by_epochs = (self.recipe.max_epochs or math.inf) * self.steps_per_epoch
        by_examples = (self.recipe.max_examples or math.inf) / self.batch_size
        limit = min(self.recipe.max_steps or math.inf, by_epochs, by_examples)
        return limit if math.isinf(limit) else math.ceil(limit)

    def identity(self) -> dict[str, Any]:
        """What must be the same for a checkpoint to be this run's."""
        return {
            **identity.settings_of(self.blueprint.extraction, self.blueprint.architecture),
            **identity.settings_of(self.recipe),
            "batch_size": self.wanted_batch_size,
            "data": self.dataset.digest,
            "init_from": self.base.digest if self.base else False,
        }

    def record(self, result: dict[str, Any] | None = None) -> Run:
        given = sorted(self.request.given)
        run = Run(self.identity(), self.blueprint, result, given, self.dataset.is_outdated)
        if self.resumed:  # These are as the command that began the run left them.
            return run._replace(given=self.resumed.given, bundled=self.resumed.bundled)
        return run


def settle(request: Request, folder: Path, run: Run | None = None) -> Plan:
    """With a `run`, the request takes from it what it does not say itself."""
    settings = request.settings(run)
    wanted, corpus = config.pick(Extraction, settings), config.pick(Corpus, settings)
    is_the_runs_target = run is not None and run.blueprint.extraction.target == wanted.target
    is_chosen = "target" in request.flags or is_the_runs_target
    resumed = run.identity.get("data") if run and not run.result else None
    dataset = cache.prepare(
        request.data, wanted, corpus, request.access, is_target_chosen=is_chosen, resumed=resumed
    )
    examples = dataset.size("training")
    if not examples:
        raise Code2SeqError(f"{dataset.path}: the training split is empty")
    dataset.check_sizes()

    if request.base:
        extraction = fine_tuning.extraction(request.base, wanted, dataset, run)
    elif run and _is_read_as_before(run, wanted, dataset):
        extraction = run.blueprint.extraction
    else:
        extraction = _new_extraction(wanted, dataset, request.flags)
    if settings.get("target_words") is None:
        settings["target_words"] = NAME_WORDS if extraction.target == "name" else SENTENCE_WORDS
    architecture, recipe = config.pick(Architecture, settings), config.pick(Recipe, settings)
    blueprint = _blueprint(request, dataset, extraction, architecture, recipe)

    has_budget = recipe.max_steps or recipe.max_minutes or recipe.max_epochs or recipe.max_examples
    if not has_budget and (recipe.optimizer == "adam" or not dataset.size("validation")):
        epochs = min(max(round(2000 / math.sqrt(examples)), 3), 40)
        recipe = dataclasses.replace(recipe, max_epochs=epochs)
    batch_size = recipe.batch_size or next(size for most, size in _BATCH_SIZES if examples < most)
    validations_in_epoch = 2 if recipe.optimizer == "adam" else 1
    interval = max(math.ceil(examples / batch_size / validations_in_epoch), 100)
    validate_every = recipe.validate_every or interval
    return Plan(request, corpus, dataset, blueprint, recipe, batch_size, validate_every, folder)


def _is_read_as_before(run: Run, wanted: Extraction, dataset: Dataset) -> bool:
    """Whether the dataset serves the run's extraction, and the user asks for no other."""
    stored = run.blueprint.extraction
    if compatibility.clashes(stored, dataset) or compatibility.missing(stored, dataset):
        return False
    return all(getattr(wanted, name) == getattr(stored, name) for name in compatibility.OPTIONAL)


def _new_extraction(wanted: Extraction, dataset: Dataset, flags: dict[str, Any]) -> Extraction:
    """A new model reads source as its dataset was read, less the parts that it does not want."""
    settings = dict(vars(dataset.extraction))
    for name in compatibility.OPTIONAL:
        settings[name] = settings[name] and getattr(wanted, name)
    is_masked = dataset.extraction.hides_overloads
    if "hide_overloads" in flags or Extraction(**settings).hides_overloads != is_masked:
        settings["hide_overloads"] = is_masked
    config.refuse_clashes(flags, settings, f"the dataset at {dataset.path}")
    if wanted.surroundings and not dataset.extraction.surroundings:
        log.info("%s has no surroundings, so the model reads each method alone.", dataset.path)
    return Extraction(**settings)


def _blueprint(
    request: Request,
    dataset: Dataset,
    extraction: Extraction,
    architecture: Architecture,
    recipe: Recipe,
) -> Blueprint:
    view, examples = request.encoder.view if request.encoder else "paths", dataset.size("training")
    words = Vocabularies.from_counts(
        dataset.counts(request.access.jobs), examples, architecture, recipe, view
    )
    versions = dataset.language_versions
    blueprint = Blueprint(
        extraction, architecture, dataset.languages, words, language_versions=versions
    )
    if request.encoder:
        blueprint = request.encoder.put_into(blueprint)
    if request.base:
        blueprint = fine_tuning.blueprint(request.base, blueprint)
    compatibility.check_view(blueprint, dataset)
    return blueprint
