"""A stored dataset: its manifest, its shards and its word counts."""

import contextlib
import dataclasses
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from code2seq_tf import migrations
from code2seq_tf.config import Extraction
from code2seq_tf.corpus import records
from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.extraction.languages import versions
from code2seq_tf.support import storage

MANIFEST, COUNTS, REPORT = "manifest.json", "counts.json", "report.jsonl"
WORK_FOLDER = ".unfinished"
SPLITS = ("training", "validation", "test")
COUNTED = ("subtokens", "targets", "nodes", "leaves", "names")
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
            return cls(path, key, extraction, languages, shards, summary, manifest["is_outdated"])

    @property
    def language_versions(self) -> dict[str, int]:
        return dict.fromkeys(self.languages, 1) | dict(self.summary.get("language_versions", {}))

    def write_manifest(self) -> None:
        manifest = {
            "key": self.key,
            "extraction": dataclasses.asdict(self.extraction),
            "languages": self.languages,
            "summary": self.summary,
            "shards": {
                split: [s._asdict() for s in shards] for split, shards in self.shards.items()
            },
        }
        storage.write_json(self.path / MANIFEST, migrations.DATASET_FORMAT, manifest)

    def size(self, split: str) -> int:
        return sum(shard.examples for shard in self.shards[split])

    def verify(self, *splits: str) -> None:
        """Names the first shard that is missing, cut short or changed."""
        for shard in (shard for split in splits or SPLITS for shard in self.shards[split]):
            path = self.path / shard.file
            if not path.is_file():
                fault = "it is missing"
            elif (size := path.stat().st_size) != shard.size:
                fault = f"it has {size:,} bytes, not {shard.size:,}"
            elif zlib.crc32(path.read_bytes()) != shard.crc32:
                fault = "its checksum is wrong"
            else:
                continue
            raise Code2SeqError(f"{path}: damaged shard: {fault}; {_ADVICE}")

    def examples(self, split: str) -> Iterator[Example]:
        """The examples of a split, in their stored order."""
        return map(records.parse, self.serialized(split))

    def serialized(self, split: str) -> Iterator[bytes]:
        for shard in self.shards[split]:
            try:
                yield from records.read_serialized(self.path / shard.file)
            except (OSError, EOFError, zlib.error) as error:
                raise Code2SeqError(f"{self.path / shard.file}: damaged shard: {error}") from error

    def counts(self) -> dict[str, dict[str, int]]:
        """How often each subtoken, target word, node, whole leaf and whole name is in training."""
        with _reading(self.path / COUNTS) as counts:
            for kind in COUNTED:
                _expect(int, *counts[kind].values())
            return counts
