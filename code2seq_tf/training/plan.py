"""Settles every setting of a run.

From the weakest to the strongest, they come from the preset, the run that is being resumed, and
the user. A base model and a prebuilt dataset fix some, and refuse a flag that clashes.
"""

import dataclasses
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from code2seq_tf import config
from code2seq_tf.config import Architecture, Corpus, Extraction, Recipe
from code2seq_tf.corpus import cache
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.evaluation import compatibility
from code2seq_tf.inference import exports
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.vocabulary import Vocabularies
from code2seq_tf.support.progress import log
from code2seq_tf.training import identity
from code2seq_tf.training.base_model import BaseModel
from code2seq_tf.training.checkpoints import Run, Store
from code2seq_tf.training.own_encoder import OwnEncoder

NAME_WORDS, SENTENCE_WORDS = 6, 30
FINE_TUNING_RATE = 0.001
# A corpus with fewer examples than the first number gets the batch size beside it.
_BATCH_SIZES = ((10_000, 32), (50_000, 64), (200_000, 128), (2_000_000, 256), (math.inf, 512))


@dataclass(frozen=True)
class Origin:
    """What it takes to repeat a run, beside the model's settings and the recipe."""

    data: str  # as the user gave it
    corpus: Corpus
    preset: str
    is_precision_chosen: bool  # by the user; otherwise the devices decide


@dataclass(frozen=True)
class Plan:
    dataset: Dataset
    blueprint: Blueprint
    recipe: Recipe
    batch_size: int
    validate_every: int
    out: Path
    base: BaseModel | None
    given: list[str]  # the settings that the user chose, by flags or by a preset
    origin: Origin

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
            **self._settings(),
            "data": identity.data_digest(self.dataset),
            "init_from": self.base.digest if self.base else False,
        }

    def _settings(self) -> dict[str, Any]:
        groups = (self.blueprint.extraction, self.blueprint.architecture, self.recipe)
        return {**identity.settings_of(*groups), "batch_size": self.batch_size}

    def record(self, result: dict[str, Any] | None = None) -> Run:
        data_format = identity.data_format(self.dataset)
        return Run(self.identity(), self.blueprint, result, self.given, data_format)

    def differences(self, run: Run) -> list[str]:
        """The names of all that makes `run` another run than this one."""
        changed = identity.changed_settings(run, self._settings())
        changed += identity.changed_encoder(run, self.blueprint)
        if not identity.has_same_data(run, self.dataset, self.blueprint):
            changed.append("data")
        if not identity.has_same_base(run, self.base):
            changed.append("init_from")
        return changed


@dataclass(frozen=True)
class _Request:
    """What the user asked for."""

    data: str | Path
    preset: str
    explicit: dict[str, Any]
    base: BaseModel | None
    access: cache.Access
    encoder: OwnEncoder | None

    @property
    def given(self) -> dict[str, Any]:
        """The flags, and the settings of a preset that the user named."""
        if self.preset == "default":
            return self.explicit
        return config.with_preset(self.preset, self.of_encoder | self.explicit)

    @property
    def of_encoder(self) -> dict[str, Any]:
        """What a baseline changes in the preset."""
        return self.encoder.preset if self.encoder else {}

    def settings(self, run: Run | None = None) -> dict[str, Any]:
        """The settings that are known before the data is prepared."""
        settings = config.with_preset(self.preset, self.of_encoder)
        if self.base:
            settings["learning_rate"] = FINE_TUNING_RATE
        if run:
            settings |= identity.inherited(run)
        if self.encoder:
            settings |= self.encoder.extraction_settings()
        settings |= self.given | self._paper_vocabularies(run)
        if self.base:
            model = self.base.blueprint
            fixed = vars(model.extraction) | vars(model.architecture)
            if settings.get("target", fixed["target"]) != fixed["target"]:
                # The weights serve any target. These settings belong to the old one.
                del fixed["target"], fixed["target_words"], fixed["kinds"]
            _refuse_clashes(self.explicit, fixed, f"the model at {self.base.path}")
            settings |= fixed
            if len(model.languages) == 1 and Path(self.data).is_dir():
                settings.setdefault("language", model.languages[0])
        return settings

    def _paper_vocabularies(self, run: Run | None) -> dict[str, Any]:
        """Those for Java-med. A run that began with the preset's usual ones keeps them."""
        name = cache.short_name(self.data).removesuffix("-preprocessed")
        if self.preset != "paper" or name != "java-med":
            return {}
        usual, stored = config.PRESETS["paper"], identity.stored_settings(run) if run else {}
        return {
            flag: size
            for flag, size in config.PAPER_ON_JAVA_MED.items()
            if flag not in self.explicit | self.of_encoder and stored.get(flag) != usual[flag]
        }


def _refuse_clashes(explicit: dict[str, Any], fixed: dict[str, Any], owner: str) -> None:
    for name in sorted(fixed.keys() & explicit.keys()):
        if fixed[name] != explicit[name]:
            raise UsageError(
                f"--{name} {explicit[name]} conflicts with {owner}, which has {fixed[name]}"
            )


def make(
    data: str | Path,
    out: str | Path | None,
    preset: str,
    init_from: str | Path | None,
    access: cache.Access,
    explicit: dict[str, Any],
    restart: bool = False,
) -> Plan:
    """Prepares the data, and plans either a new run or the rest of the one that is stored."""
    encoder, explicit = OwnEncoder.split_off(explicit, preset)
    config.with_preset(preset, explicit)  # This checks the settings before any work is done.
    base = None if init_from is None else BaseModel.open(init_from, _stated_target(data, explicit))
    if base and encoder and encoder.key != base.blueprint.encoder:
        raise UsageError(f"the model at {base.path} has another encoder than {encoder.key}")
    if base and not encoder:
        encoder = OwnEncoder.stored_in(base.blueprint, preset)
    request = _Request(data, preset, explicit, base, access, encoder)
    folder = _default_out(request) if out is None else Path(out)
    store = Store(folder)
    run = None if restart else store.read_run()
    if run and (run.result or store.has_checkpoint):
        earlier = request
        if not encoder and not run.result:
            stored = OwnEncoder.stored_in(run.blueprint, preset)
            earlier = dataclasses.replace(request, encoder=stored)
        if run.identity.get("init_from") is True and init_from == "bundled":
            # When format 1 was written, `bundled` was the first Java model.
            earlier = dataclasses.replace(request, base=BaseModel.open(exports.BUNDLED / "1"))
        changed = _early_differences(earlier, run)
        if not changed:
            plan = _settle(earlier, folder, run)
            changed = plan.differences(run)
            if not changed:
                return _continuing(plan, run, earlier)
        if not run.result:
            raise identity.other_run(folder, changed)
    return _warned(_settle(request, folder, None))


def _stated_target(data: str | Path, explicit: dict[str, Any]) -> str | None:
    if "target" not in explicit and Dataset.is_at(Path(data)):
        return Dataset.open(Path(data)).extraction.target
    return explicit.get("target")


def _default_out(request: _Request) -> Path:
    settings = request.settings()
    target = settings.get("target")
    if Dataset.is_at(Path(request.data)):
        target = Dataset.open(Path(request.data)).extraction.target
    marks = [
        target if target == "doc" else None,
        request.preset if request.preset != "default" else None,
        None if "ablation" in request.of_encoder else settings.get("ablation"),
        request.encoder.key if request.encoder and request.encoder.key != "paths" else None,
    ]
    return exports.MODELS / "-".join([cache.short_name(request.data), *filter(None, marks)])


def _early_differences(request: _Request, run: Run) -> list[str]:
    """The differences from a stored run that show without preparing the data."""
    settings = request.settings(run)
    groups = (config.pick(Architecture, settings), config.pick(Recipe, settings))
    known = identity.settings_of(*groups) | {name: settings[name] for name in request.given}
    # A setting that is None may yet be derived from the data.
    changed = identity.changed_settings(run, {k: v for k, v in known.items() if v is not None})
    if not identity.has_same_base(run, request.base):
        changed.append("init_from")
    return changed


def _continuing(plan: Plan, run: Run, request: _Request) -> Plan:
    """The plan with the stored run's own words, which its weights belong to."""
    if run.identity.get("data") != identity.data_digest(plan.dataset):
        log.info("%s is in a newer format than the run's data, with its words.", plan.dataset.path)
    kept = identity.changed_settings(run, request.settings())
    if kept:
        settings = identity.stored_settings(run)
        flags = ", ".join(f"--{name} {settings[name]}" for name in kept)
        log.info("The run in %s keeps its own %s.", plan.out, flags)
    given = run.given
    if given is None:
        given = sorted(identity.stored_settings(run).keys() - identity.left_at_default(run).keys())
    return _warned(dataclasses.replace(plan, blueprint=run.blueprint, given=given))


def _warned(plan: Plan) -> Plan:
    if not plan.dataset.size("validation"):
        log.warning(
            "%s: the validation split is empty, so there is no early stopping and the last "
            "weights are kept",
            plan.dataset.path,
        )
    return plan


def _settle(request: _Request, folder: Path, run: Run | None) -> Plan:
    settings, base = request.settings(run), request.base
    wanted = config.pick(Extraction, settings)
    is_the_runs_target = run is not None and run.blueprint.extraction.target == wanted.target
    dataset = cache.prepare(
        request.data,
        wanted,
        config.pick(Corpus, settings),
        request.access,
        is_target_chosen="target" in request.explicit or is_the_runs_target,
    )
    examples = dataset.size("training")
    if not examples:
        raise Code2SeqError(f"{dataset.path}: the training split is empty")
    dataset.verify()
    if run and run.identity.get("init_from") is True and not _clashes(run, dataset):
        extraction = run.blueprint.extraction  # Format 1 let the dataset overrule the base model.
    elif base:
        extraction = _fine_tuned(wanted, dataset)
        retargeted = dataclasses.replace(base.blueprint, extraction=extraction)
        compatibility.check_for_fine_tuning(retargeted, dataset)
    elif run and _is_read_as_before(run, wanted, dataset):
        extraction = run.blueprint.extraction
    else:
        extraction = _extraction(wanted, dataset, request.explicit)
    if settings.get("target_words") is None:
        settings["target_words"] = NAME_WORDS if extraction.target == "name" else SENTENCE_WORDS
    architecture, recipe = config.pick(Architecture, settings), config.pick(Recipe, settings)

    view = request.encoder.view if request.encoder else "paths"
    words = Vocabularies.fit(dataset.counts(), examples, architecture, recipe, view)
    blueprint = Blueprint(extraction, architecture, dataset.languages, words)
    if request.encoder:
        blueprint = request.encoder.put_into(blueprint)
    if base:
        blueprint = dataclasses.replace(
            base.blueprint,
            extraction=extraction,
            architecture=architecture,
            languages=list(dict.fromkeys(base.blueprint.languages + dataset.languages)),
            vocabularies=base.blueprint.vocabularies.extended(words, architecture),
        )
    learnt = blueprint.language_versions | dataset.language_versions
    blueprint = dataclasses.replace(blueprint, language_versions=learnt)
    compatibility.check_view(blueprint, dataset)

    has_budget = recipe.max_steps or recipe.max_minutes or recipe.max_epochs or recipe.max_examples
    if not has_budget and (recipe.optimizer == "adam" or not dataset.size("validation")):
        epochs = min(max(round(2000 / math.sqrt(examples)), 3), 40)
        recipe = dataclasses.replace(recipe, max_epochs=epochs)
    batch_size = recipe.batch_size or next(size for most, size in _BATCH_SIZES if examples < most)
    validations_in_epoch = 2 if recipe.optimizer == "adam" else 1
    interval = max(math.ceil(examples / batch_size / validations_in_epoch), 100)
    validate_every = recipe.validate_every or interval
    given = sorted(request.given)
    corpus, has_precision = config.pick(Corpus, settings), "precision" in request.explicit
    origin = Origin(str(request.data), corpus, request.preset, has_precision)
    return Plan(dataset, blueprint, recipe, batch_size, validate_every, folder, base, given, origin)


def _fine_tuned(wanted: Extraction, dataset: Dataset) -> Extraction:
    """A model of doc sentences goes on to captions without being told. Those have no file."""
    if dataset.extraction.target == "caption" and wanted.target != "name":
        return dataclasses.replace(wanted, target="caption", surroundings=False)
    return wanted


def _clashes(run: Run, dataset: Dataset) -> bool:
    return bool(compatibility.clashes(run.blueprint.extraction, dataset))


def _is_read_as_before(run: Run, wanted: Extraction, dataset: Dataset) -> bool:
    """Whether the dataset serves the run's extraction, and the user asks for no other."""
    stored = run.blueprint.extraction
    is_asked_for = all(
        getattr(wanted, name) == getattr(stored, name) for name in compatibility.OPTIONAL
    )
    return (
        is_asked_for and not _clashes(run, dataset) and not compatibility.missing(stored, dataset)
    )


def _extraction(wanted: Extraction, dataset: Dataset, explicit: dict[str, Any]) -> Extraction:
    """A new model reads source as its dataset was read, less the parts that it does not want."""
    settings = dict(vars(dataset.extraction))
    for name in compatibility.OPTIONAL:
        settings[name] = settings[name] and getattr(wanted, name)
    is_masked = dataset.extraction.hides_overloads
    if "hide_overloads" in explicit or Extraction(**settings).hides_overloads != is_masked:
        settings["hide_overloads"] = is_masked
    _refuse_clashes(explicit, settings, f"the dataset at {dataset.path}")
    if wanted.surroundings and not dataset.extraction.surroundings:
        log.info("%s has no surroundings, so the model reads each method alone.", dataset.path)
    return Extraction(**settings)
