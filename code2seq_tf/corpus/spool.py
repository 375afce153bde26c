"""Holds examples on disk between extraction and the shuffle.

Each record is appended to one of a few buckets, by its place in the shuffle. A bucket is later
read whole, sorted in memory, appended to the shards, and deleted. So the records are read and
written only in order, and are on the disk once.

SQLite holds the small facts: each example's place and fingerprint, for the splits and the
duplicates, and the size and checksum of each pile, which is a bucket or a shard. One transaction
covers a batch of appends, so an interrupted run goes on from the last batch.
"""

import contextlib
import os
import sqlite3
import struct
import time
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from code2seq_tf.corpus.dataset import SPLITS, Shard
from code2seq_tf.corpus.finding import ListedFile
from code2seq_tf.corpus.splits import Counted, SplitPlan
from code2seq_tf.corpus.tasks import POSITION_BITS, EncodedExample
from code2seq_tf.extraction.contexts import Skip
from code2seq_tf.support import progress
from code2seq_tf.support.text import printable

FILE = "spool-2.sqlite"  # The number rises with the layout, so that no other one is gone on with.
BUCKET_BITS = 7  # One of Java-large's 128 buckets has about 250 MB.
BATCH_BYTES = 32_000_000
BATCH_SECONDS = 5
_WRITERS = 8  # Waiting for a disk to confirm each file takes longer than writing it.
_ENTRY = struct.Struct("<QQI")  # in a bucket, before each record: its position, id and size
_SCHEMA = """
PRAGMA page_size = 16384;
PRAGMA cache_size = -32000;
BEGIN;
CREATE TABLE IF NOT EXISTS tasks (done);
CREATE TABLE IF NOT EXISTS files (id INTEGER PRIMARY KEY, name, route, split);
CREATE TABLE IF NOT EXISTS skips (kind, file, line, reason, detail);
CREATE TABLE IF NOT EXISTS examples (
    id INTEGER PRIMARY KEY, file_id, line, position, fingerprint, language, contexts);
CREATE TABLE IF NOT EXISTS piles (file PRIMARY KEY, examples, size, crc32);
COMMIT;
"""
_DERIVED = """
BEGIN;
DROP TABLE IF EXISTS sizes;
DROP TABLE IF EXISTS homes;
DROP TABLE IF EXISTS placed;
DROP TABLE IF EXISTS originals;
CREATE TABLE sizes AS SELECT file_id, count(*) AS examples FROM examples GROUP BY file_id;
CREATE TABLE homes (file_id INTEGER PRIMARY KEY, split);
CREATE TABLE placed (id INTEGER PRIMARY KEY, split, original, is_kept DEFAULT 1);
CREATE TABLE originals (fingerprint PRIMARY KEY, id) WITHOUT ROWID;
COMMIT;
"""

Result = ListedFile | EncodedExample | Skip
Record = bytes | memoryview


def _content(folder: Path, pile: Shard) -> bytes:
    """The file may also hold a part of a batch that was not committed."""
    with (folder / pile.file).open("rb") as stream:
        content = stream.read(pile.size)
    if zlib.crc32(content) != pile.crc32:
        raise OSError(f"{folder / pile.file} is damaged")
    return content


def is_sound(folder: Path) -> bool:
    """Whether the spool of an interrupted run is undamaged."""
    try:
        with contextlib.closing(sqlite3.connect(folder / FILE)) as db:
            if db.execute("PRAGMA quick_check").fetchone() != ("ok",):
                return False
            for table in ("tasks", "files", "skips", "examples"):
                for _ in db.execute(f"SELECT * FROM {table}"):
                    pass
            piles = list(map(Shard._make, db.execute("SELECT * FROM piles")))
        for pile in progress.bar("checking", iterable=piles, unit=" files", delay=1):
            _content(folder, pile)
    except (sqlite3.Error, OSError, TypeError, ValueError):
        return False
    return True


class Spool:
    """The files, examples and report lines of a dataset that is being built in `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._db = sqlite3.connect(folder / FILE)
        self._db.executescript(_SCHEMA)
        self._batch: list[tuple[int, list[Result]]] = []
        self._batch_bytes, self._batch_start = 0, time.monotonic()

    def close(self) -> None:
        self._db.close()

    def _number(self, query: str) -> int:
        return int(self._db.execute(query).fetchone()[0] or 0)

    @property
    def tasks_done(self) -> int:
        return self._number("SELECT max(done) FROM tasks")

    @property
    def examples(self) -> int:
        return self._number("SELECT max(id) FROM examples")

    @property
    def files(self) -> int:
        return self._number("SELECT count(*) FROM files")

    def add(self, task: int, results: list[Result]) -> None:
        """Takes all that one task gave. It is on the disk after the next `commit`."""
        self._batch.append((task, results))
        self._batch_bytes += sum(len(r.record) for r in results if isinstance(r, EncodedExample))
        is_due = time.monotonic() - self._batch_start > BATCH_SECONDS
        if is_due or self._batch_bytes >= BATCH_BYTES:
            self.commit()

    def commit(self) -> None:
        """Stores all the tasks that were added, or none of them."""
        batch, self._batch = self._batch, []
        results = [result for _, of_task in batch for result in of_task]
        rows = [result for result in results if isinstance(result, EncodedExample)]
        skips = [s._replace(detail=printable(s.detail)) for s in results if isinstance(s, Skip)]
        buckets = defaultdict[str, list[Record]](list)
        for number, row in enumerate(rows, self.examples + 1):
            entry = _ENTRY.pack(row.position, number, len(row.record)) + row.record
            buckets[f"bucket-{row.position >> POSITION_BITS - BUCKET_BITS:04}"].append(entry)
        with self._db as db:
            db.executemany("INSERT INTO tasks VALUES (?)", [(task,) for task, _ in batch])
            db.executemany(
                "INSERT INTO files VALUES (?,?,?,?)",
                [r for r in results if isinstance(r, ListedFile)],
            )
            db.executemany("INSERT INTO skips VALUES (?,?,?,?,?)", skips)
            db.executemany("INSERT INTO examples VALUES (NULL,?,?,?,?,?,?)", [r[:6] for r in rows])
            self._append(buckets)
        self._batch_bytes, self._batch_start = 0, time.monotonic()

    def pile(self, file: str) -> Shard:
        """A bucket or a shard, as far as it has been written."""
        found = self._db.execute("SELECT * FROM piles WHERE file = ?", (file,)).fetchone()
        return Shard._make(found or (file, 0, 0, 0))

    def _append(self, records: Mapping[str, Sequence[Record]]) -> None:
        def grown(pile: Shard) -> Shard:
            added = records[pile.file]
            content = b"".join(added)
            with (self.folder / pile.file).open("ab") as stream:
                stream.truncate(pile.size)
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            crc32 = zlib.crc32(content, pile.crc32)
            return Shard(pile.file, pile.examples + len(added), pile.size + len(content), crc32)

        with ThreadPoolExecutor(_WRITERS) as writers:
            piles = list(writers.map(grown, map(self.pile, records)))
        self._db.executemany("REPLACE INTO piles VALUES (?,?,?,?)", piles)

    def batches_of_buckets(self) -> Iterator[list[Shard]]:
        """The buckets that are left, in the order of the shuffle."""
        query = "SELECT * FROM piles WHERE file LIKE 'bucket-%' ORDER BY file"
        batch: list[Shard] = []
        for bucket in map(Shard._make, self._db.execute(query).fetchall()):
            if batch and sum(one.size for one in batch) + bucket.size > BATCH_BYTES:
                yield batch
                batch = []
            batch.append(bucket)
        yield batch

    def shuffled(self, bucket: Shard) -> Iterator[tuple[int, Record]]:
        """The id and the record of each example in a bucket."""
        content, entries, start = memoryview(_content(self.folder, bucket)), [], 0
        while start < len(content):
            position, number, size = _ENTRY.unpack_from(content, start)
            entries.append((position, number, start + _ENTRY.size, size))
            start += _ENTRY.size + size
        return ((number, content[at : at + size]) for _, number, at, size in sorted(entries))

    def exchange(self, buckets: Sequence[Shard], shards: Mapping[str, Sequence[Record]]) -> None:
        """Appends records to shards, and deletes the buckets that they came from."""
        with self._db as db:
            self._append(shards)
            db.executemany("DELETE FROM piles WHERE file = ?", [(one.file,) for one in buckets])
        for bucket in buckets:
            (self.folder / bucket.file).unlink()

    def start_placing(self) -> None:
        self._db.executescript(_DERIVED)

    def _counted(self) -> Iterator[tuple[int, Counted]]:
        query = "SELECT id, route, split, examples FROM sizes JOIN files ON id = file_id"
        return ((row[0], Counted(*row[1:])) for row in self._db.execute(query))

    def counted_files(self) -> Iterable[Counted]:
        return (file for _, file in self._counted())

    def place(self, plan: SplitPlan, drop_duplicates: bool, keep_held_out: bool = False) -> None:
        """Gives each example its split, and marks the copies of a method that training has.

        Args:
            keep_held_out: Copies in validation and test are only counted.
        """
        with self._db as db:
            homes = ((file_id, plan.split_of(file)) for file_id, file in self._counted())
            db.executemany("INSERT INTO homes VALUES (?,?)", homes)
            db.execute(
                "INSERT INTO placed (id, split) "
                "SELECT id, split FROM examples JOIN homes USING (file_id)"
            )
            if plan.method == "example":
                tenth = self.examples // 10
                for split, offset in (("validation", 0), ("test", tenth)):
                    db.execute(
                        "UPDATE placed SET split = ? WHERE id IN "
                        "(SELECT id FROM examples ORDER BY position, id LIMIT ? OFFSET ?)",
                        (split, tenth, offset),
                    )
            if drop_duplicates:
                # Only repeated fingerprints are kept, so that looking one up stays in the cache.
                db.execute(
                    "INSERT INTO originals "
                    "SELECT fingerprint, min(CASE split WHEN 'training' THEN id END) AS earliest "
                    "FROM examples JOIN placed USING (id) GROUP BY fingerprint "
                    "HAVING count(*) > 1 AND earliest IS NOT NULL"
                )
                db.execute(
                    "REPLACE INTO placed SELECT e.id, split, o.id, split != 'training' AND ? "
                    "FROM examples e CROSS JOIN originals o USING (fingerprint) "
                    "CROSS JOIN placed ON placed.id = e.id WHERE o.id != e.id",
                    (keep_held_out,),
                )

    def kept_duplicates(self) -> dict[str, int]:
        """How many examples of each split are copies of one in training, and were kept."""
        query = "SELECT split, count(*) FROM placed WHERE original AND is_kept GROUP BY split"
        return dict(self._db.execute(query))

    def splits_by_id(self) -> bytearray:
        """Each example's index in `SPLITS`, or one past the last if it is left out."""
        found = bytearray([len(SPLITS)]) * (self.examples + 1)
        for number, split in self._db.execute("SELECT id, split FROM placed WHERE is_kept"):
            found[number] = SPLITS.index(split)
        return found

    def languages(self) -> list[tuple[str, int, int]]:
        """Each one's kept examples and their contexts, as training first meets them."""
        query = (
            "SELECT language, count(*), sum(contexts) FROM examples JOIN placed USING (id) "
            "WHERE is_kept GROUP BY language "
            f"ORDER BY min(position + ((split != 'training') << {POSITION_BITS}))"
        )
        return self._db.execute(query).fetchall()

    def skips(self) -> Iterator[Skip]:
        yield from map(Skip._make, self._db.execute("SELECT * FROM skips"))

    def duplicates(self) -> Iterator[Skip]:
        for split, file, line, first_file, first_line in self._db.execute(
            "SELECT placed.split, f.name, e.line, g.name, o.line FROM placed "
            "JOIN examples e ON e.id = placed.id JOIN files f ON f.id = e.file_id "
            "JOIN examples o ON o.id = original JOIN files g ON g.id = o.file_id "
            "WHERE NOT is_kept ORDER BY placed.id"
        ):
            reason = "duplicate" if split == "training" else "duplicate_of_training"
            yield Skip("method", file, line, reason, f"the same as {first_file}:{first_line}")
