"""Gives each file its record: from the index if that has one, and else made on all cores."""

import dataclasses
import functools
import hashlib
import importlib.metadata
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from code2seq_tf.corpus import workers
from code2seq_tf.extraction import reading
from code2seq_tf.extraction.reading import Problem, SourceFile
from code2seq_tf.inference import sharing
from code2seq_tf.project import store
from code2seq_tf.project.store import Record
from code2seq_tf.project.walking import ProjectItem
from code2seq_tf.support import progress
from code2seq_tf.support.progress import log

_BRIEF_WARNINGS = 3
_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = ("numpy", "regex", "tree-sitter")  # Each release has exact versions of the grammars.

MakeRecords = Callable[[list[SourceFile]], list[Record]]


class RefreshLog:
    """What a refresh met. A project's warnings are the same at every query, so by default only a
    few are logged."""

    def __init__(self, is_brief: bool = True) -> None:
        self.errors: list[Problem] = []
        self.read: set[str] = set()  # the files that had no record
        self.is_saved = True
        self._is_brief = is_brief
        self._noted: set[Problem] = set()
        self._warnings: list[Problem] = []

    def note(self, problem: Problem) -> None:
        if problem in self._noted:
            return
        self._noted.add(problem)
        if problem.is_error:
            self.errors.append(problem)
        elif not self._is_brief or problem.reason not in ("generated", "minified"):
            self._warnings.append(problem)

    def note_unsaved(self, cause: str) -> None:
        if self.is_saved:
            log.warning("%s; CODE2SEQ_CACHE can name another folder", cause)
        self.is_saved = False

    def log_warnings(self) -> None:
        shown = self._warnings[:_BRIEF_WARNINGS] if self._is_brief else self._warnings
        for problem in shown:
            log.warning("%s", problem)
        if more := len(self._warnings) - len(shown):
            log.warning("and %s more; `code2seq index` lists them", f"{more:,}")
        self._warnings = []

    def raise_errors(self) -> None:
        """For after the results: an input that fails does not stop the others."""
        if self.errors:
            raise reading.failure(self.errors)


class RecordMaker(NamedTuple):
    """A kind of record, and how to make it."""

    title: str
    digest: bytes  # of all that a record depends on, but for the file
    share: int  # the characters of source that are worth giving to a worker at once
    make: MakeRecords
    # Gives what a worker process runs in place of `make`, or None if the work cannot move there.
    for_workers: Callable[[], MakeRecords | None]
    worker_bytes: int = workers.WORKER_BYTES


class Indexed(NamedTuple):
    opened: SourceFile
    record: Record


def digest_of(files: Iterable[Path]) -> bytes:
    digests = (hashlib.sha256(file.read_bytes()).digest() for file in sorted(files))
    return hashlib.sha256(b"".join(digests)).digest()


@functools.cache
def code_digest(*kind: str) -> bytes:
    """Of all the code that may make a record of some kind, so that no release trusts what another
    one made. A list of the files that matter would fall behind the imports."""
    libraries = map(importlib.metadata.version, _LIBRARIES)
    return repr([*kind, *libraries]).encode() + digest_of(_PACKAGE.rglob("*.py"))


def refresh(
    found: Iterable[ProjectItem], maker: RecordMaker, refresh_log: RefreshLog
) -> list[Indexed]:
    """The files with their records, in order."""
    stores: dict[Path | None, store.RecordStore] = {}
    files: list[tuple[SourceFile, bytes]] = []
    records: dict[bytes, Record] = {}
    missing: dict[bytes, tuple[SourceFile, store.RecordStore]] = {}
    try:
        for project, item in found:
            if isinstance(item, Problem):
                refresh_log.note(item)
            elif isinstance(item, SourceFile):
                if project not in stores:
                    stores[project] = store.RecordStore(store.path_for(project))
                content = maker.digest + item.language.encode() + item.source.digest()
                key = hashlib.sha256(content).digest()[:16]
                files.append((item, key))
                if record := records.get(key) or stores[project].get(key):
                    records[key] = record
                else:
                    missing.setdefault(key, (item, stores[project]))
        records |= _made_and_stored(missing, maker)
    finally:
        for one in stores.values():
            one.close()
    refresh_log.read.update(opened.file for opened, _ in missing.values())
    for one in stores.values():
        if one.failure:
            refresh_log.note_unsaved(one.failure)
    for opened, key in files:
        for problem in records[key].problems:
            is_error = problem.is_error and (opened.is_named or problem.reason == "failed")
            refresh_log.note(dataclasses.replace(problem, file=opened.file, is_error=is_error))
    refresh_log.log_warnings()
    return [Indexed(opened, records[key]) for opened, key in files]


def _made_and_stored(
    missing: dict[bytes, tuple[SourceFile, store.RecordStore]], maker: RecordMaker
) -> dict[bytes, Record]:
    """Each share is stored as it comes, so a run that is stopped loses little."""
    records, keys = {}, iter(missing)
    files = [dataclasses.replace(opened, is_named=True) for opened, _ in missing.values()]
    if not files:
        return {}
    with progress.bar(maker.title, total=len(files), unit=" files", delay=1) as bar:
        for made in _made(list(sharing.in_shares(files, maker.share)), maker):
            rows = defaultdict(list)
            for record, key in zip(made, keys, strict=False):
                opened, its_store = missing[key]
                if isinstance(record, workers.Failure):  # It is tried again the next time.
                    problem = Problem("", 0, 0, "failed", record.detail, True)
                    records[key] = Record([], [problem], {})
                else:
                    records[key] = record
                    slot = os.fsencode(f"{maker.title}:{os.path.abspath(opened.file)}")
                    rows[its_store].append((key, slot, record))
            for its_store, own in rows.items():
                its_store.put(own)
            bar.update(len(made))
    return records


def _made(
    shares: list[list[SourceFile]], maker: RecordMaker
) -> Iterator[Sequence[Record | workers.Failure]]:
    make = maker.for_workers() if len(shares) > 1 else None
    if make is None:
        yield from map(maker.make, shares)
        return
    with sharing.pool(maker.worker_bytes) as pool:
        yield from workers.map_chunks(pool, make, shares, sharing.TIMEOUT_SECONDS, _failed)


def _failed(opened: SourceFile, failure: workers.Failure) -> list[Record | workers.Failure]:
    return [failure]
