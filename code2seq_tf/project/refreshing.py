"""Gives each file its record: from the index if that has one, and else made on all cores."""

import dataclasses
import functools
import hashlib
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from code2seq_tf.corpus import workers
from code2seq_tf.extraction.reading import Problem, SourceFile
from code2seq_tf.project import store
from code2seq_tf.project.outcome import Outcome
from code2seq_tf.project.records import Record
from code2seq_tf.project.walking import Found
from code2seq_tf.support import progress

_PACKAGE = Path(__file__).parents[1]
_TIMEOUT_SECONDS = 1_800

Maker = Callable[[list[SourceFile]], list[Record]]


class Job(NamedTuple):
    """A kind of record, and how to make it."""

    title: str
    digest: bytes  # of all that a record depends on, but for the file
    share: int  # the characters of source that are worth giving to a worker at once
    make: Maker
    # Gives what a worker process runs in place of `make`, or None if the job cannot move there.
    for_workers: Callable[[], Maker | None]


class Indexed(NamedTuple):
    opened: SourceFile
    record: Record


def digest_of(files: Iterable[Path]) -> bytes:
    digests = (hashlib.sha256(file.read_bytes()).digest() for file in sorted(files))
    return hashlib.sha256(b"".join(digests)).digest()


@functools.cache
def code_digest(*patterns: str) -> bytes:
    """Of the code that makes a record, so that no release trusts what another one made."""
    patterns += ("extraction/**/*.py", "project/records.py", "support/text.py")
    matches = [list(_PACKAGE.glob(pattern)) for pattern in patterns]
    assert all(matches), f"one of {patterns} names no file"
    return digest_of(file for files in matches for file in files)


def refresh(found: Iterable[Found], job: Job, outcome: Outcome) -> list[Indexed]:
    """The files with their records, in order."""
    stores: dict[Path | None, store.Store] = {}
    files: list[tuple[SourceFile, bytes]] = []
    records: dict[bytes, Record] = {}
    missing: dict[bytes, tuple[SourceFile, store.Store]] = {}
    try:
        for project, item in found:
            if isinstance(item, Problem):
                outcome.note(item)
            elif isinstance(item, SourceFile):
                if project not in stores:
                    stores[project] = store.Store(store.path_for(project))
                content = job.digest + item.language.encode() + item.source.digest()
                key = hashlib.sha256(content).digest()[:16]
                files.append((item, key))
                if record := records.get(key) or stores[project].get(key):
                    records[key] = record
                else:
                    missing.setdefault(key, (item, stores[project]))
        records |= _made_and_stored(missing, job)
    finally:
        for one in stores.values():
            one.close()
    outcome.read.update(opened.file for opened, _ in missing.values())
    for one in stores.values():
        if one.failure:
            outcome.note_unsaved(one.failure)
    for opened, key in files:
        for problem in records[key].problems:
            is_error = problem.is_error and (opened.is_named or problem.reason == "failed")
            outcome.note(dataclasses.replace(problem, file=opened.file, is_error=is_error))
    outcome.log_warnings()
    return [Indexed(opened, records[key]) for opened, key in files]


def _made_and_stored(
    missing: dict[bytes, tuple[SourceFile, store.Store]], job: Job
) -> dict[bytes, Record]:
    """Each share is stored as it comes, so a run that is stopped loses little."""
    records, keys = {}, iter(missing)
    files = [dataclasses.replace(opened, is_named=True) for opened, _ in missing.values()]
    if not files:
        return {}
    with progress.bar(job.title, total=len(files), unit=" files", delay=1) as bar:
        for made in _made(list(_shares(files, job.share)), job):
            rows = defaultdict(list)
            for record, key in zip(made, keys, strict=False):
                opened, home = missing[key]
                if isinstance(record, workers.Failure):  # It is tried again the next time.
                    records[key] = Record(
                        [], [Problem("", 0, 0, "failed", record.detail, True)], {}
                    )
                else:
                    records[key] = record
                    slot = os.fsencode(f"{job.title}:{os.path.abspath(opened.file)}")
                    rows[home].append((key, slot, record))
            for home, own in rows.items():
                home.put(own)
            bar.update(len(made))
    return records


def _shares(files: list[SourceFile], size: int) -> Iterator[list[SourceFile]]:
    start = filled = 0
    for end, opened in enumerate(files, 1):
        filled += len(opened.source.text)
        if filled >= size or end == len(files):
            yield files[start:end]
            start, filled = end, 0


def _made(shares: list[list[SourceFile]], job: Job) -> Iterator[Sequence[Record | workers.Failure]]:
    make = job.for_workers() if len(shares) > 1 else None
    if make is None:
        yield from map(job.make, shares)
        return
    with workers.executor(None, None) as (pool, width):
        started = (pool.submit(_in_worker, make, share) for share in shares)
        yield from (future.result() for future in workers.read_ahead(started, 4 * width))


def _in_worker(make: Maker, share: list[SourceFile]) -> Sequence[Record | workers.Failure]:
    """A share that fails is made file by file, so that one file costs no other."""
    made = workers.isolated(_TIMEOUT_SECONDS, make, share)
    if not isinstance(made, workers.Failure):
        return made
    return [made] if len(share) == 1 else [_in_worker(make, [one])[0] for one in share]
