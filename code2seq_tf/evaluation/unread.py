"""What a source holds that was not read, and so is in no score."""

import contextlib
import json
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path

from code2seq_tf.config import Corpus
from code2seq_tf.corpus import building, forms, tasks
from code2seq_tf.corpus.dataset import REPORT, Dataset
from code2seq_tf.evaluation import cells
from code2seq_tf.extraction import languages
from code2seq_tf.extraction.contexts import Skip
from code2seq_tf.extraction.sources import ArchiveError, Entry, Source
from code2seq_tf.support import storage

OTHER_LANGUAGE = "other_language"
# What is left out for these reasons is nothing that a user meant to have scored.
_NO_LOSS = building.ORDINARY_REASONS - {"build_output", OTHER_LANGUAGE}


def source_files(data: str | Path) -> dict[str, str]:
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


def in_other_languages(files: Mapping[str, str], only: str | None) -> list[Skip]:
    wanted = [only] if only else languages.LANGUAGES
    return [
        Skip("file", file, 0, OTHER_LANGUAGE, f"in {cells.language(name)}")
        for file, name in files.items()
        if name not in wanted
    ]


def of_dataset(dataset: Dataset, foreign: list[Skip]) -> list[Skip]:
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


def by_reason(skips: Iterable[Skip]) -> dict[str, int]:
    return dict(Counter(skip.reason for skip in skips).most_common())
