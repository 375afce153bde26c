"""Reads what a git work tree tracks and ignores from the repository's own files.

Git is not run. So the answer is the same where it is missing or refuses another owner's
repository, and no program that a repository's settings name can start.
"""

import contextlib
import functools
import io
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from code2seq_tf.support import git
from code2seq_tf.support.progress import log
from code2seq_tf.support.text import cause

if TYPE_CHECKING:  # Dulwich is imported only where there is a work tree, as that takes a while.
    from dulwich.config import Config


def _content(file: Path) -> bytes:
    """Nothing for a missing file, or for a pipe or a device, which may never end."""
    return file.read_bytes() if os.path.isfile(file) else b""


class _Patterns:
    """The lines of one ignore file. They are joined, as trying each on each file is too slow."""

    def __init__(self, content: bytes, ignores_case: bool) -> None:
        from dulwich import ignore, wildmatch

        self._lines = list(ignore.read_ignore_patterns(io.BytesIO(content)))
        of_names: list[bytes] = []
        of_paths: list[bytes] = []
        for number, line in reversed(list(enumerate(self._lines))):
            glob = line.removeprefix(b"!").removesuffix(b"/")
            with contextlib.suppress(wildmatch.MalformedPattern):  # It matches nothing in git.
                body = ignore.translate(b"/" + glob.removeprefix(b"/")).removeprefix(b"(?ms)")
                kind = b"d" if line.endswith(b"/") else b"[df]"
                choice = b"%s%s(?P<line%d>)" % (kind, body, number)
                (of_paths if b"/" in glob else of_names).append(choice)
        flags = re.DOTALL | (re.IGNORECASE if ignores_case else 0)
        self._names, self._paths = (
            re.compile(b"|".join(own), flags) for own in (of_names, of_paths)
        )

    def excludes(self, path: bytes, is_folder: bool) -> bool | None:
        """What the last line that matches says, or None if none does."""
        kind = b"d" if is_folder else b"f"
        found = self._names.match(kind + path.rpartition(b"/")[2]), self._paths.match(kind + path)
        numbers = [
            int(one.lastgroup.removeprefix("line")) for one in found if one and one.lastgroup
        ]
        return not self._lines[max(numbers)].startswith(b"!") if numbers else None


_patterns = functools.lru_cache(256)(_Patterns)


class WorkTree:
    def __init__(self, root: Path) -> None:
        self.root, self._own = root, root / ".git"
        if pointer := _content(self._own).removeprefix(b"gitdir:").strip():
            self._own = root / os.fsdecode(pointer)
        shared = _content(self._own / "commondir").strip()
        self.is_linked = bool(shared)  # as `git worktree add` makes one
        self._shared = self._own / os.fsdecode(shared)

    @functools.cached_property
    def _configs(self) -> "list[Config]":
        """The repository's settings, and then the user's and the system's."""
        from dulwich.config import ConfigFile, StackedConfig

        found: list[Config] = [ConfigFile()]
        with contextlib.suppress(OSError, ValueError):
            own = io.BytesIO(_content(self._shared / "config"))
            found = [ConfigFile.from_file(own, expand_includes=False)]
        with contextlib.suppress(OSError, ValueError):
            found += StackedConfig.default_backends()
        return found

    def _setting(self, section: str, name: str, is_own: bool = False) -> str:
        for config in self._configs[:1] if is_own else self._configs:
            with contextlib.suppress(KeyError):
                return os.fsdecode(config.get(section, name))
        return ""

    @property
    def hides_untracked(self) -> bool:
        return self._setting("status", "showUntrackedFiles", is_own=True) in ("no", "false")

    @functools.cached_property
    def _tracked(self) -> set[bytes]:
        """The files and the submodules in git's index, and the folders that lead to them."""
        from dulwich import index, object_format

        is_long = self._setting("extensions", "objectFormat", is_own=True) == "sha256"
        digests = object_format.SHA256 if is_long else object_format.SHA1
        found: set[bytes] = set()
        try:
            parts = [_content(self._own / "index")]
            # A split index names the file that has the rest of it by that file's digest.
            rests = self._own.glob("sharedindex.*")
            parts += [_content(one) for one in rests if bytes.fromhex(one.suffix[1:]) in parts[0]]
            for part in filter(None, parts):
                for entry in index.read_index(io.BytesIO(part), digests):
                    path = entry.name
                    while path and path not in found:
                        found.add(path)
                        path = path.rpartition(b"/")[0]
        except Exception as error:  # Dulwich has many ways to say that a file is damaged.
            log.warning("%s: cannot read what git tracks: %s", self._own / "index", cause(error))
        return found

    def tracks(self, path: bytes) -> bool:
        return path in self._tracked

    def patterns_in(self, file: Path) -> _Patterns | None:
        content = _content(file).removeprefix(b"\xef\xbb\xbf")
        if not content:
            return None
        return _patterns(content, self._setting("core", "ignoreCase").lower() == "true")

    def top(self) -> "Ignores":
        from dulwich.config import get_xdg_config_home_path

        users = self._setting("core", "excludesFile") or get_xdg_config_home_path("git", "ignore")
        rules = Ignores(self, b"")
        for file in (self.root / os.path.expanduser(users), self._shared / "info/exclude"):
            with contextlib.suppress(OSError):  # In a container, the home folder may be closed.
                rules = rules.with_file(file)
        return rules.with_file(self.root / ".gitignore")


class Ignores(NamedTuple):
    """Git's rules for the entries of one folder."""

    tree: WorkTree
    folder: bytes  # its path in the tree with a closing slash, or nothing at the top
    # The strongest first, each after the length of its own folder's path.
    patterns: tuple[tuple[int, _Patterns], ...] = ()
    is_excluded: bool = False  # whether a pattern names the folder, or one around it

    def with_file(self, file: Path) -> "Ignores":
        if found := self.tree.patterns_in(file):
            return self._replace(patterns=((len(self.folder), found), *self.patterns))
        return self

    def _excludes(self, name: str, is_folder: bool) -> bool:
        path = self.folder + os.fsencode(name)
        verdicts = (own.excludes(path[start:], is_folder) for start, own in self.patterns)
        return self.is_excluded or next((one for one in verdicts if one is not None), False)

    def tracks(self, name: str) -> bool:
        return self.tree.tracks(self.folder + os.fsencode(name))

    def ignores(self, name: str, is_folder: bool) -> bool:
        """No pattern holds for a tracked file, and a folder that has one must be entered."""
        return self._excludes(name, is_folder) and not self.tracks(name)

    def below(self, name: str) -> "Ignores":
        folder = self.folder + os.fsencode(name) + b"/"
        inner = self._replace(folder=folder, is_excluded=self._excludes(name, True))
        return inner.with_file(self.tree.root / os.fsdecode(folder) / ".gitignore")


def ignores_in(folder: Path) -> Ignores | None:
    """None outside git."""
    root = git.root_of(folder)
    if root is None:
        return None
    names = folder.resolve().relative_to(root).parts
    return functools.reduce(Ignores.below, names, WorkTree(root).top())


def is_ignored(path: Path) -> bool:
    path = path.resolve()
    rules = ignores_in(path.parent)
    return rules is not None and rules.ignores(path.name, path.is_dir())
