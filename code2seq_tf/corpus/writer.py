"""Writes a dataset's files from a spool whose examples have been placed."""

import itertools
import json
import math
import sqlite3
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from code2seq_tf.corpus import counting, workers
from code2seq_tf.corpus.dataset import COUNTS, REPORT, SPLITS, Shard
from code2seq_tf.corpus.spool import Spool, read_examples
from code2seq_tf.corpus.tasks import NOTE
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.migrations import DATASET_FORMAT
from code2seq_tf.support import progress, storage

# Training shuffles one whole shard in memory, and resumes by skipping within one.
SHARD_EXAMPLES = 8192
SHARD_SECONDS = 3600  # A shard takes about a second, but a disk may be slow and shared.


class _Order(NamedTuple):
    """What a worker needs to write one shard."""

    split: str
    path: Path
    spool: Path
    examples: list[int]  # their ids in the spool
    sampled: int  # how many of the first ones have their nodes counted


class _Written(NamedTuple):
    shard: Shard
    languages: Counter[str]
    contexts: int
    counts: counting.Tables  # empty outside the training split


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


def _orders(spool: Spool, sizes: dict[str, int], folder: Path) -> Iterator[_Order]:
    for split, size in sizes.items():
        shuffled, unsampled = spool.shuffled(split), counting.NODE_SAMPLE
        for name, count in shard_sizes(split, size):
            examples = list(itertools.islice(shuffled, count))
            yield _Order(split, folder / name, spool.path, examples, max(unsampled, 0))
            unsampled -= count


def _carry_out(order: _Order) -> _Written | Exception:
    """Runs in a worker. An error of the disk is returned, as it is no bug of the worker's."""
    try:
        languages, lengths, targets, terminals, stored = zip(
            *read_examples(order.spool, order.examples), strict=True
        )
        shard = write_shard(order.path, stored)
    except (Code2SeqError, sqlite3.Error) as error:
        return error
    counts: counting.Tables = {}
    if order.split == "training":
        counts = counting.count(targets, terminals, stored[: order.sampled])
    return _Written(shard, Counter(filter(None, languages)), sum(lengths), counts)


def _carry_out_each(orders: list[_Order]) -> list[tuple[str, _Written | Exception]]:
    return [(order.split, _carry_out(order)) for order in orders]


def _give_up(order: _Order, failure: workers.Failure) -> NoReturn:
    raise OSError(f"{order.path.name}: {failure.detail}")


def write_shards(
    spool: Spool, folder: Path, pool: workers.Pool
) -> tuple[dict[str, list[Shard]], dict[str, Any]]:
    """Writes the shards and the counts. Returns the shards, and figures for the summary.

    Args:
        pool: Its workers must be on this machine, as they open the spool.
    """
    shards: dict[str, list[Shard]] = {split: [] for split in SPLITS}
    sizes = {split: spool.size(split) for split in SPLITS}
    totals, languages, contexts = counting.Totals(), Counter[str](), 0
    orders = ([order] for order in _orders(spool, sizes, folder.absolute()))
    made = workers.map_chunks(pool, _carry_out_each, orders, SHARD_SECONDS, _give_up, ahead=1)
    with progress.bar("shuffling", total=sum(sizes.values()), unit=" examples") as bar:
        for ((split, written),) in made:
            if isinstance(written, Exception):
                raise written
            shards[split].append(written.shard)
            languages.update(written.languages)
            contexts += written.contexts
            totals.add(written.counts)
            bar.update(written.shard.examples)
    storage.write_json(folder / COUNTS, DATASET_FORMAT, totals.most_common())
    return shards, {"examples": sizes, "languages": dict(languages), "contexts": contexts}


def write_report(spool: Spool, folder: Path) -> dict[str, Any]:
    """Writes a line for each thing that was left out. Returns the counts, for the summary."""
    reasons, kinds = Counter[str](), Counter[str]()
    with storage.staged(folder / REPORT) as temporary, temporary.open("w", encoding="utf-8") as out:
        for skip in itertools.chain(spool.skips(), spool.duplicates()):
            if skip.kind != NOTE:
                reasons[skip.reason] += 1
                kinds[skip.kind] += 1
            out.write(json.dumps(skip._asdict()) + "\n")
    return {"skipped": dict(reasons.most_common()), "left_out": dict(kinds)}
