"""Writes a dataset's files from a spool whose examples have been placed."""

import itertools
import json
import math
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from code2seq_tf.corpus import records
from code2seq_tf.corpus.dataset import COUNTED, COUNTS, FORMAT_VERSION, REPORT, SPLITS, Shard
from code2seq_tf.corpus.spool import Spool
from code2seq_tf.corpus.tasks import NOTE
from code2seq_tf.support import progress, storage

# Training shuffles one whole shard in memory, and resumes by skipping within one.
SHARD_EXAMPLES = 8192
MAX_COUNTED = 250_000
# Kinds of node are few. One that these many shuffled examples lack could not be learnt anyway.
NODE_SAMPLE = 10_000


class _Counts:
    """Word counts in bounded memory: the rarest are forgotten when there are too many."""

    def __init__(self) -> None:
        self.tables = {kind: Counter[str]() for kind in COUNTED}
        self._sampled = 0

    def add(
        self, targets: tuple[str, ...], terminals: tuple[str, ...], stored: tuple[bytes, ...]
    ) -> None:
        tables = self.tables
        leaves = " ".join(terminals)
        tables["leaves"].update(leaves.split(" "))
        tables["subtokens"].update(leaves.replace("|", " ").split(" "))
        tables["names"].update(targets)
        tables["targets"].update("|".join(targets).split("|"))
        paths: set[str] = set()
        for record in stored[: max(NODE_SAMPLE - self._sampled, 0)]:
            paths.update(records.decode(record).labels())
        self._sampled += len(stored)
        tables["nodes"].update("|".join(sorted(paths)).split("|"))
        for kind, table in tables.items():
            if len(table) > 2 * MAX_COUNTED:
                tables[kind] = Counter(dict(table.most_common(MAX_COUNTED)))

    def most_common(self) -> dict[str, dict[str, int]]:
        return {
            kind: {word: count for word, count in table.most_common(MAX_COUNTED) if word}
            for kind, table in self.tables.items()
        }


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


def write_shards(spool: Spool, folder: Path) -> tuple[dict[str, list[Shard]], dict[str, Any]]:
    """Writes the shards and the counts. Returns the shards, and figures for the summary."""
    shards: dict[str, list[Shard]] = {split: [] for split in SPLITS}
    sizes = {split: spool.size(split) for split in SPLITS}
    counts, languages, contexts = _Counts(), Counter[str](), 0
    with progress.bar("shuffling", total=sum(sizes.values()), unit=" examples") as bar:
        for split, size in sizes.items():
            rows = spool.shuffled(split)
            for name, count in shard_sizes(split, size):
                language, lengths, targets, terminals, stored = zip(
                    *itertools.islice(rows, count), strict=True
                )
                shards[split].append(write_shard(folder / name, stored))
                languages.update(filter(None, language))
                contexts += sum(lengths)
                if split == "training":
                    counts.add(targets, terminals, stored)
                bar.update(count)
    storage.write_json(folder / COUNTS, FORMAT_VERSION, counts.most_common())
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
