"""Holds examples on disk between extraction and the shuffle.

SQLite gives what is needed here with bounded memory: transactions to resume from, and sorts
for the duplicates and the shuffle.
"""

import contextlib
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from code2seq_tf.corpus.finding import ListedFile
from code2seq_tf.corpus.splits import Counted, SplitPlan
from code2seq_tf.corpus.tasks import EncodedExample
from code2seq_tf.extraction.contexts import Skip
from code2seq_tf.support.text import printable

_SCHEMA = """
PRAGMA page_size = 16384;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
PRAGMA cache_size = -32000;
CREATE TABLE IF NOT EXISTS tasks (done);
CREATE TABLE IF NOT EXISTS files (id INTEGER PRIMARY KEY, name, route, split);
CREATE TABLE IF NOT EXISTS skips (kind, file, line, reason, detail);
CREATE TABLE IF NOT EXISTS examples (
    id INTEGER PRIMARY KEY, file_id, line, position, fingerprint, language, contexts);
CREATE TABLE IF NOT EXISTS contents (id INTEGER PRIMARY KEY, target, terminals, record);
"""
_DERIVED = """
DROP TABLE IF EXISTS sizes;
DROP TABLE IF EXISTS homes;
DROP TABLE IF EXISTS placed;
DROP TABLE IF EXISTS originals;
CREATE TABLE sizes AS SELECT file_id, count(*) AS examples FROM examples GROUP BY file_id;
CREATE TABLE homes (file_id INTEGER PRIMARY KEY, split);
CREATE TABLE placed (id INTEGER PRIMARY KEY, split, original, is_kept DEFAULT 1);
CREATE TABLE originals (fingerprint PRIMARY KEY, id) WITHOUT ROWID;
"""


def is_sound(path: Path) -> bool:
    """Whether the spool of an interrupted run is undamaged. Each record has its own checksum."""
    try:
        with contextlib.closing(sqlite3.connect(path)) as db:
            if db.execute("PRAGMA quick_check").fetchone() != ("ok",):
                return False
            for table in ("tasks", "files", "skips", "examples", "contents"):
                for row in db.execute(f"SELECT * FROM {table}"):
                    if table == "contents":
                        zlib.decompress(row[-1], wbits=31)
    except (sqlite3.Error, zlib.error, TypeError, ValueError):
        return False
    return True


def read_examples(path: Path, ids: Iterable[int]) -> list[tuple[str, int, str, str, bytes]]:
    """Each one's language, context count, target, terminals and record. Any process may ask."""
    query = (
        "SELECT language, contexts, target, terminals, record "
        "FROM examples JOIN contents USING (id) WHERE id = ?"
    )
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.execute("BEGIN")  # so that the file is locked once, and not for each example
        return [db.execute(query, (number,)).fetchone() for number in ids]


class Spool:
    """The files, examples and report lines of a dataset that is being built."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self._db = sqlite3.connect(path)
        self._db.executescript(_SCHEMA)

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

    def add(self, task: int, results: list[ListedFile | EncodedExample | Skip]) -> None:
        """Stores all that one task gave, or none of it."""
        rows = [result for result in results if isinstance(result, EncodedExample)]
        skips = [s._replace(detail=printable(s.detail)) for s in results if isinstance(s, Skip)]
        with self._db as db:
            db.execute("INSERT INTO tasks VALUES (?)", (task,))
            db.executemany(
                "INSERT INTO files VALUES (?,?,?,?)",
                [r for r in results if isinstance(r, ListedFile)],
            )
            db.executemany("INSERT INTO skips VALUES (?,?,?,?,?)", skips)
            db.executemany("INSERT INTO examples VALUES (NULL,?,?,?,?,?,?)", [r[:6] for r in rows])
            db.executemany("INSERT INTO contents VALUES (NULL,?,?,?)", [r[6:] for r in rows])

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

    def size(self, split: str) -> int:
        query = "SELECT count(*) FROM placed WHERE split = ? AND is_kept"
        return int(self._db.execute(query, (split,)).fetchone()[0])

    def shuffled(self, split: str) -> Iterator[int]:
        """The ids of the kept examples."""
        order = self._db.execute(
            "SELECT id FROM examples JOIN placed USING (id) "
            "WHERE split = ? AND is_kept ORDER BY position, id",
            (split,),
        )
        return (number for (number,) in order)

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
