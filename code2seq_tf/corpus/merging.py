"""Joins datasets into one, with their splits as they are."""

import hashlib
import heapq
import itertools
import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from code2seq_tf.corpus import counting, folder, records, writer
from code2seq_tf.corpus.dataset import COUNTS, REPORT, SPLITS, WORK_FOLDER, Dataset, write_counts
from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.support import progress, storage
from code2seq_tf.support.progress import log


def merge(parts: Sequence[Dataset], out: Path, jobs: int | None = None) -> Dataset:
    """Returns the joint dataset at `out`, and writes it first unless it is up to date.

    Duplicates are not looked for again, so the parts should not share projects.
    """
    _check_alike(parts, out)
    key = _digest([(part.key, part.digest) for part in parts])
    if existing := folder.up_to_date(out, lambda dataset: dataset.key == key):
        return existing
    for part in parts:
        part.check_sizes()
    work = out / WORK_FOLDER / "new"
    try:
        folder.check_replaceable(out)
        with storage.exclusive(out, wait=True):
            storage.remove(work.parent)
            work.mkdir(parents=True)
            shards = {}
            for split in SPLITS:
                stream = _interleaved(parts, split)
                total = sum(part.size(split) for part in parts)
                sizes = list(writer.shard_sizes(split, total))
                shards[split] = [
                    writer.write_shard(work / name, list(itertools.islice(stream, size)))
                    for name, size in progress.bar(split, iterable=sizes, unit=" shards", delay=1)
                ]
            write_counts(work / COUNTS, _counts(parts, jobs))
            (work / REPORT).write_bytes(b"".join(map(_report, parts)))
            summary = _summary(parts)
            languages = list(summary["languages"])
            extraction, reader = parts[0].extraction, _digest([part.reader for part in parts])
            dataset = Dataset(out, key, extraction, languages, shards, summary, reader=reader)
            folder.install(work, dataset)
            storage.remove(work.parent)
    except OSError as error:
        raise Code2SeqError(f"{out}: cannot write the dataset: {error}") from error
    log.info("Joined %d datasets in %s.", len(parts), out)
    return dataset


def _digest(values: list[Any]) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:24]


def _check_alike(parts: Sequence[Dataset], out: Path) -> None:
    first = parts[0]
    for part in parts:
        if part.path.resolve() == out.resolve():
            raise UsageError(f"{out}: this is one of the datasets to join; choose another --out")
        if bool(part.languages) != bool(first.languages):
            raise UsageError(f"{part.path} and {first.path}: only one is made from .c2s files")
        for name, value in vars(part.extraction).items():
            if value != (wanted := getattr(first.extraction, name)):
                raise UsageError(
                    f"{part.path}: extracted with --{name} {value}, and {first.path} with {wanted}"
                )


def _interleaved(parts: Sequence[Dataset], split: str) -> Iterator[bytes]:
    """Each part is already shuffled, so spreading it evenly gives a shuffled whole."""

    def placed(part: Dataset) -> Iterator[tuple[float, bytes]]:
        size = part.size(split)
        for number, data in enumerate(part.serialized(split)):
            yield (number + 0.5) / size, data

    merged = heapq.merge(*map(placed, parts), key=lambda pair: pair[0])
    return (records.framed(data) for _, data in merged)


def _report(part: Dataset) -> bytes:
    return (part.path / REPORT).read_bytes() if (part.path / REPORT).is_file() else b""


def _added(tables: Iterable[dict[str, int]]) -> Counter[str]:
    total = Counter[str]()
    for table in tables:
        total.update(table)
    return total


def _counts(parts: Sequence[Dataset], jobs: int | None) -> counting.Counts:
    counts = [part.counts(jobs) for part in parts]
    return {
        kind: dict(_added(one[kind] for one in counts).most_common(counting.MAX_COUNTED))
        for kind in counting.COUNTED
    }


def _summary(parts: Sequence[Dataset]) -> dict[str, Any]:
    summary: dict[str, Any] = {}
    for name in ("examples", "languages", "skipped", "left_out"):
        summary[name] = dict(_added(part.summary.get(name, {}) for part in parts))
    for name in ("contexts", "files"):
        summary[name] = sum(part.summary.get(name, 0) for part in parts)
    versions = [pair for part in parts for pair in part.language_versions.items()]
    return summary | {"split_by": "given", "language_versions": dict(sorted(versions))}
