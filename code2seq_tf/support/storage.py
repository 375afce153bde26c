"""Stored files carry a format version, and appear whole or not at all."""

import contextlib
import errno
import glob
import json
import os
import re
import shutil
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.support.progress import log

# A temporary file that has not changed for this long was left by a process that was killed.
ABANDONED_SECONDS = 24 * 3600
# From a stored document and its format version to the document as the code reads it today.
Upgrade = Callable[[dict[str, Any], int], dict[str, Any]]


class NewerFormatError(Code2SeqError):
    """The file is not damaged. A later release wrote it."""


class BusyError(Code2SeqError):
    """Another process is writing to the folder."""


def cache_folder() -> Path:
    if chosen := os.environ.get("CODE2SEQ_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "code2seq"


def make_private(folder: Path) -> None:
    """Makes a folder for the words of a user's code, or closes an existing one to other users.

    One that cannot be changed, as on a read-only disk, can still be read. A write then gives
    its own error.
    """
    with contextlib.suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder.chmod(0o700)


def remove(path: Path) -> None:
    """Removes a file or a folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


@contextlib.contextmanager
def _temporary(folder: Path, name: str) -> Iterator[Path]:
    """An unused name in `folder` that no other writer has. Whatever is left there is removed."""
    folder.mkdir(parents=True, exist_ok=True)
    prefix = f".{name[:48]}."  # a file's name has at most 255 bytes
    for old in folder.glob(f"{glob.escape(prefix)}{'[0-9a-f]' * 16}.tmp"):
        with contextlib.suppress(OSError):
            if time.time() - old.lstat().st_mtime > ABANDONED_SECONDS:
                remove(old)
    temporary = folder / f"{prefix}{os.urandom(8).hex()}.tmp"
    try:
        yield temporary
    finally:
        with contextlib.suppress(OSError):
            remove(temporary)


def _flush_to_disk(path: Path) -> None:
    for file in [path, *path.rglob("*")]:
        if file.is_file():
            with file.open("rb+") as stream:
                os.fsync(stream.fileno())


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise  # The reader has gone, which the commands treat as an ordinary end.
    except OSError as error:
        raise Code2SeqError(f"{path}: cannot write: {error.strerror or error}") from error


@contextlib.contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Yields a temporary name for a file or a new folder, and renames it to `path` on success.

    If the block raises, `path` stays as it was. A link stays a link and its target is replaced.
    A replaced file keeps its permissions. A device or a pipe is written to directly.
    """
    with _writing(path):
        if path.is_char_device() or path.is_fifo():
            yield path
            return
        target = Path(os.path.realpath(path))
        if target.is_symlink():
            raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))
        if target.is_dir() and any(target.iterdir()):
            raise Code2SeqError(f"{path}: cannot write: this is a folder; name a file")
        with _temporary(target.parent, target.name) as temporary:
            yield temporary
            _flush_to_disk(temporary)
            if target.is_file():
                shutil.copymode(target, temporary)
            temporary.replace(target)


@dataclass
class Version:
    """A numbered folder. `path` is temporary inside `staged_version`, and final after it."""

    path: Path


@contextlib.contextmanager
def staged_version(folder: Path) -> Iterator[Version]:
    """Yields a folder to fill, which then becomes the next numbered version under `folder`.

    The number is taken by the rename itself, which fails if another writer was there first.

        with staged_version(models) as version:
            write_text(version.path / "notes.txt", "...")
        print(version.path)  # models/3
    """
    with _writing(folder), _temporary(folder, "version") as temporary:
        temporary.mkdir()
        version = Version(temporary)
        yield version
        _flush_to_disk(temporary)
        while temporary.exists():
            numbers = [int(name) for name in os.listdir(folder) if re.fullmatch("[0-9]+", name)]
            version.path = folder / str(max(numbers, default=0) + 1)
            try:
                temporary.rename(version.path)
            except OSError:
                if not os.path.lexists(version.path):
                    raise


@contextlib.contextmanager
def exclusive(folder: Path, wait: bool = False) -> Iterator[None]:
    """Keeps a second process from writing to `folder`. The lock ends with its process."""
    from filelock import FileLock, Timeout  # slow to import, and `paths` has no need of it

    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / ".lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            if not wait:
                message = f"{folder}: another code2seq process is writing there"
                raise BusyError(message) from None
            log.info("Waiting for another code2seq process that is writing to %s.", folder)
            lock.acquire()
    try:
        yield
    finally:
        lock.release()


def write_text(path: Path, text: str) -> None:
    with staged(path) as temporary:
        # A lone surrogate, as in a file name that is not UTF-8, is written as its JSON escape.
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace")


def write_json(path: Path, version: int, content: dict[str, Any]) -> None:
    document = {"format_version": version, **content}
    write_text(path, json.dumps(document, ensure_ascii=False, indent=1) + "\n")


def read_json(path: Path, version: int, upgrade: Upgrade | None = None) -> dict[str, Any]:
    """Reads what `write_json` wrote, and refuses a format newer than `version`."""
    try:
        document = json.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise Code2SeqError(f"{path}: cannot read: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise Code2SeqError(f"{path}: damaged, not JSON: {error}") from error
    return checked(path, document, version, upgrade)


def checked(
    path: Path, document: Any, version: int, upgrade: Upgrade | None = None
) -> dict[str, Any]:
    """The document without its format version, which must be `version` or older."""
    found = document.pop("format_version", None) if isinstance(document, dict) else None
    if not isinstance(found, int):
        raise Code2SeqError(f"{path}: no format_version, so code2seq did not write it")
    if found > version:
        raise NewerFormatError(
            f"{path}: format version {found} is newer than this code2seq reads ({version}); "
            "upgrade code2seq-tf"
        )
    with fields_of(path):
        return upgrade(document, found) if upgrade else dict(document)


@contextlib.contextmanager
def fields_of(path: Path) -> Iterator[None]:
    """Turns a missing or mistyped field of a stored document into an error that names it."""
    try:
        yield
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise Code2SeqError(f"{path}: damaged, a field is missing or wrong: {error}") from error


def nearest_existing(folder: Path) -> Path:
    """The folder, or the one in which it would be made."""
    return next(one for one in (folder, *folder.absolute().parents) if one.exists())
