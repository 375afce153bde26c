"""Puts a new dataset into a folder, without replacing anything there that is not ours."""

import contextlib
import json
from collections.abc import Callable
from pathlib import Path

from code2seq_tf.corpus.dataset import COUNTS, MANIFEST, REPORT, SPLITS, Dataset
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


def up_to_date(folder: Path, has_same_inputs: Callable[[Dataset], bool]) -> Dataset | None:
    """The dataset in `folder`, if it was made from the same inputs and nothing in it is damaged."""
    with contextlib.suppress(Code2SeqError):
        existing = Dataset.open(folder)
        if has_same_inputs(existing) and (folder / REPORT).is_file():
            existing.verify()
            existing.counts()
            log.info("Using the dataset at %s, which is up to date.", folder)
            return existing
    return None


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
    """Moves the files in `new` into the dataset's folder, in place of any older dataset's.

    The old manifest is removed first and the new one is written last, so a half-replaced folder
    is never taken for a dataset. The counts move first, so it is still known to be ours.
    """
    (dataset.path / MANIFEST).unlink(missing_ok=True)
    (new / COUNTS).replace(dataset.path / COUNTS)
    for old in _shards(dataset.path):
        old.unlink()
    for file in new.iterdir():
        file.replace(dataset.path / file.name)
    dataset.write_manifest()
