"""Writes a dataset's files from a spool whose examples have been placed."""

import itertools
import json
import math
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from code2seq_tf.corpus.dataset import REPORT, SPLITS, Shard
from code2seq_tf.corpus.spool import Record, Spool
from code2seq_tf.corpus.tasks import NOTE
from code2seq_tf.support import progress, storage

# Training shuffles one whole shard in memory, and resumes by skipping within one.
SHARD_EXAMPLES = 8192


def shard_sizes(split: str, size: int) -> Iterator[tuple[str, int]]:
    """The name of each shard of a split, and its number of examples."""
    total = math.ceil(size / SHARD_EXAMPLES)
    for index in range(total):
        count = (index + 1) * size // total - index * size // total
        yield f"{split}-{index:05}-of-{total:05}.tfrecord.gz", count


def write_shard(path: Path, stored: Sequence[bytes]) -> Shard:
    content = b"".join(stored)
    with storage.staged(path) as temporary:
        temporary.write_bytes(content)
    return Shard(path.name, len(stored), len(content), zlib.crc32(content))


def write_shards(spool: Spool) -> tuple[dict[str, list[Shard]], dict[str, Any]]:
    """Empties the buckets into shards beside them. Returns those, and figures for the summary."""
    splits = spool.splits_by_id()
    sizes = {split: splits.count(index) for index, split in enumerate(SPLITS)}
    planned = {split: dict(shard_sizes(split, size)) for split, size in sizes.items()}
    room = [
        {name: size - spool.pile(name).examples for name, size in shards.items()}
        for shards in planned.values()
    ]
    # For each split, the shard of each example that is still to come.
    homes = [itertools.chain(*map(itertools.repeat, one, one.values())) for one in room]
    total = sum(sizes.values())
    done = total - sum(sum(one.values()) for one in room)
    with progress.bar("shuffling", total=total, initial=done, unit=" examples") as bar:
        for buckets in spool.batches_of_buckets():
            bar.update(_deal(spool, buckets, splits, homes))
    shards = {split: list(map(spool.pile, names)) for split, names in planned.items()}
    found = spool.languages()
    languages = {language: examples for language, examples, _ in found if language}
    contexts = sum(contexts for _, _, contexts in found)
    return shards, {"examples": sizes, "languages": languages, "contexts": contexts}


def _deal(
    spool: Spool, buckets: list[Shard], splits: bytearray, homes: Sequence[Iterator[str]]
) -> int:
    """Moves the kept examples of these buckets into their shards, and returns their number."""
    dealt = defaultdict[str, list[Record]](list)
    for bucket in buckets:
        for number, record in spool.shuffled(bucket):
            if splits[number] < len(SPLITS):
                dealt[next(homes[splits[number]])].append(record)
    spool.exchange(buckets, dealt)
    return sum(map(len, dealt.values()))


def write_report(spool: Spool) -> dict[str, Any]:
    """Writes a line for each thing that was left out. Returns the counts, for the summary."""
    reasons, kinds = Counter[str](), Counter[str]()
    skips = itertools.chain(spool.skips(), spool.duplicates())
    with storage.staged(spool.folder / REPORT) as file, file.open("w", encoding="utf-8") as out:
        for skip in progress.bar("reporting", iterable=skips, unit=" lines", delay=1):
            if skip.kind != NOTE:
                reasons[skip.reason] += 1
                kinds[skip.kind] += 1
            out.write(json.dumps(skip._asdict()) + "\n")
    return {"skipped": dict(reasons.most_common()), "left_out": dict(kinds)}
