"""Asks git what it tracks and what has changed. No program that a repository names is run."""

import os
import re
import subprocess
from pathlib import Path
from typing import NamedTuple

from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.support.progress import log

# Git sets these for a hook, and they would be wrong for a command that runs in another folder.
_HOOK_VARIABLES = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_PREFIX")
_SUBMODULE = "160000"  # its mode in a tree
# What a plain clone has among its own settings. None of these names a program.
_PLAIN_SETTING = re.compile(
    r"core\.(repositoryformatversion|filemode|bare|logallrefupdates|ignorecase|precomposeunicode"
    r"|symlinks|worktree|autocrlf|sparsecheckout(cone)?)|gc\.auto|http\..*extraheader"
    r"|remote\..*\.(url|pushurl|fetch|tagopt|promisor|partialclonefilter)|submodule\..*(url|active)"
    r"|(branch|user|extensions|index|include|includeif|lfs|pull|push)\..*"
)


class GitError(Code2SeqError):
    """Git is missing, or it refused."""


def _run(folder: Path, *arguments: str) -> bytes:
    """Runs git without the file monitor, the hooks and the filters that its settings may name.

    A partial clone fetches what it lacks, and many settings can have that run a program. So it may
    fetch only if the repository's own settings are all plain ones.
    """
    environment = {name: value for name, value in os.environ.items() if name not in _HOOK_VARIABLES}
    listing = _call(folder, ["config", "-z", "--list", "--name-only", "--show-scope"], environment)
    fields = os.fsdecode(listing).split("\0")[:-1]
    off = ["core.fsmonitor=false", f"core.hooksPath={os.devnull}"]
    for scope, name in zip(fields[::2], fields[1::2], strict=True):
        if name.startswith("filter."):
            if "=" in name:  # `-c` would take the rest for the value.
                raise GitError(f"{folder}: git is not run, as {name!r} cannot be turned off")
            off.append(f"{name}=")
        if scope in ("local", "worktree") and not _PLAIN_SETTING.fullmatch(name):
            environment["GIT_ALLOW_PROTOCOL"] = "none"
    options = [part for setting in off for part in ("-c", setting)]
    return _call(folder, [*options, *arguments], environment)


def _call(folder: Path, arguments: list[str], environment: dict[str, str]) -> bytes:
    command = ["git", "-C", str(folder), *arguments]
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


class Earlier(NamedTuple):
    """Where git keeps what a file held before it changed."""

    root: Path
    blob: str

    def content(self) -> bytes:
        return _run(self.root, "cat-file", "blob", self.blob)


def _commit(root: Path, revision: str) -> str | None:
    try:
        found = _run(root, "rev-parse", "--verify", "--end-of-options", f"{revision}^{{commit}}")
    except GitError:
        return None
    return found.decode().strip()


def shared_commit(root: Path, revision: str) -> str | None:
    """The last commit that `HEAD` shares with a revision. There is none before the first commit."""
    _run(root, "rev-parse", "--git-dir")  # so that a refusal is not blamed on the revision
    commit = _commit(root, re.sub(r"\.{2,3}(?:HEAD)?$", "", revision))
    if commit is None:
        if revision == "HEAD":
            return None
        raise UsageError(
            f"--diff: {revision!r} is not a commit in {root}; a shallow clone may have to "
            "fetch it first"
        )
    try:
        return _run(root, "merge-base", commit, "HEAD").decode().strip()
    except GitError:
        log.warning(
            "--diff: no commit is shared with %s, so its tip is used, and what changed only there "
            "counts too. If this clone is too shallow, run `git fetch --unshallow`.",
            revision,
        )
        return commit


def changes(root: Path, base: str | None) -> dict[Path, Earlier | None]:
    """The files of a work tree and of its submodules that differ from a commit, or all without one.

    A file that is new has None.
    """
    new = _names(
        root, "ls-files", "--others", "--exclude-standard", *([] if base else ["--cached"])
    )
    files: dict[Path, Earlier | None] = dict.fromkeys(root / name for name in new)
    inner: dict[Path, str | None] = {path: None for path in files if (path / ".git").exists()}
    # To see whether a submodule is dirty, git would run itself there with that one's filters.
    raw = ("--raw", "--no-abbrev", "--ignore-submodules=dirty", "-M")
    for entry in _names(root, "ls-files", "--stage") if base else ():
        about, _, name = entry.partition("\t")
        if about.startswith(_SUBMODULE) and (root / name / ".git").exists():
            inner[root / name] = "HEAD"
    fields = iter(_names(root, "diff", *raw, base, "--") if base else ())
    for heading in fields:
        old_mode, mode, old, _, status = heading.removeprefix(":").split()
        before = next(fields)
        path = root / (next(fields) if status[0] in "RC" else before)
        if mode == _SUBMODULE:
            inner[path] = old if old_mode == _SUBMODULE else None
        elif status != "D":
            files[path] = None if status[0] in "ATU" else Earlier(root, old)
    for path, commit in inner.items():
        if path.is_symlink():  # It may lead back to this work tree.
            continue
        if (path / ".git").exists() and (commit is None or _commit(path, commit)):
            files |= changes(path, commit)
        else:
            log.warning(
                "%s: this submodule changed, and is not reviewed: it is not checked out, or it "
                "lacks its earlier commit",
                path,
            )
    return files
