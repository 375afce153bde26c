"""Builds a dataset from sources: extract in parallel, split, drop duplicates, shuffle, write."""

import contextlib
import dataclasses
import itertools
import sqlite3
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future
from pathlib import Path
from typing import Any

from code2seq_tf.config import Corpus, Extraction
from code2seq_tf.corpus import finding, splits, tasks, workers, writer
from code2seq_tf.corpus.dataset import MANIFEST, REPORT, SPLITS, Dataset
from code2seq_tf.corpus.finding import File
from code2seq_tf.corpus.spool import Spool
from code2seq_tf.corpus.tasks import Item, Row
from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.extraction import languages
from code2seq_tf.extraction.contexts import Skip
from code2seq_tf.extraction.sources import Source
from code2seq_tf.support import progress, storage
from code2seq_tf.support.progress import log

TASK_BYTES = 400_000
TASK_SECONDS = 120
WORK_FOLDER = ".unfinished"
# Expected in any corpus, so the log does not show an example of each.
ORDINARY_REASONS = frozenset(
    """not_source other_language no_methods no_body duplicate duplicate_of_training no_doc
    inherited_doc empty_doc version_control build_output excluded held_out""".split()
)
_SPLIT_METHODS = {
    "given": "as the sources state it",
    "project": "by project",
    "file": "by file, as there are too few projects; scores will be higher than on a new project",
    "example": "by example, as no file is named as the training file",
}

_Task = list[File | Item | Skip]


def build(
    sources: Sequence[Source],
    out: Path,
    extraction: Extraction,
    settings: Corpus,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    hold_out: bool = True,
) -> Dataset:
    """Returns the dataset at `out`, and builds it first unless it is there and up to date.

    Args:
        hold_out: False puts all examples in the test split, unless the sources state splits.
    """
    if settings.language:
        languages.check(settings.language)
    form = finding.form_of(sources)
    if form in ("jsonl", "codenn"):
        extraction = dataclasses.replace(extraction, target="caption")
    elif form == "source" and extraction.target == "caption":
        raise UsageError("captions need pairs of code and text: JSON Lines, or CodeNN's files")
    if form != "source":  # a snippet or an imported line has no file around it
        extraction = dataclasses.replace(extraction, surroundings=False)
    # The 1 rises when the same sources and settings no longer give the same examples.
    key = finding.digest(sources, form, f"(1, {extraction.key()}, {settings.key()}, {hold_out})")
    if existing := _up_to_date(out, key):
        return existing
    try:
        with storage.exclusive(out, wait=True):
            if existing := _up_to_date(out, key):  # by the process that we waited for
                return existing
            work = out / WORK_FOLDER / key
            if not work.exists():
                storage.remove(work.parent)
                work.mkdir(parents=True)
            with contextlib.closing(Spool(work / "spool.sqlite")) as spool:
                stream = finding.stream(sources, form, settings.language)
                with workers.executor(jobs, scheduler) as (pool, width):
                    _extract(_tasks(stream), spool, pool, width, (extraction, settings))
                if not spool.examples:
                    error = _nothing_found(sources, spool)
                    storage.remove(work.parent)
                    raise error
                spool.start_placing()
                plan = splits.plan(spool.counted_files, form != "source", hold_out)
                spool.place(plan, drop_duplicates=not settings.keep_duplicates and form != "c2s")
                shards, summary = writer.write_shards(spool, work / "new")
                summary |= writer.write_report(spool, work / "new")
                summary |= {"files": spool.files, "split_by": plan.method}
                _log_summary(summary, spool.skips(), out)
            dataset = Dataset(out, key, extraction, list(summary["languages"]), shards, summary)
            _install(work / "new", dataset)
            storage.remove(work.parent)
    except (OSError, sqlite3.Error) as error:
        raise Code2SeqError(
            f"{out}: cannot write the dataset: {error}. The same command goes on from here."
        ) from error
    return dataset


def _up_to_date(out: Path, key: str) -> Dataset | None:
    if not (out / MANIFEST).exists():
        return None
    existing = Dataset.open(out)  # refuses to replace a newer format, or another tool's file
    with contextlib.suppress(Code2SeqError):
        if existing.key == key:
            existing.verify()
            log.info("Using the dataset at %s, which is up to date.", out)
            return existing
    return None


def _tasks(stream: Iterable[File | Item | Skip]) -> Iterator[_Task]:
    task: _Task = []
    size = 0
    for part in stream:
        task.append(part)
        size += 200 + (len(part.content) if isinstance(part, Item) else 0)
        if size >= TASK_BYTES:
            yield task
            task, size = [], 0
    yield task


def _extract(
    pending: Iterable[_Task],
    spool: Spool,
    pool: Executor,
    width: int,
    settings: tuple[Extraction, Corpus],
) -> None:
    """Stores results in the order of the tasks, so that `--jobs` changes nothing."""

    def submit(items: list[Item]) -> "Future[Any]":
        call: Any = workers.isolated
        return pool.submit(call, TASK_SECONDS, tasks.process, items, *settings)

    def collect(items: list[Item], future: "Future[Any]") -> list[Row | Skip]:
        result: list[Row | Skip] | workers.Failure = future.result()
        if not isinstance(result, workers.Failure):
            return result
        if len(items) == 1:
            return [items[0].skip(*result)]
        retries = [([item], submit([item])) for item in items]  # to find the one that is at fault
        return [row for retry in retries for row in collect(*retry)]

    def store(number: int, task: _Task, items: list[Item], future: "Future[Any]") -> None:
        results = collect(items, future)
        spool.add(number, [part for part in task if not isinstance(part, Item)] + results)
        bar.update(sum(isinstance(result, Row) for result in results))

    if done := spool.tasks_done:
        log.info("Going on from an interrupted run, which had %s examples.", f"{spool.examples:,}")
    running: deque[tuple[int, _Task, list[Item], Future[Any]]] = deque()
    with progress.bar("extracting", unit=" examples", initial=spool.examples) as bar:
        for number, task in itertools.islice(enumerate(pending, 1), done, None):
            items = [part for part in task if isinstance(part, Item)]
            running.append((number, task, items, submit(items)))
            if len(running) > 4 * width:
                store(*running.popleft())
        while running:
            store(*running.popleft())


def _first_of_each(skips: Iterable[Skip]) -> tuple[dict[str, Skip], Counter[str]]:
    first: dict[str, Skip] = {}
    counts = Counter[str]()
    for skip in skips:
        first.setdefault(skip.reason, skip)
        counts[skip.reason] += 1
    return first, counts


def _nothing_found(sources: Sequence[Source], spool: Spool) -> Code2SeqError:
    first, counts = _first_of_each(spool.skips())
    reasons = "".join(f"\n  {counts[reason]:,} {reason}: {skip}" for reason, skip in first.items())
    names = ", ".join(source.name for source in sources[:3])
    return Code2SeqError(
        f"{names}: found no method with a body and a target, and no usable line{reasons}"
    )


def _log_summary(summary: dict[str, Any], skips: Iterable[Skip], out: Path) -> None:
    sizes = ", ".join(f"{count:,} {split}" for split, count in summary["examples"].items())
    log.info("Split %s: %s.", _SPLIT_METHODS[summary["split_by"]], sizes)
    first, counts = _first_of_each(s for s in skips if s.reason not in ORDINARY_REASONS)
    for reason, skip in first.items():
        log.warning("%s (%s: %s in all)", skip, reason, f"{counts[reason]:,}")
    if summary["skipped"]:
        log.info("All that was left out is listed in %s.", out / REPORT)


def _install(new: Path, dataset: Dataset) -> None:
    """Replaces the old dataset, if any. The manifest goes first and comes last."""
    (dataset.path / MANIFEST).unlink(missing_ok=True)
    for split in SPLITS:
        for old in dataset.path.glob(f"{split}-?????-of-?????.tfrecord.gz"):
            old.unlink()
    for file in new.iterdir():
        file.replace(dataset.path / file.name)
    dataset.write_manifest()
