"""Chooses what to review: the files that are not excluded or ignored, and what has changed."""

import dataclasses
import fnmatch
import itertools
import operator
import os
import re
from collections.abc import Sequence
from pathlib import Path, PurePath

from code2seq_tf.errors import InputError, UsageError
from code2seq_tf.extraction import languages, notebooks, reading, sources
from code2seq_tf.extraction.positions import SourceText
from code2seq_tf.extraction.reading import Problem, SourceFile
from code2seq_tf.extraction.tree import Method
from code2seq_tf.support import git, text
from code2seq_tf.tools.review.files import ParsedFile
from code2seq_tf.tools.review.reviewer import Reviewer

_PATCH = re.compile(r"^--- .*\n\+\+\+ .*\n@@ -\d", re.MULTILINE)
_PATCH_START = re.compile(r"\s*(?:diff |--- |Index: |commit [0-9a-f]|From [0-9a-f])")


def is_excluded(file: str, globs: Sequence[str]) -> bool:
    """Whether a glob matches a run of the path's parts, such as one folder or the file's name.

    The folders that the path shares with the working folder are no part of it.
    """
    whole = Path(os.path.abspath(file.replace("!", "/"))).parts
    shared = len(list(itertools.takewhile(bool, map(operator.eq, whole, Path.cwd().parts))))
    for glob in map(PurePath, globs):
        path = "/".join(whole if glob.is_absolute() else whole[shared:])
        pattern = "/".join(glob.parts)
        forms = pattern, pattern.replace("**/", "")  # `**/` may also stand for no folder
        if any(fnmatch.fnmatch(f"/{path}/", f"*/{form}/*") for form in forms if form):
            return True
    return False


class ReviewScope:
    """The files behind a command's PATHs, and with `revision` only those that changed since."""

    def __init__(
        self,
        reviewer: Reviewer,
        paths: Sequence[str],
        exclude: Sequence[str] = (),
        revision: str | None = None,
        language: str | None = None,
        encoding: str | None = None,
    ) -> None:
        self.files: list[SourceFile] = []
        self.problems: list[Problem] = []
        self._language, self._encoding = language, encoding
        self._exclude, self._is_diff = exclude, revision is not None
        self._changes: dict[Path, git.Earlier | None] = {}
        self._roots: set[Path] = set()
        self._wanted: set[str] = set()  # the changed sources, and the folders that lead to them
        self._seen: set[str] = set()
        # Where nothing was asked for, it is no fault to read nothing.
        self.is_empty = True
        reader = reviewer.reader(language, encoding, self._leaves_out)
        for path in paths:
            if revision is not None:
                self._ask_git(path, revision)
            if is_excluded(path, exclude):
                continue
            is_whole_folder = os.path.isdir(path) and not self._is_diff
            self.is_empty &= not is_whole_folder and not sources.is_archive(Path(path))
            if not self._is_diff or not os.path.exists(path) or _real(path) in self._wanted:
                for found in reader.open_paths([path]):
                    self._add(found)

    def _leaves_out(self, file: str) -> bool:
        if self._is_diff and _real(file) not in self._wanted:
            return True
        return is_excluded(file, self._exclude)

    def _add(self, found: SourceFile | Problem) -> None:
        if isinstance(found, Problem):
            # A hook is given every notebook, and one for R is no fault of the commit.
            is_foreign = found.reason == "other_language" and notebooks.is_notebook(found.file)
            self.is_empty &= is_foreign
            is_grave = found.reason == "unreadable" or not (is_foreign or self._is_diff)
            is_error = found.is_error and is_grave
            self.problems.append(dataclasses.replace(found, is_error=is_error))
            return
        self.is_empty = False
        if _PATCH_START.match(found.source.text) and _PATCH.search(found.source.text):
            message = "this is a diff, not source code; use --diff REV to review a change"
            self.problems.append(Problem(found.file, 0, 0, "diff", message, found.is_named))
        elif os.path.abspath(found.file) not in self._seen:
            self._seen.add(os.path.abspath(found.file))
            self.files.append(found)

    def _ask_git(self, named: str, revision: str) -> None:
        """Learns what has changed in the repository that holds a path."""
        path = Path(named)
        if named == reading.STANDARD_INPUT or sources.is_archive(path):
            raise UsageError(f"{named}: --diff takes only files and folders in a git repository")
        if not path.exists():
            return
        root = git.root_of(path)
        if root is None:
            raise UsageError(f"{named}: --diff needs a git repository, and this is not in one")
        if root not in self._roots:
            self._roots.add(root)
            changes = git.changes(root, git.shared_commit(root, revision))
            self._changes |= changes
            for file in changes:
                language = languages.language_of(file.name)
                if language and self._language in (None, language):
                    self._wanted.update(text.printable(str(one)) for one in (file, *file.parents))
        if self._language and not languages.language_of(named) and path.resolve() in self._changes:
            self._wanted.add(_real(named))  # such as a script without an extension

    def select(self, file: ParsedFile) -> list[Method]:
        """The file's methods, less those that it had before with the same code.

        Code is compared as trees, so a method that was only moved or laid out anew is unchanged.
        """
        path = file.opened.path
        kept = self._changes.get(path.resolve()) if path and self._is_diff else None
        if path is None or kept is None:
            return file.methods
        data = kept.content()
        try:
            earlier = text.decode(data, self._encoding or file.language.stated_encoding(data))
            if earlier and notebooks.is_notebook(path.name):
                earlier = notebooks.code(earlier)
        except InputError:
            return file.methods
        opened = dataclasses.replace(file.opened, source=SourceText(earlier, earlier))
        before = ParsedFile(opened, file.with_nameless)
        known = {_content(before, method) for method in before.methods}
        return [method for method in file.methods if _content(file, method) not in known]


def _real(file: str) -> str:
    return text.printable(os.path.realpath(file))


def _content(file: ParsedFile, method: Method) -> tuple[object, ...]:
    tree = method.tree
    return file.is_open_to_review(method), method.owner, *tree.labels, *tree.texts, *tree.parents
