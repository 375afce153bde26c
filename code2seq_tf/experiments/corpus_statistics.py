"""The paper's table of a corpus: its projects and examples, and the mean size of an example."""

import itertools
import re
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from code2seq_tf import config
from code2seq_tf.config import Corpus, Extraction
from code2seq_tf.corpus import cache, splits
from code2seq_tf.corpus.dataset import SPLITS, Dataset
from code2seq_tf.experiments.job import Job
from code2seq_tf.extraction.languages import language_of
from code2seq_tf.support import progress

MEANS = ("paths", "tokens", "lines", "target_words")


def _dataset(job: Job) -> Dataset:
    settings = job.settings_of()
    settings = config.with_preset(settings.pop("preset", "default"), settings)
    extraction, corpus = config.pick(Extraction, settings), config.pick(Corpus, settings)
    is_chosen = "target" in job.settings
    return cache.prepare(job.data, extraction, corpus, job.access, is_target_chosen=is_chosen)


def _projects(files: Mapping[str, Collection[str]]) -> dict[str, int]:
    """A project is an archive or a folder, just below what all files share or below a split's."""
    routes = {split: [re.split(r"[!/\\]", file)[:-1] for file in files[split]] for split in files}
    levels = zip(*itertools.chain(*routes.values()), strict=False)
    depth = len(list(itertools.takewhile(lambda steps: len(set(steps)) == 1, levels)))

    def project(route: list[str]) -> str | None:
        return next((step for step in route[depth:] if not splits.folder_split(step)), None)

    return {split: len(set(map(project, found)) - {None}) for split, found in routes.items()}


def rows(job: Job) -> list[dict[str, Any]]:
    """One for each split. What the records do not tell is None."""
    dataset = _dataset(job)
    dataset.verify()
    files, found = dict[str, set[str]](), list[dict[str, Any]]()
    for split in filter(dataset.size, SPLITS):
        size, sums = dataset.size(split), Counter[str]()
        count, files[split] = min(job.test_examples or size, size), set()
        sample = itertools.islice(dataset.examples(split), count)
        with progress.bar(split, iterable=sample, total=count) as bar:
            for one in bar:
                sizes = len(one.contexts), len(one.tokens), one.length, len(one.target)
                sums.update(dict(zip(MEANS, sizes, strict=True)))
                files[split].add(one.file)
        means = {f"mean_{name}": sums[name] / count or None for name in MEANS}
        found.append({"split": split, "examples": size, "measured": count, **means})
    is_source = all(language_of(file) for names in files.values() for file in names)
    has_projects = is_source and dataset.summary.get("split_by") in ("given", "project")
    projects = _projects(files) if has_projects else {}
    for row in found:
        row["projects"] = projects.get(row["split"]) or None
        row["files"] = len(files[row["split"]]) if is_source else None
    return found
