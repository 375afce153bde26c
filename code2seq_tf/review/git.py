"""Asks git what it tracks, what it ignores, and what has changed."""

import os
import re
import subprocess
from pathlib import Path

from code2seq_tf.errors import Code2SeqError, UsageError

# Git sets these for a hook, and they would be wrong for a command that runs in another folder.
_HOOK_VARIABLES = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_PREFIX")


class GitError(Code2SeqError):
    """Git is missing, or it refused."""


def _run(folder: Path, *arguments: str) -> bytes:
    environment = {name: value for name, value in os.environ.items() if name not in _HOOK_VARIABLES}
    # A file monitor is a program that the repository's own settings name.
    command = ["git", "-C", str(folder), "-c", "core.fsmonitor=false", *arguments]
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, env=environment, check=False
        )
    except OSError as error:
        raise GitError(f"cannot run git: {error.strerror}") from error
    if done.returncode:
        cause = done.stderr.decode("utf-8", "replace").strip().partition("\n")[0]
        raise GitError(f"{folder}: git says: {cause.removeprefix('fatal: ')}")
    return done.stdout


def _names(folder: Path, command: str, *arguments: str) -> list[str]:
    return [os.fsdecode(name) for name in _run(folder, command, "-z", *arguments).split(b"\0")[:-1]]


def root_of(path: Path) -> Path | None:
    """The top folder of the work tree that holds the path."""
    path = path.resolve()
    return next((folder for folder in (path, *path.parents) if (folder / ".git").exists()), None)


def tracked(root: Path) -> list[Path]:
    try:
        return [root / name for name in _names(root, "ls-files")]
    except GitError:
        return []


def ignored(folder: Path) -> list[Path]:
    """The ignored files and folders below a folder. There are none if it is itself ignored."""
    if root_of(folder) is None:
        return []
    try:
        names = _names(folder, "ls-files", "-oi", "--exclude-standard", "--directory")
    except GitError:
        return []
    return [folder / name for name in names if name != "./"]


class Diff:
    """The work tree against the last commit that it shares with a revision."""

    def __init__(self, root: Path, revision: str) -> None:
        self._root = root
        start = re.sub(r"\.{2,3}(?:HEAD)?$", "", revision)
        _run(root, "rev-parse", "--git-dir")  # so that a refusal is not blamed on the revision
        try:
            verify = ("rev-parse", "--verify", "--end-of-options", f"{start}^{{commit}}")
            commit = _run(root, *verify).decode().strip()
        except GitError as error:
            raise UsageError(
                f"--diff: {revision!r} is not a commit in {root}; a shallow clone may have to "
                "fetch it first"
            ) from error
        try:
            self._base = _run(root, "merge-base", commit, "HEAD").decode().strip()
        except GitError:  # a shallow clone does not show where the two parted
            self._base = commit
        # Each changed file, with the name that it had before, or None if it is new.
        self.files: dict[Path, str | None] = {}
        fields = iter(_names(root, "diff", "--name-status", "-M", self._base, "--"))
        for status in fields:
            before = next(fields)
            now = next(fields) if status[0] in "RC" else before
            if status != "D":
                self.files[root / now] = None if status == "A" else before
        for name in _names(root, "ls-files", "--others", "--exclude-standard"):
            self.files[root / name] = None

    def earlier_content(self, file: Path) -> bytes:
        name = self.files[file]
        return _run(self._root, "cat-file", "blob", f"{self._base}:{name}") if name else b""
