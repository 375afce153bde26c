"""Lists the files in folders and archives, in a fixed order. Nothing is unpacked to disk."""

import contextlib
import fnmatch
import functools
import io
import lzma
import os
import re
import stat
import struct
import tarfile
import zipfile
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple

from code2seq_tf.errors import Code2SeqError, InputError
from code2seq_tf.extraction import languages, notebooks
from code2seq_tf.extraction.contexts import Skip
from code2seq_tf.extraction.examples import MAX_SOURCE_BYTES, check_size
from code2seq_tf.support import work_tree
from code2seq_tf.support.text import cause, decode, printable
from code2seq_tf.support.work_tree import Ignores, WorkTree

READ_ERRORS = (OSError, EOFError, tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
# What else `zipfile` and `tarfile` raise: for a name that is not UTF-8, an unknown version or
# method of compression, a password, or a size or an offset out of range.
_ARCHIVE_ERRORS = (*READ_ERRORS, ValueError, RuntimeError, OverflowError, MemoryError, struct.error)
_ARCHIVE = re.compile(r"\.(zip|jar|deb|tar|tgz|tbz2|txz|tar\.\w+)$", re.IGNORECASE)
_LEFT_OUT = {
    **dict.fromkeys((".git", ".hg", ".svn", ".bzr", "CVS"), "version_control"),
    **dict.fromkeys(
        ("node_modules", "__pycache__", "__MACOSX", ".gradle", ".tox", ".venv", "site-packages"),
        "build_output",
    ),
}


class ArchiveError(Code2SeqError):
    """An archive is damaged. The entries that came before the damage were whole."""

    def __init__(self, source: "Source", error: Exception) -> None:
        is_bad_name = isinstance(error, UnicodeDecodeError)
        fault = "a member's name is marked as UTF-8 and is not" if is_bad_name else cause(error)
        self.detail = f"cannot read the archive: {fault}"
        super().__init__(f"{printable(str(source.path))}: {self.detail}")


@dataclass(frozen=True)
class Source:
    """A file, folder or archive that the user named."""

    path: Path
    split: str | None = None
    label: str | None = None  # stands for the path in examples and reports
    excluded: frozenset[str] = frozenset()  # names of folders to leave out
    keeps_build_output: bool = False  # and every other folder, as the paper's sets do
    kept: tuple[str, ...] = ()  # patterns of the only folders to read in an archive

    @property
    def name(self) -> str:
        return self.label or printable(str(self.path))

    @property
    def stem(self) -> str:
        return printable(_ARCHIVE.sub("", Path(os.path.abspath(self.path)).name))


class Entry(NamedTuple):
    """A file in a source. One in an archive can be opened only until the next is listed."""

    name: str  # for the user: a path, or `archive!member`
    route: tuple[str, ...]  # the folders below the source, and the file's name
    size: int
    modified: int
    open: Callable[[], IO[bytes]]
    path: Path | None = None  # None in an archive
    keeps_build_output: bool = False
    inode: tuple[int, int] | None = None  # with its device, where the file system has them

    def read_source(self) -> bytes:
        """The bytes of a source file, or of a notebook's code. Raises `InputError` if it is to
        be left out."""
        is_notebook = notebooks.is_notebook(self.name)
        limit = notebooks.MAX_BYTES if is_notebook else MAX_SOURCE_BYTES
        check_size(self.size, limit)
        try:
            with self.open() as stream:
                data = stream.read(limit + 1)
        except _ARCHIVE_ERRORS as error:
            raise InputError("unreadable", f"cannot read: {cause(error)}") from error
        check_size(len(data), limit)
        if is_notebook:  # The byte order mark outranks a coding line and `--encoding`.
            data = notebooks.code(decode(data)).encode("utf-8-sig", "replace")
        if not self.keeps_build_output and (folder := self._build_folder(data)):
            raise InputError("build_output", f"in a folder of build output: {folder}")
        return data

    def _build_folder(self, data: bytes) -> str | None:
        """The folder of build output that this file is in, if any."""
        if ".ipynb_checkpoints" in self.route and notebooks.is_notebook(self.name):
            return ".ipynb_checkpoints"
        return languages.of_file(self.route[-1]).build_folder(self.route, data, self.path)


def is_archive(path: Path) -> bool:
    return bool(_ARCHIVE.search(path.name)) and path.is_file()


def entries(
    source: Source, leaves_out: Callable[[str], bool] = lambda name: False
) -> Iterator[Entry | Skip]:
    """Every file of a source, and every folder that is not entered. Every command gets its files
    from here, so all leave out the same. In a folder, what `leaves_out` refuses is not even
    looked at."""
    if not source.path.exists():
        raise Code2SeqError(f"{source.name}: no such file or folder")
    if source.path.is_dir():
        rules = None if source.keeps_build_output else ignores_for(source.path)
        yield from _folder(source, rules, leaves_out)
    elif not is_archive(source.path):
        yield _file(source, source.path, source.name, (source.path.name,), source.path.stat())
    else:
        members = _zip if source.path.suffix.lower() in (".zip", ".jar") else _tar
        try:
            for entry in members(source):
                folders = entry.route[:-1] if isinstance(entry, Entry) else ()
                reason = next(filter(None, (_left_out(source, name) for name in folders)), None)
                if folders and not _is_kept(source, folders):
                    reason = "excluded"
                yield Skip("file", entry[0], 0, reason) if reason else entry
        except _ARCHIVE_ERRORS as error:
            raise ArchiveError(source, error) from error


def ignores_for(folder: Path) -> Ignores | None:
    """Git's rules for a folder that the user named, or None if it is to be read whole.

    That is so outside git, and where the folder is no part of its work tree's code: git ignores
    it, or leaves no source file in it, as `data/*` or `*.jsonl` may. To name such a folder can
    only mean what it holds.
    """
    try:
        rules = work_tree.ignores_in(folder)
    except OSError as error:
        raise Code2SeqError(f"{error.filename}: cannot read: {cause(error)}") from error
    if rules is None or not rules.folder:
        return rules
    files = (one for one in _folder(Source(folder), rules) if isinstance(one, Entry))
    is_code = not rules.is_excluded and any(languages.language_of(one.name) for one in files)
    return rules if is_code else None


def _left_out(source: Source, folder: str) -> str | None:
    if folder in _LEFT_OUT and not source.keeps_build_output:
        return _LEFT_OUT[folder]
    return "excluded" if folder in source.excluded else None


def _is_kept(source: Source, folders: tuple[str, ...]) -> bool:
    route = "/".join(folders) + "/"
    return not source.kept or any(fnmatch.fnmatchcase(route, f"{one}/*") for one in source.kept)


def _file(
    source: Source, path: Path, name: str, route: tuple[str, ...], status: os.stat_result
) -> Entry:
    size, modified = status.st_size, status.st_mtime_ns
    keeps = source.keeps_build_output
    inode = (status.st_dev, status.st_ino) if status.st_ino else None
    return Entry(name, route, size, modified, lambda: path.open("rb"), path, keeps, inode)


def _folder(
    source: Source, top: Ignores | None, leaves_out: Callable[[str], bool] = lambda name: False
) -> Iterator[Entry | Skip]:
    entered: set[tuple[int, int]] = set()
    # Each path has the rules of the folder that lists it, and says whether it is a link. Links
    # wait until the end, so that a folder is read under its own name where it has one.
    pending = deque[tuple[Path, tuple[str, ...], Ignores | None, bool]]()
    pending.append((source.path, (), None, False))
    while pending:
        path, route, around, is_link = pending.pop()
        name = printable(os.path.join(source.label, *route) if source.label else str(path))
        if route and leaves_out(name):
            continue
        is_folder = os.path.isdir(path)
        kind = "folder" if is_folder else "file"
        try:
            if around and _is_ignored(path, is_folder, is_link, around):
                yield Skip(kind, name, 0, "excluded", "git ignores it")
                continue
            status = path.stat()
            if stat.S_ISREG(status.st_mode):
                yield _file(source, path, name, route, status)
            elif not stat.S_ISDIR(status.st_mode):
                yield Skip(kind, name, 0, "not_a_file")
            elif route and (reason := _left_out(source, path.name)):
                yield Skip(kind, name, 0, reason)
            elif route and not source.keeps_build_output and (path / "pyvenv.cfg").exists():
                yield Skip(kind, name, 0, "build_output", "a virtual environment")
            elif (status.st_dev, status.st_ino) in entered:
                yield Skip(kind, name, 0, "symlink_loop", "a link to a folder that is already read")
            elif around and _is_other_work_tree(path, around):
                detail = "left out, as it is another git work tree; name it to have it read"
                yield Skip(kind, name, 0, "other_work_tree", detail)
            else:
                entered.add((status.st_dev, status.st_ino))
                if route and languages.language_of(path.name):
                    yield Skip(kind, name, 0, "not_a_file", "a folder; the files in it are read")
                rules = top
                if route and not source.keeps_build_output:
                    rules = _ignores_inside(path, is_link, around)
                for child in sorted(os.scandir(path), key=lambda item: item.name, reverse=True):
                    add = pending.appendleft if child.is_symlink() else pending.append
                    below = (*route, printable(child.name))
                    add((path / child.name, below, rules, child.is_symlink()))
        except OSError as error:
            yield Skip(kind, name, 0, "unreadable", f"cannot read: {cause(error)}")


def _is_ignored(path: Path, is_folder: bool, is_link: bool, around: Ignores) -> bool:
    """To git a link is a file. It must not be a way to what its own work tree ignores."""
    if around.ignores(path.name, is_folder and not is_link):
        return True
    if not is_link or not os.path.exists(path):
        return False
    return around.tree.root in path.resolve().parents and work_tree.is_ignored(path)


def _is_other_work_tree(folder: Path, around: Ignores) -> bool:
    """A submodule is a part of the work tree that tracks it. `git add .` also tracks a linked
    work tree as one, but that is a second copy of the project."""
    if not (folder / ".git").exists():
        return False
    return WorkTree(folder).is_linked or not around.tracks(folder.name)


def _ignores_inside(folder: Path, is_link: bool, around: Ignores | None) -> Ignores | None:
    """Each repository has its own rules, also inside a folder that is read whole."""
    if is_link or (folder / ".git").exists():
        rules = work_tree.ignores_in(folder)
        return None if rules is None or rules.is_excluded else rules
    return around.below(folder.name) if around else None


def _member(source: Source, member: str, size: int, opener: Callable[[], IO[bytes]]) -> Entry:
    member = printable(member)
    route = tuple(part for part in re.split(r"[/\\]", member) if part not in ("", "."))
    name = f"{source.name}!{member}"
    return Entry(name, route or (member,), size, 0, opener, None, source.keeps_build_output)


def _open_in_zip(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    try:
        return archive.open(member)
    except _ARCHIVE_ERRORS as error:
        raise zipfile.BadZipFile(cause(error)) from error


def _zip(source: Source) -> Iterator[Entry | Skip]:
    with zipfile.ZipFile(source.path) as archive:
        for member in archive.infolist():
            if not member.filename.endswith("/"):
                opener = functools.partial(_open_in_zip, archive, member)
                yield _member(source, member.filename, member.file_size, opener)


def _open_tar(path: Path) -> tarfile.TarFile:
    """A Debian package is an `ar` file, in which one member is the tar file of its contents."""
    if path.suffix.lower() != ".deb":
        return tarfile.open(path)
    with path.open("rb") as package:
        if package.read(8) != b"!<arch>\n":
            raise ValueError("it is no Debian package")
        while header := package.read(60):
            size = int(header[48:58])
            if size < 0:
                break
            if header.startswith(b"data.tar"):
                return tarfile.open(fileobj=io.BytesIO(package.read(size)))
            package.seek(size + size % 2, os.SEEK_CUR)
    raise ValueError("the package has no contents")


def _tar(source: Source) -> Iterator[Entry | Skip]:
    # Members are met in order, so the compressed stream only ever moves forward.
    with _open_tar(source.path) as archive:
        while member := archive.next():
            archive.members.clear()  # type: ignore[attr-defined]  # or memory follows the archive
            if member.isfile():
                opener = functools.partial(archive.extractfile, member)
                yield _member(source, member.name, member.size, opener)  # type: ignore[arg-type]
            elif not member.isdir():
                yield Skip("file", f"{source.name}!{printable(member.name)}", 0, "not_a_file")
        # tarfile takes a cut or damaged header for the end. A real end is a block of zeros.
        with contextlib.closing(archive.fileobj) as stream:
            if stream.tell() - archive.offset < tarfile.BLOCKSIZE or stream.read(512).strip(b"\0"):
                raise EOFError("it is cut short or damaged")
            while stream.read(1 << 20):  # to the checksum
                pass
