"""The examples that models are scored on, and what a reader of the scores must know of them."""

import contextlib
import dataclasses
import json
import os
import shlex
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from code2seq_tf.config import Corpus
from code2seq_tf.corpus import building, cache, forms, tasks
from code2seq_tf.corpus.dataset import REPORT, Dataset
from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.evaluation import cells, compatibility, overlap, projects
from code2seq_tf.evaluation.overlap import Learnt
from code2seq_tf.evaluation.projects import ScoredProjects
from code2seq_tf.extraction import languages
from code2seq_tf.extraction.contexts import Skip
from code2seq_tf.extraction.sources import ArchiveError, Entry, Source
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.project.naming.ranker import Ranker
from code2seq_tf.support import storage
from code2seq_tf.support.progress import log

# Fewer learnt examples than this share of a test move its score by less than a point.
LEAST_OVERLAP = 0.01
_READS_PROJECTS = (
    "takes names from the other files of each method's project, so its scores do not compare "
    "with the paper's. With --noproject they do."
)
OTHER_LANGUAGE = "other_language"
# What is left out for these reasons is nothing that a user meant to have scored.
_NO_LOSS = building.ORDINARY_REASONS - {"build_output", OTHER_LANGUAGE}


class Candidate(NamedTuple):
    """A model that is to be scored."""

    name: str
    blueprint: Blueprint
    learnt: list[Learnt]
    ranker: Ranker | None = None  # None if it is not to read the projects


class Material(NamedTuple):
    data: str  # as the user gave it
    split: str
    datasets: list[Dataset]  # one for each model
    is_whole: bool = False  # whether the split is all of a source that has no splits
    encoding: str | None = None  # of the sources, if the user stated it
    unread: Sequence[Skip] = ()  # what the source holds that was not read, and is in no score
    cautions: Sequence[str] = ()  # why a score may mislead
    seen_by: Sequence[str] = ()  # the models that have learnt from its examples
    projects: Sequence[ScoredProjects | None] = ()  # for each model, if it reads them

    def __str__(self) -> str:
        return f"all of {self.data}" if self.is_whole else f"{self.data} ({self.split})"

    def figures(self) -> dict[str, Any]:
        """What `--json` says of it."""
        return {
            "split": "all" if self.is_whole else self.split,
            "project": any(self.projects),
            "unread": dict(Counter(skip.reason for skip in self.unread).most_common()),
            "cautions": list(self.cautions),
            "seen_by": list(self.seen_by),
        }


def prepare(
    data: str | Path,
    models: Sequence[Candidate],
    split: str | None,
    corpus: Corpus,
    access: cache.Access,
    needs_projects: bool = False,
) -> Material:
    """`data` as each model reads source. Whatever may mislead is also logged."""
    only = corpus.language or _only_language(models)
    limit = "" if only == corpus.language else _what_is_read(models)
    files = _source_files(data)
    foreign = _in_other_languages(files, only)
    if limit and foreign and len(foreign) == len(files):
        raise Code2SeqError(f"{data}: has only {_listed(foreign)}, and {limit}")
    corpus = dataclasses.replace(corpus, language=only)
    datasets = [_dataset(data, one.blueprint, split, corpus, access) for one in models]
    first = datasets[0]
    is_whole = not (split or first.size("training") or first.size("validation"))
    losses = _unread_in(first, foreign)
    found = Material(str(data), split or "test", datasets, is_whole, corpus.encoding, losses)

    files_of_projects = []
    if first.languages and any(one.ranker for one in models):
        sources = cache.sources_of(data, access)
        files_of_projects = projects.read(sources, first, found.split, corpus.encoding)
    if needs_projects and not files_of_projects:
        raise UsageError(f"{data}: --project needs source files; give the sources as --data")
    of_models = [
        ScoredProjects(files_of_projects, one.ranker) if one.ranker and files_of_projects else None
        for one in models
    ]

    cautions, seen_by = [], []
    others = [skip for skip in losses if skip.reason == OTHER_LANGUAGE]
    # A named corpus and a prebuilt dataset have their own languages, whatever the models read.
    if limit and others and Path(data).exists() and first.path != Path(data):
        cautions.append(f"Left out {_listed(others)}, as {limit}.")
    for model, dataset, own in zip(models, datasets, of_models, strict=True):
        if own:
            cautions.append(f"{model.name} {_READS_PROJECTS}")
        if unknown := compatibility.unlearnt(model.blueprint, dataset):
            cautions.append(f"{model.name} has not learnt {_titles(unknown)}, but is scored on it.")
        if overlaps := list(_of_overlap(model, dataset, found)):
            cautions += overlaps
            seen_by.append(model.name)
    for caution in cautions:
        log.warning("%s", caution)
    return found._replace(cautions=cautions, seen_by=seen_by, projects=of_models)


def _dataset(
    data: str | Path, blueprint: Blueprint, split: str | None, corpus: Corpus, access: cache.Access
) -> Dataset:
    dataset = cache.prepare(
        data, blueprint.extraction, corpus, access, hold_out=bool(split), is_target_chosen=True
    )
    split = split or "test"
    compatibility.check_for_scoring(blueprint, dataset)
    if not dataset.size(split):
        raise Code2SeqError(f"{dataset.path}: the {split} split is empty; choose another --split")
    dataset.verify(split)
    return dataset


def _only_language(models: Sequence[Candidate]) -> str | None:
    """A language that only some models know would shift the splits and the sample of the others."""
    known = [set(model.blueprint.languages) for model in models]
    shared = set.intersection(*known)
    if all(known) and not shared:
        raise Code2SeqError(f"the models have no language in common: {_what_is_read(models)}")
    return shared.pop() if len(shared) == 1 else None


def _what_is_read(models: Sequence[Candidate]) -> str:
    """It leaves out a model that reads all that another does, and more."""
    known = {model.name: set(model.blueprint.languages) for model in models}
    return " and ".join(
        f"{name} reads only {_titles(sorted(own))}"
        for name, own in known.items()
        if not any(other < own for other in known.values())
    )


def _titles(names: Sequence[str]) -> str:
    return ", ".join(map(cells.language, names))


def _listed(skips: Sequence[Skip]) -> str:
    return ", ".join(grouped(skips))


def _of_overlap(model: Candidate, dataset: Dataset, material: Material) -> Iterator[str]:
    """A caution for each source of the model's that the scored examples are from."""
    digests = list(map(overlap.digest, dataset.examples(material.split))) if model.learnt else []
    given = Path(material.data).resolve()
    for source in model.learnt:
        own = Path(source.data).resolve()
        is_held_out = own == given and not material.is_whole and material.split != "training"
        hits = sum(digest in source.digests for digest in digests)
        if hits and hits >= LEAST_OVERLAP * len(digests) * source.share:
            what = f"{hits:,} of these {len(digests):,} examples"
            if source.share < 1:
                what = f"at least {what} (it keeps track of {source.share:.1%} of what it learnt)"
            advice = _advice(source, is_held_out)
            yield f"{model.name} learnt from {what}, so its scores are too high. {advice}"


def _advice(source: Learnt, is_held_out: bool) -> str:
    if not source.data:
        return "For the part that training held out, give --split test with its own --data"
    flags = shlex.join(["--data", source.data, "--split", "test", *source.flags])
    if is_held_out:
        return f"Training held out {flags}, with the files as they were then"
    return f"For the part that training held out, give {flags}"


def _source_files(data: str | Path) -> dict[str, str]:
    """Each source file's language, be it one that can be read or not. Other data has no files."""
    source, found = Source(Path(data)), {}
    if not os.path.exists(data) or Dataset.is_at(source.path):
        return {}
    if forms.kind_of(forms.identify([source], Corpus())) == "source":
        with contextlib.suppress(ArchiveError):  # Reading it will say so.
            for entry in forms.entries(source):
                if isinstance(entry, Entry) and (name := languages.any_language_of(entry.name)):
                    found[entry.name] = name
    return found


def _in_other_languages(files: Mapping[str, str], only: str | None) -> list[Skip]:
    wanted = [only] if only else languages.LANGUAGES
    return [
        Skip("file", file, 0, OTHER_LANGUAGE, f"in {cells.language(name)}")
        for file, name in files.items()
        if name not in wanted
    ]


def _unread_in(dataset: Dataset, foreign: list[Skip]) -> list[Skip]:
    """`foreign` and the report's losses. A cached report misses other languages' newer files."""
    path, known = dataset.path / REPORT, {skip.file for skip in foreign}
    if not path.is_file():
        return foreign
    with storage.fields_of(path), path.open(encoding="utf-8") as lines:
        skips = (Skip(**json.loads(line)) for line in lines)
        losses = (skip for skip in skips if skip.kind != tasks.NOTE and skip.reason not in _NO_LOSS)
        return foreign + [skip for skip in losses if skip.file not in known]


def grouped(skips: Iterable[Skip]) -> dict[str, list[Skip]]:
    """Groups of one kind and cause, by titles such as `12 files in Go`. The largest is first."""
    groups: dict[tuple[str, str], list[Skip]] = {}
    for skip in skips:
        cause = f"({skip.reason.replace('_', ' ')})"
        if skip.reason == OTHER_LANGUAGE and (name := languages.any_language_of(skip.file)):
            cause = f"in {cells.language(name)}"
        groups.setdefault((skip.kind, cause), []).append(skip)
    ordered = sorted(groups.items(), key=lambda group: -len(group[1]))
    return {f"{cells.counted(len(some), kind)} {cause}": some for (kind, cause), some in ordered}
