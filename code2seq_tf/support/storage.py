"""Stored files carry a format version, and appear whole or not at all."""

import contextlib
import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.support.progress import log


def remove(path: Path) -> None:
    """Removes a file or a folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


@contextlib.contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Yields a temporary name for a file or a new folder, and renames it to `path` on success."""
    temporary = path.with_name(f".{path.name}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        remove(temporary)
        yield temporary
        for file in [temporary, *temporary.rglob("*")]:
            if file.is_file():
                with file.open("rb+") as stream:
                    os.fsync(stream.fileno())
        temporary.replace(path)
    except OSError as error:
        raise Code2SeqError(f"{path}: cannot write: {error.strerror or error}") from error
    finally:
        with contextlib.suppress(OSError):
            remove(temporary)


@contextlib.contextmanager
def exclusive(folder: Path, wait: bool = False) -> Iterator[None]:
    """Keeps a second process from writing to `folder`. The lock ends with its process."""
    from filelock import FileLock, Timeout  # slow to import, and `paths` has no need of it

    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        if not wait:
            raise Code2SeqError(f"{folder}: another code2seq process is writing there") from None
        log.info("Waiting for another code2seq process that is writing to %s.", folder)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def write_text(path: Path, text: str) -> None:
    with staged(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def write_json(path: Path, version: int, content: dict[str, Any]) -> None:
    document = {"format_version": version, **content}
    write_text(path, json.dumps(document, ensure_ascii=False, indent=1) + "\n")


def read_json(path: Path, version: int) -> dict[str, Any]:
    """Reads what `write_json` wrote, and refuses a format newer than `version`."""
    try:
        document = json.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise Code2SeqError(f"{path}: cannot read: {error.strerror}") from error
    except ValueError as error:
        raise Code2SeqError(f"{path}: damaged, not JSON: {error}") from error
    return checked(path, document, version)


def checked(path: Path, document: Any, version: int) -> dict[str, Any]:
    """The document without its format version, which must be `version` or older."""
    found = document.pop("format_version", None) if isinstance(document, dict) else None
    if not isinstance(found, int):
        raise Code2SeqError(f"{path}: no format_version, so code2seq did not write it")
    if found > version:
        raise Code2SeqError(
            f"{path}: format version {found} is newer than this code2seq reads ({version}); "
            "upgrade code2seq-tf"
        )
    return dict(document)


@contextlib.contextmanager
def fields_of(path: Path) -> Iterator[None]:
    """Turns a missing or mistyped field of a stored document into an error that names it."""
    try:
        yield
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise Code2SeqError(f"{path}: damaged, a field is missing or wrong: {error}") from error
