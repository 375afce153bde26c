"""Decides which split each file belongs to."""

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

from code2seq_tf.errors import UsageError
from code2seq_tf.extraction.languages import language_of

MIN_PROJECTS = 5
_NAMES = {
    **dict.fromkeys(("training", "train"), "training"),
    **dict.fromkeys(("validation", "valid", "val", "dev"), "validation"),
    "test": "test",
}
# The folders of one project. A source that has them at its top is not a folder of projects.
_PARTS_OF_A_PROJECT = frozenset({"src", "main", "java", "org", "com"})


class Counted(NamedTuple):
    route: str
    split: str | None
    examples: int


class SplitPlan(NamedTuple):
    method: str  # "given", "project", "file" or "example"
    split_of: Callable[[Counted], str]


def split_in_name(file: str) -> str | None:
    """The split of `java-small.val.c2s` or `python_train_0.jsonl.gz`."""
    words = re.split(r"[^a-z]+", file.lower())
    return next((_NAMES[word] for word in reversed(words) if word in _NAMES), None)


def _step(file: Counted, depth: int) -> str:
    """The part of the file's route at this depth, or nothing if the route is shorter."""
    steps = file.route.split("/")
    return steps[depth] if depth < len(steps) else ""


def folder_split(step: str) -> str | None:
    return _NAMES.get(step.split(":", 1)[-1].lower())


def _rank(name: str) -> bytes:
    return hashlib.blake2b(name.encode(), digest_size=8).digest()


def _hold_out(sizes: Counter[str]) -> dict[str, str] | None:
    """Whole projects for validation and test, each near a tenth of the examples."""
    total, chosen = sizes.total(), dict[str, str]()
    for split in ("validation", "test"):
        held = 0
        for project in sorted(sizes.keys() - chosen.keys(), key=_rank):
            if held < 0.08 * total and held + sizes[project] <= 0.25 * total:
                chosen[project], held = split, held + sizes[project]
        if held < 0.02 * total:
            return None
    return chosen


def _smallest_held_out(sizes: Counter[str], projects: set[str]) -> dict[str, str]:
    """For projects that are too few, or too unequal, to give a tenth to each split."""
    if len(projects) < 3:
        raise UsageError(
            f"--split_by project needs three projects, and found {len(projects)}. Give a folder "
            "that has one folder for each"
        )
    validation, test, *_ = sorted(projects, key=lambda project: (sizes[project], _rank(project)))
    return {validation: "validation", test: "test"}


def plan(
    files: Callable[[], Iterable[Counted]], are_tables: bool, hold_out: bool, by: str | None = None
) -> SplitPlan:
    """Keeps a stated split. Otherwise splits by project, by file or, for tables, by example.

    Args:
        files: Lists the files that gave examples, as often as it is called.
        hold_out: False puts everything in `test`, unless a split is stated.
        by: "file" splits by file whatever is stated. "project" never falls back on files.
    """
    if by == "file":
        return _by_file(files)
    if any(file.split == "training" for file in files()):
        return SplitPlan("given", lambda file: file.split or "training")
    for depth in range(3):  # the sources, their folders, or the folders in a single wrapper
        sizes = Counter[str]()
        for file in files():
            sizes[_step(file, depth)] += file.examples
        stated = set(map(folder_split, sizes))
        if "training" in stated and (None not in stated or "validation" in stated):
            return SplitPlan("given", lambda f: folder_split(_step(f, depth)) or "training")  # noqa: B023
        if len(sizes) > 1:
            break
    if not hold_out and not by:
        return SplitPlan("given", lambda _: "test")
    if are_tables:
        return SplitPlan("example", lambda _: "training")
    languages = {language_of(file.route) for file in files()} - {None}
    folders = {step for step in sizes if language_of(step) not in languages}
    are_projects = len(folders) >= MIN_PROJECTS and not _PARTS_OF_A_PROJECT & folders
    chosen = _hold_out(sizes) if are_projects else None
    if by == "project" and not chosen:
        chosen = _smallest_held_out(sizes, set() if _PARTS_OF_A_PROJECT & folders else folders)
    if chosen:
        return SplitPlan("project", lambda file: chosen.get(_step(file, depth), "training"))
    return _by_file(files)


def _by_file(files: Callable[[], Iterable[Counted]]) -> SplitPlan:
    def rank(file: Counted) -> bytes:
        return _rank(re.sub(r":[^/]*", "", file.route, count=1))  # whatever the source is called

    ranks = sorted(map(rank, files()))
    tenth = max(len(ranks) // 10, 1) if len(ranks) >= 3 else 0
    by_rank = dict.fromkeys(ranks[:tenth], "validation")
    by_rank.update(dict.fromkeys(ranks[tenth : 2 * tenth], "test"))
    return SplitPlan("file", lambda file: by_rank.get(rank(file), "training"))
