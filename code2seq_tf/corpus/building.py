"""Builds a dataset from sources: extract in parallel, split, drop duplicates, shuffle, write."""

import contextlib
import dataclasses
import functools
import itertools
import logging
import sqlite3
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from code2seq_tf.config import Corpus, Extraction
from code2seq_tf.corpus import (
    counting,
    finding,
    folder,
    forms,
    reader_digest,
    splits,
    tasks,
    workers,
    writer,
)
from code2seq_tf.corpus.dataset import COUNTS, REPORT, WORK_FOLDER, Dataset, write_counts
from code2seq_tf.corpus.finding import ListedFile, Part
from code2seq_tf.corpus.forms import Input
from code2seq_tf.corpus.spool import FILE, Spool, is_sound
from code2seq_tf.corpus.tasks import EncodedExample, Item
from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.extraction import languages
from code2seq_tf.extraction.contexts import Skip
from code2seq_tf.extraction.languages import versions
from code2seq_tf.extraction.sources import Source
from code2seq_tf.support import progress, storage
from code2seq_tf.support.progress import log

TASK_BYTES = 400_000
TASK_SECONDS = 120
MAX_WARNINGS = 20  # that a dataset keeps, to repeat them
# Expected in any corpus, so the log does not show an example of each.
ORDINARY_REASONS = frozenset(
    """not_source other_language no_methods no_body duplicate duplicate_of_training no_doc
    inherited_doc empty_doc version_control build_output excluded held_out""".split()
)
_SPLIT_METHODS = {
    "given": "as the sources state it",
    "project": "by project",
    "file": "by file, so scores will be higher than on a new project",
    "example": "by example, as no file is named as the training file",
}

_Task = list[Part]


def build(
    sources: Sequence[Source],
    out: Path,
    extraction: Extraction,
    settings: Corpus,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    hold_out: bool = True,
    is_target_chosen: bool = False,
    key: str | None = None,
) -> Dataset:
    """Returns the dataset at `out`, and builds it first unless it is there and up to date.

    Args:
        hold_out: False puts all examples in the test split, unless the sources state splits.
        is_target_chosen: False makes pairs give captions, whatever `extraction.target` is.
        key: That of a named corpus, which must be known without its archives.
    """
    if settings.language:
        languages.check(settings.language)
    inputs = forms.identify(sources, settings)
    kind = forms.kind_of(inputs)
    if settings.split_by and kind != "source":
        raise UsageError("--split_by needs source files, as a row does not say where it is from")
    extraction = _fitted(extraction, inputs, is_target_chosen)
    described = f"({extraction.key()}, {settings.key()}, {hold_out})"
    keys = finding.digests(inputs, described, settings.language)
    archives = {source.name: source.path.stat().st_size for source in sources} if key else {}
    own_key, reader = key or keys.dataset, reader_digest.current(settings.language)

    def is_up_to_date(found: Dataset) -> bool:
        has_key = found.key == versions.in_key(own_key, found.languages)
        return has_key and (found.reader, found.archives) == (reader, archives)

    if existing := folder.up_to_date(out, is_up_to_date):
        return existing
    try:
        folder.check_replaceable(out)
        with storage.exclusive(out, wait=True):
            if existing := folder.up_to_date(out, is_up_to_date):  # by the one that we waited for
                return existing
            work = out / WORK_FOLDER / versions.in_key(keys.stream + reader, languages.LANGUAGES)
            with contextlib.ExitStack() as stack:
                spool = stack.enter_context(contextlib.closing(_open_spool(work)))
                pool = stack.enter_context(workers.pool(jobs, scheduler))
                warnings = stack.enter_context(_noting_warnings())
                stream = finding.stream(inputs, settings)
                _extract(_tasks(stream), spool, pool, extraction, settings)
                if not spool.examples:
                    error = _nothing_found(sources, spool)
                    storage.remove(work.parent)
                    raise error
                split_by = _place(spool, kind, settings, hold_out)
                shards, summary = writer.write_shards(spool)
                if scheduler:  # A cluster's workers cannot open the shards.
                    pool = stack.enter_context(workers.pool())
                training = [(work / shard.file, shard.examples) for shard in shards["training"]]
                write_counts(work / COUNTS, counting.of_shards(training, pool))
                summary |= writer.write_report(spool)
                summary |= {"files": spool.files, "split_by": split_by}
                if kept := spool.kept_duplicates():
                    summary["kept_duplicates"] = kept
                _log_summary(summary, spool.skips(), out)
            found = list(summary["languages"])
            summary["language_versions"] = versions.current(found)
            key = versions.in_key(own_key, found)
            dataset = Dataset(out, key, extraction, found, shards, summary)
            dataset = dataclasses.replace(
                dataset, reader=reader, archives=archives, warnings=warnings
            )
            folder.install(work, dataset)
            storage.remove(work.parent)
    except (OSError, sqlite3.Error) as error:
        raise Code2SeqError(
            f"{out}: cannot write the dataset: {error}. The same command goes on from here; "
            f"to start afresh, delete {out / WORK_FOLDER}."
        ) from error
    return dataset


def _fitted(extraction: Extraction, inputs: Sequence[Input], is_target_chosen: bool) -> Extraction:
    """The settings as they apply to these inputs."""
    kind = forms.kind_of(inputs)
    if kind == "source":
        if extraction.target == "caption":
            raise UsageError("captions need pairs of code and text; docs/data.md lists their forms")
        return extraction
    if kind == "pairs" and is_target_chosen and extraction.target != "caption":
        if any(form == "codenn" for _, form in inputs):
            raise UsageError(f"CodeNN's rows give captions, not the target {extraction.target}")
        return extraction
    # A snippet or an imported line has no file around it.
    if kind == "c2s":
        return dataclasses.replace(extraction, surroundings=False, views="paths")
    return dataclasses.replace(extraction, target="caption", surroundings=False)


@contextlib.contextmanager
def _noting_warnings() -> Iterator[list[str]]:
    warnings: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        if record.levelno == logging.WARNING and len(warnings) < MAX_WARNINGS:
            warnings.append(record.getMessage())
        return True

    log.addFilter(note)
    try:
        yield warnings
    finally:
        log.removeFilter(note)


def _open_spool(work: Path) -> Spool:
    """The spool of an interrupted run on the same inputs, if it is sound, or else a new one."""
    if (work / FILE).exists() and not is_sound(work):
        log.warning("%s: damaged, so extraction starts again", work)
        storage.remove(work)
    if not (work / FILE).exists():
        storage.remove(work.parent)
        work.mkdir(parents=True)
    return Spool(work)


def _place(spool: Spool, kind: str, settings: Corpus, hold_out: bool) -> str:
    """Gives each example its split. Returns how the splits were decided."""
    log.info("Placing %s examples in their splits.", f"{spool.examples:,}")
    spool.start_placing()
    plan = splits.plan(spool.counted_files, kind != "source", hold_out, settings.split_by)
    spool.place(
        plan,
        drop_duplicates=not settings.keep_duplicates and kind != "c2s",
        # Scores on a published benchmark are comparable only with all of its rows.
        keep_held_out=kind == "pairs" and plan.method == "given",
    )
    return plan.method


def _tasks(stream: Iterable[Part]) -> Iterator[_Task]:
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
    pending: Iterator[_Task],
    spool: Spool,
    pool: workers.Pool,
    extraction: Extraction,
    corpus: Corpus,
) -> None:
    """Stores results in the order of the tasks, so that `--jobs` changes nothing."""
    if done := spool.tasks_done:
        log.info("Going on from an interrupted run, which had %s examples.", f"{spool.examples:,}")
        stored = itertools.islice(pending, done)
        deque(progress.bar("passing over", iterable=stored, total=done, unit=" tasks", delay=1), 0)
    # The parts of each started task that need no worker.
    others = deque[list[ListedFile | Skip]]()

    def chunks() -> Iterator[list[Item]]:
        for task in pending:
            others.append([part for part in task if not isinstance(part, Item)])
            yield [part for part in task if isinstance(part, Item)]

    process = functools.partial(tasks.process, extraction=extraction, corpus=corpus)
    made = workers.map_chunks(pool, process, chunks(), TASK_SECONDS, _skipped)
    with progress.bar("extracting", unit=" examples", initial=spool.examples) as bar:
        try:
            for number, results in enumerate(made, done + 1):
                spool.add(number, [*others.popleft(), *results])
                bar.update(sum(isinstance(result, EncodedExample) for result in results))
        finally:
            spool.commit()


def _skipped(item: Item, failure: workers.Failure) -> list[EncodedExample | Skip]:
    return [item.skip(*failure)]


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
    for split, count in summary.get("kept_duplicates", {}).items():
        log.info("%s %s examples are also in training, and were kept.", f"{count:,}", split)
    if summary["skipped"]:
        log.info("All that was left out is listed in %s.", out / REPORT)
