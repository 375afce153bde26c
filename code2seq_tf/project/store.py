"""A project's records in an SQLite file, each under a digest of all that it was made from.

So a record is never out of date, and no fault of the file can give a wrong answer: at worst a
record is missing, and is made again.
"""

import contextlib
import dataclasses
import hashlib
import json
import os
import sqlite3
import time
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from code2seq_tf.extraction.reading import Problem
from code2seq_tf.support import storage
from code2seq_tf.support.progress import log

# It is also in the file's name, so that releases with different formats leave each other alone.
FORMAT_VERSION = 1
KEPT_DAYS = 30  # after its last use, for a record and for a whole index
KEPT_CONTENTS = 4  # of one file, so that a switch of branch and back reads nothing
_WAIT_SECONDS = 30  # for another process, which writes in short transactions
# How SQLite's messages start when the fault is not in the file. Python 3.10 gives no error codes.
_NO_DAMAGE = ("database is locked", "database or disk", "disk I/O", "unable to open", "attempt to")
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS records (
    key BLOB PRIMARY KEY,
    slot BLOB NOT NULL,  -- the kind of record, and the file that it was made for
    day INTEGER NOT NULL,  -- of its last use
    checksum INTEGER NOT NULL,
    data BLOB NOT NULL
);
CREATE INDEX IF NOT EXISTS slots ON records (slot);
CREATE INDEX IF NOT EXISTS days ON records (day);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""
_DROP_OLDER_CONTENTS = f"""
DELETE FROM records WHERE rowid IN (
    SELECT rowid FROM records WHERE slot = ?
    ORDER BY day DESC, rowid DESC LIMIT -1 OFFSET {KEPT_CONTENTS}
)
"""


def hashed(text: str) -> int:
    """A term, as a record holds it."""
    return zlib.crc32(text.encode("utf-8", "replace"))


class Record(NamedTuple):
    """What is kept of a file's content. It names no file, so it outlasts a move or a copy."""

    methods: list[list[Any]]  # a row of plain values for each
    problems: list[Problem]  # as if the file had been asked for by name
    arrays: dict[str, bytes]  # little-endian numbers, for one method after the other

    def to_bytes(self) -> bytes:
        problems = [dataclasses.astuple(one)[1:] for one in self.problems]
        sizes = {name: len(array) for name, array in self.arrays.items()}
        head = json.dumps([self.methods, problems, sizes], separators=(",", ":"))
        return b"".join([head.encode(), b"\n", *self.arrays.values()])

    @classmethod
    def from_bytes(cls, data: bytes) -> "Record":
        start = data.index(b"\n") + 1
        methods, problems, sizes = json.loads(data[:start])
        arrays = {}
        for name, size in sizes.items():
            arrays[name] = data[start : start + size]
            start += size
        return cls(methods, [Problem("", *fields) for fields in problems], arrays)


def path_for(project: Path | None) -> Path:
    """Where a project's index is. Files that are in no project share one."""
    name = hashlib.sha256(os.fsencode(project)).hexdigest()[:16] if project else "loose"
    return storage.cache_folder() / "index" / f"{name}-{FORMAT_VERSION}.sqlite"


class RecordStore:
    """It never raises. If the file cannot be used or written, `failure` says why."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.failure: str | None = None
        self._today = int(time.time() // 86_400)
        self._used: list[bytes] = []  # the keys whose day is not yet today
        self._database: sqlite3.Connection | None = None
        self._was_rebuilt = False
        self._open()

    def get(self, key: bytes) -> Record | None:
        if self._database:
            with self._guarded():
                query = "SELECT day, checksum, CAST(data AS BLOB) FROM records WHERE key = ?"
                for day, checksum, data in self._database.execute(query, [key]).fetchall():
                    if data and checksum == zlib.crc32(key + data):
                        if day != self._today:
                            self._used.append(key)
                        return Record.from_bytes(data)
        return None

    def put(self, rows: Iterable[tuple[bytes, bytes, Record]]) -> None:
        """Stores records, each after its key and its slot, in one transaction."""
        if self._database:
            with self._guarded(), self._database as database:
                for key, slot, record in rows:
                    data = record.to_bytes()
                    values = key, slot, self._today, zlib.crc32(key + data), data
                    database.execute("REPLACE INTO records VALUES (?, ?, ?, ?, ?)", values)
                    database.execute(_DROP_OLDER_CONTENTS, [slot])

    def close(self) -> None:
        """Notes which records were used, and drops those that have long been unused."""
        if self._database and self._used:
            with self._guarded(), self._database as database:
                used = ((self._today, key) for key in self._used)
                database.executemany("UPDATE records SET day = ? WHERE key = ?", used)
                database.execute("DELETE FROM records WHERE day < ?", [self._today - KEPT_DAYS])
        self._disconnect()

    def _open(self) -> None:
        with self._guarded():
            if not self.path.exists():
                self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                self._remove_unused_indexes()
            self._database = sqlite3.connect(self.path, timeout=_WAIT_SECONDS)
            if self._database.execute("PRAGMA user_version").fetchone() == (0,):
                self._database.executescript(_SCHEMA)

    def _remove_unused_indexes(self) -> None:
        for other in self.path.parent.glob("*.sqlite*"):
            with contextlib.suppress(OSError):
                if time.time() - other.stat().st_mtime > KEPT_DAYS * 86_400:
                    other.unlink()

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = f"{self.path}: cannot write the index: {error.strerror}"
        except (sqlite3.Error, UnicodeDecodeError) as error:  # SQLite may quote damaged bytes.
            if self._was_rebuilt or str(error).startswith(_NO_DAMAGE):
                self.failure = f"{self.path}: cannot write the index: {error}"
                self._disconnect()
            else:
                log.warning("%s: this index is damaged, so it is made again", self.path)
                self._rebuild()

    def _rebuild(self) -> None:
        self._was_rebuilt = True
        self._disconnect()
        with self._guarded():
            self.path.unlink(missing_ok=True)
            self._open()

    def _disconnect(self) -> None:
        if self._database:
            self._database.close()
        self._database = None
