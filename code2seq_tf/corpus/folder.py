"""Puts a new dataset into a folder, without replacing anything there that is not ours."""

import contextlib
import json
from collections.abc import Callable
from pathlib import Path

from code2seq_tf.corpus.dataset import COUNTS, MANIFEST, REPORT, SPLITS, Dataset, is_cached
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.migrations import DATASET_FORMAT
from code2seq_tf.support import outputs, storage
from code2seq_tf.support.progress import log

_KINDS = {
    MANIFEST: outputs.json_document("a dataset's manifest", "key", "extraction"),
    COUNTS: outputs.json_document("a dataset's word counts", "subtokens"),
    REPORT: outputs.json_lines("a dataset's report", "kind", "file", "reason"),
}


def _shards(folder: Path) -> list[Path]:
    patterns = (f"{split}-?????-of-?????.tfrecord.gz" for split in SPLITS)
    return [file for pattern in patterns for file in sorted(folder.glob(pattern))]


def _is_ours(folder: Path, name: str) -> bool:
    if not (folder / name).is_file():
        return False
    with (folder / name).open("rb") as stream:
        return _KINDS[name].matches(stream.read(4096))


def whole(folder: Path, is_wanted: Callable[[Dataset], bool]) -> Dataset | None:
    """The dataset in `folder`, if it is wanted and nothing in it is seen to be damaged.

    One in the cache is looked at whenever a command starts, so its shards are not read. Any other
    is looked at by `preprocess`, which must find all that it has to repair.
    """
    with contextlib.suppress(Code2SeqError):
        existing = Dataset.open(folder)
        if is_wanted(existing) and (folder / REPORT).is_file():
            if is_cached(folder):
                existing.check_sizes()
            else:
                existing.verify()
            existing.check_counts()
            return existing
    return None


def up_to_date(folder: Path, has_same_inputs: Callable[[Dataset], bool]) -> Dataset | None:
    """As `whole`, and it repeats the doubts that building the dataset raised."""
    if existing := whole(folder, has_same_inputs):
        log.info("Using the dataset at %s, which is up to date.", folder)
        for warning in existing.warnings:
            log.warning("%s", warning)
    return existing


def set_aside_at(folder: Path, digest: str) -> Path:
    """Where a cached dataset is kept once another release has built it again."""
    return folder.with_name(f"{folder.name}-{digest}")


def _set_aside(new: Dataset) -> None:
    """An unfinished run can go on only with its own examples, which this release cannot make."""
    old = whole(new.path, lambda old: old.reader != new.reader and old.digest != new.digest)
    if old is None or not old.size("training"):
        return
    aside = set_aside_at(old.path, old.digest)
    storage.make_private(aside)
    for file in [*_shards(old.path), *(old.path / name for name in (COUNTS, REPORT, MANIFEST))]:
        file.replace(aside / file.name)
    log.info("The older dataset is kept at %s. Delete it when no unfinished run needs it.", aside)


def check_replaceable(folder: Path) -> None:
    """Refuses a dataset of a newer format, and a user's own files that have a dataset's names.

    A manifest or word counts of ours show that the other files are ours too, damaged or not.
    """
    if not _is_ours(folder, MANIFEST) and not _is_ours(folder, COUNTS):
        for name, kind in _KINDS.items():
            outputs.check(folder / name, kind)
        if shards := _shards(folder):
            raise Code2SeqError(
                f"{shards[0]}: no manifest shows that code2seq wrote this file, so it was not "
                "replaced; choose another folder, or delete it first"
            )
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (FileNotFoundError, ValueError, RecursionError):
        return
    if manifest:
        storage.checked(folder / MANIFEST, manifest, DATASET_FORMAT)


def install(new: Path, dataset: Dataset) -> None:
    """Moves its files from `new` into the dataset's folder, in place of any older dataset's.

    The old manifest is removed first and the new one is written last, so a half-replaced folder
    is never taken for a dataset. The counts move first, so it is still known to be ours.
    """
    if is_cached(dataset.path):
        _set_aside(dataset)
    (dataset.path / MANIFEST).unlink(missing_ok=True)
    (new / COUNTS).replace(dataset.path / COUNTS)
    for old in _shards(dataset.path):
        old.unlink()
    for file in [*_shards(new), new / REPORT]:
        file.replace(dataset.path / file.name)
    dataset.write_manifest()
