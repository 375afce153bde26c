"""Whether a dataset was extracted as a model reads source."""

import itertools

from code2seq_tf.config import Extraction
from code2seq_tf.corpus import c2s
from code2seq_tf.corpus.dataset import SPLITS, Dataset
from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.support.progress import log

# A model that does not read one of these leaves it out, so a dataset that has it serves both.
OPTIONAL = ("class_name", "surroundings")
# These do not change the contexts that are there, apart from a few masked calls.
_HARMLESS = (*OPTIONAL, "hide_overloads", "views")


def _are_its_rows(model: Extraction, dataset: Dataset) -> bool:
    """Whether the model has the original's trees, and the dataset is of that extractor's rows."""
    if model.parser != "original" or dataset.languages:
        return False
    first = itertools.islice(itertools.chain(*map(dataset.examples, SPLITS)), 20)
    return c2s.has_original_nodes(path for example in first for path in example.contexts.paths)


def clashes(model: Extraction, dataset: Dataset) -> list[str]:
    """The settings by which the dataset's contexts are other than the model's."""
    if _are_its_rows(model, dataset):
        return []  # No setting had a part in them.
    changed = [
        name for name, value in vars(model).items() if vars(dataset.extraction)[name] != value
    ]
    return [name for name in changed if name not in _HARMLESS]


def missing(model: Extraction, dataset: Dataset) -> list[str]:
    """What the model can read and the dataset lacks."""
    return [
        name for name in OPTIONAL if getattr(model, name) and not getattr(dataset.extraction, name)
    ]


def _origin(languages: list[str], extraction: Extraction) -> str:
    if not languages:
        return "imported .c2s files"
    return "the original's contexts" if extraction.parser == "original" else "source code"


def _check_kind(blueprint: Blueprint, dataset: Dataset) -> None:
    made_from = _origin(dataset.languages, dataset.extraction)
    learnt_from = _origin(blueprint.languages, blueprint.extraction)
    if made_from != learnt_from and not _are_its_rows(blueprint.extraction, dataset):
        raise Code2SeqError(
            f"{dataset.path}: made from {made_from}, but the model learnt "
            f"from {learnt_from}, whose trees are another parser's"
        )
    if blueprint.extraction.target != dataset.extraction.target:
        raise Code2SeqError(
            f"{dataset.path}: its target is {dataset.extraction.target}, "
            f"but the model's is {blueprint.extraction.target}"
        )
    check_view(blueprint, dataset)


def check_view(blueprint: Blueprint, dataset: Dataset) -> None:
    view = blueprint.stored_view
    if view != "paths" and not dataset.languages:
        raise Code2SeqError(f"{dataset.path}: the model reads {view}, and .c2s files hold paths")
    if view not in dataset.extraction.view_names:
        raise Code2SeqError(
            f"{dataset.path}: the model reads {view}, which this dataset does not hold; "
            f"preprocess it with --views {view}, or give the sources as --data"
        )


def _warn(names: list[str], blueprint: Blueprint, dataset: Dataset) -> None:
    for name in names:
        value = getattr(blueprint.extraction, name)
        log.warning("%s: not extracted with the model's --%s %s", dataset.path, name, value)


def unlearnt(blueprint: Blueprint, dataset: Dataset) -> list[str]:
    """The dataset's languages that the model has not learnt."""
    return sorted(set(dataset.languages) - set(blueprint.languages))


def check_for_scoring(blueprint: Blueprint, dataset: Dataset) -> None:
    """Refuses trees or targets of another kind than the model's, and warns of other settings."""
    _check_kind(blueprint, dataset)
    model = blueprint.extraction
    _warn(clashes(model, dataset) + missing(model, dataset), blueprint, dataset)
    if model.target == "name" and dataset.extraction.hides_overloads and not model.hides_overloads:
        log.warning(
            "%s: calls to a method's overloads are masked, and the model learnt to see them. "
            "It may score higher on the sources",
            dataset.path,
        )


def check_for_fine_tuning(blueprint: Blueprint, dataset: Dataset) -> None:
    """Also refuses other settings, as the model would learn from contexts that it never meets."""
    _check_kind(blueprint, dataset)
    model = blueprint.extraction
    if names := clashes(model, dataset):
        found = ", ".join(f"--{name} {getattr(dataset.extraction, name)}" for name in names)
        needed = ", ".join(f"--{name} {getattr(model, name)}" for name in names)
        raise UsageError(
            f"{dataset.path}: extracted with {found}, but the --init_from model reads source with "
            f"{needed}. Give the sources as --data, or preprocess them with the model's settings"
        )
    _warn(missing(model, dataset), blueprint, dataset)
    if unknown := unlearnt(blueprint, dataset):
        log.warning("%s: the model has not learnt %s", dataset.path, ", ".join(unknown))
