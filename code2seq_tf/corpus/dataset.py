"""A stored dataset: its manifest, its shards and its word counts."""

import contextlib
import dataclasses
import hashlib
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from code2seq_tf import migrations
from code2seq_tf.config import Extraction
from code2seq_tf.corpus import counting, records, workers
from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.extraction.languages import versions
from code2seq_tf.support import progress, storage

MANIFEST, COUNTS, REPORT = "manifest.json", "counts.json", "report.jsonl"
WORK_FOLDER = ".unfinished"
SPLITS = ("training", "validation", "test")
_ADVICE = "run `code2seq preprocess` again"


@contextlib.contextmanager
def _reading(path: Path, upgrade: storage.Upgrade | None = None) -> Iterator[dict[str, Any]]:
    """Yields a dataset's JSON file, and says how to mend it if it or the block finds it damaged."""
    try:
        with storage.fields_of(path):
            yield storage.read_json(path, migrations.DATASET_FORMAT, upgrade)
    except storage.NewerFormatError:
        raise
    except UsageError as error:
        raise Code2SeqError(f"{path}: damaged, {error}; {_ADVICE}") from error
    except Code2SeqError as error:
        raise Code2SeqError(f"{error}; {_ADVICE}") from error


def _expect(kind: type, *values: Any) -> None:
    for value in values:
        if not isinstance(value, kind):
            raise TypeError(f"expected {kind.__name__}, not {str(value)[:40]!r}")


def cached_datasets() -> Path:
    return storage.cache_folder() / "datasets"


def is_cached(folder: Path) -> bool:
    return folder.parent == cached_datasets()


def write_counts(path: Path, counts: counting.Counts) -> None:
    storage.write_json(path, migrations.DATASET_FORMAT, {**counts, "has_private_words": False})


def _read_counts(path: Path) -> counting.Counts | None:
    """None if they cannot be used, as they have private words."""
    with _reading(path, migrations.counts) as stored:
        for kind in counting.COUNTED:
            _expect(int, *stored[kind].values())
        _expect(bool, stored["has_private_words"])
        counts = {kind: stored[kind] for kind in counting.COUNTED}
        return None if stored["has_private_words"] else counts


class Shard(NamedTuple):
    file: str
    examples: int
    size: int
    crc32: int


@dataclass(frozen=True)
class Dataset:
    """A folder that `preprocess` wrote."""

    path: Path
    key: str  # a digest of the sources and the settings
    extraction: Extraction
    languages: list[str]  # empty when the examples came from `.c2s` files
    shards: dict[str, list[Shard]]
    summary: dict[str, Any]
    is_outdated: bool = False  # whether its sources would now be written in another form
    reader: str = ""  # a digest of the code that read the sources
    archives: dict[str, int] = field(default_factory=dict)  # a named corpus's, with their sizes
    warnings: list[str] = field(default_factory=list)  # those that building it gave

    @staticmethod
    def is_at(path: Path) -> bool:
        """Whether `path` is a dataset, whole or not. Many other projects have a manifest too."""
        manifest = path / MANIFEST
        has_shards = any(path.glob("*-00000-of-?????.tfrecord.gz"))
        if not manifest.is_file():
            return has_shards and (path / REPORT).exists() and not (path / WORK_FOLDER).exists()
        return (path / REPORT).exists() or b'"shards"' in manifest.read_bytes()

    @classmethod
    def open(cls, path: Path) -> "Dataset":
        if not (path / MANIFEST).is_file():
            raise Code2SeqError(f"{path}: not a whole dataset: it has no {MANIFEST}; {_ADVICE}")
        with _reading(path / MANIFEST, migrations.dataset) as manifest:
            shards = {
                split: [Shard(**shard) for shard in manifest["shards"][split]] for split in SPLITS
            }
            for shard in (shard for listed in shards.values() for shard in listed):
                _expect(str, shard.file)
                _expect(int, shard.examples, shard.size, shard.crc32)
            key, languages, summary = manifest["key"], manifest["languages"], manifest["summary"]
            _expect(list, languages)
            _expect(str, key, *languages)
            _expect(int, summary["contexts"])
            if not any(shard.examples for listed in shards.values() for shard in listed):
                raise ValueError("it lists no example")
            for split, listed in shards.items():
                if sum(shard.examples for shard in listed) != summary["examples"][split]:
                    raise ValueError(f"the shards of {split} do not add up to its examples")
            versions.checked(summary.get("language_versions", {}), path / MANIFEST)
            extraction = Extraction(**manifest["extraction"])
            reader, archives, warnings = (manifest[n] for n in ("reader", "archives", "warnings"))
            _expect(list, warnings)
            _expect(str, reader, *warnings)
            _expect(int, *archives.values())
            origin = manifest["is_outdated"], reader, archives, warnings
            return cls(path, key, extraction, languages, shards, summary, *origin)

    @property
    def digest(self) -> str:
        """Of the shards. A stored run knows its data by this, so it must not change."""
        return hashlib.sha256(repr(self.shards).encode()).hexdigest()[:16]

    @property
    def language_versions(self) -> dict[str, int]:
        return dict.fromkeys(self.languages, 1) | dict(self.summary.get("language_versions", {}))

    def write_manifest(self) -> None:
        manifest = {
            "key": self.key,
            "extraction": dataclasses.asdict(self.extraction),
            "languages": self.languages,
            "reader": self.reader,
            "archives": self.archives,
            "warnings": self.warnings,
            "summary": self.summary,
            "shards": {
                split: [s._asdict() for s in shards] for split, shards in self.shards.items()
            },
        }
        storage.write_json(self.path / MANIFEST, migrations.DATASET_FORMAT, manifest)

    def size(self, split: str) -> int:
        return sum(shard.examples for shard in self.shards[split])

    def _shards_of(self, splits: tuple[str, ...]) -> list[Shard]:
        return [shard for split in splits or SPLITS for shard in self.shards[split]]

    def _damaged(self, shard: Shard, fault: object) -> Code2SeqError:
        advice = "delete it, and the dataset is built again" if is_cached(self.path) else _ADVICE
        return Code2SeqError(f"{self.path / shard.file}: damaged shard: {fault}; {advice}")

    def check_sizes(self, *splits: str) -> None:
        """Names the first shard that is missing or cut short, and reads none. Any other damage
        shows when the shard is read, as each record has a checksum."""
        for shard in self._shards_of(splits):
            path = self.path / shard.file
            if not path.is_file():
                raise self._damaged(shard, "it is missing")
            if (size := path.stat().st_size) != shard.size:
                raise self._damaged(shard, f"it has {size:,} bytes, not {shard.size:,}")

    def verify(self, *splits: str) -> None:
        """Reads the shards whole, and names the first that is missing, cut short or changed."""
        self.check_sizes(*splits)
        shards = self._shards_of(splits)
        with progress.bar("checking", total=len(shards), unit=" shards", delay=1) as bar:
            for shard in shards:
                if zlib.crc32((self.path / shard.file).read_bytes()) != shard.crc32:
                    raise self._damaged(shard, "its checksum is wrong")
                bar.update()

    def examples(self, split: str) -> Iterator[Example]:
        """The examples of a split, in their stored order."""
        return map(records.parse, self.serialized(split))

    def serialized(self, split: str) -> Iterator[bytes]:
        for shard in self.shards[split]:
            try:
                yield from records.read_serialized(self.path / shard.file)
            except (OSError, EOFError, zlib.error) as error:
                raise self._damaged(shard, error) from error

    def check_counts(self) -> None:
        _read_counts(self.path / COUNTS)

    def counts(self, jobs: int | None = None) -> counting.Counts:
        """How often each subtoken, target word, node, whole leaf and whole name is in training.

        Where the stored counts have private words, `jobs` workers count again. The result is kept
        in the cache, and the dataset stays as it is.
        """
        if counts := _read_counts(self.path / COUNTS):
            return counts
        kept = storage.cache_folder() / "counts" / f"{self.digest}.json"
        with contextlib.suppress(Code2SeqError):
            if counts := _read_counts(kept):
                return counts
        self.check_sizes("training")
        shards = [(self.path / shard.file, shard.examples) for shard in self.shards["training"]]
        with workers.pool(jobs) as pool:
            counts = counting.of_shards(shards, pool)
        storage.make_private(kept.parent)
        with contextlib.suppress(Code2SeqError):  # They are counted again the next time.
            write_counts(kept, counts)
        return counts
