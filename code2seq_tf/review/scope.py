"""Chooses what to review: the files that are not excluded or ignored, and what has changed."""

import dataclasses
import fnmatch
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePath

from code2seq_tf.errors import InputError, UsageError
from code2seq_tf.extraction import languages, notebooks, reading, sources
from code2seq_tf.extraction.positions import SourceText
from code2seq_tf.extraction.reading import Problem, SourceFile
from code2seq_tf.extraction.tree import Method
from code2seq_tf.review import git
from code2seq_tf.review.files import ParsedFile
from code2seq_tf.review.reviewer import Reviewer
from code2seq_tf.support import text

_PATCH = re.compile(r"^--- .*\n\+\+\+ .*\n@@ -\d", re.MULTILINE)
_PATCH_START = re.compile(r"\s*(?:diff |--- |Index: |commit [0-9a-f]|From [0-9a-f])")


def is_excluded(file: str, globs: Sequence[str]) -> bool:
    """Whether a glob matches a run of the path's parts, such as one folder or the file's name.

    The folders above the working folder are no part of a path that is below it.
    """
    whole = Path(os.path.abspath(file.replace("!", "/")))
    for glob in map(PurePath, globs):
        is_below = not glob.is_absolute() and whole.is_relative_to(Path.cwd())
        path = "/".join((whole.relative_to(Path.cwd()) if is_below else whole).parts)
        pattern = "/".join(glob.parts)
        forms = pattern, pattern.replace("**/", "")  # `**/` may also stand for no folder
        if any(fnmatch.fnmatch(f"/{path}/", f"*/{form}/*") for form in forms if form):
            return True
    return False


class Scope:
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
        self._diffs: dict[Path, git.Diff] = {}
        self._changed: dict[Path, tuple[git.Diff, Path]] = {}
        if revision is not None:
            paths = [file for path in paths for file in self._changed_files(path, revision)]
        paths = [path for path in paths if not is_excluded(path, exclude)]
        self.is_empty = not paths  # nothing was asked for, so it is no fault to read nothing
        seen: set[str] = set()
        for path in paths:
            ignored = set(git.ignored(Path(path))) if os.path.isdir(path) else set()

            def leaves_out(file: str, ignored: set[Path] = ignored) -> bool:
                if ignored and not ignored.isdisjoint([Path(file), *Path(file).parents]):
                    return True
                return bool(languages.language_of(file)) and is_excluded(file, exclude)

            for found in reviewer.reader(language, encoding, leaves_out).open_paths([path]):
                if isinstance(found, Problem):
                    is_error = found.is_error and revision is None
                    self.problems.append(dataclasses.replace(found, is_error=is_error))
                elif _PATCH_START.match(found.source.text) and _PATCH.search(found.source.text):
                    message = "this is a diff, not source code; use --diff REV to review a change"
                    self.problems.append(Problem(found.file, 0, 0, "diff", message, found.is_named))
                elif os.path.abspath(found.file) not in seen:
                    seen.add(os.path.abspath(found.file))
                    self.files.append(found)

    def _changed_files(self, named: str, revision: str) -> Iterable[str]:
        path = Path(named)
        if named == reading.STANDARD_INPUT or sources.is_archive(path):
            raise UsageError(f"{named}: --diff takes only files and folders in a git repository")
        if not path.exists():
            self.problems.append(Problem(named, 0, 0, "unreadable", "no such file or folder", True))
            return
        root = git.root_of(path)
        if root is None:
            raise UsageError(f"{named}: --diff needs a git repository, and this is not in one")
        if root not in self._diffs:
            self._diffs[root] = git.Diff(root, revision)
        diff, top = self._diffs[root], path.resolve()
        for file in sorted(diff.files):
            language = languages.language_of(file.name)
            is_source = language and self._language in (None, language)
            if is_source and file.is_relative_to(top) and file.is_file():
                shown = path / file.relative_to(top)
                self._changed[shown] = diff, file
                yield str(shown)

    def select(self, file: ParsedFile) -> list[Method]:
        """The file's methods, less those that it had before with the same code.

        Code is compared as trees, so a method that was only moved or laid out anew is unchanged.
        """
        if file.opened.path is None or file.opened.path not in self._changed:
            return file.methods
        diff, path = self._changed[file.opened.path]
        data = diff.earlier_content(path)
        try:
            earlier = text.decode(data, self._encoding or file.language.stated_encoding(data))
            if earlier and notebooks.is_notebook(path.name):
                earlier = notebooks.code(earlier)
        except InputError:
            return file.methods
        before = ParsedFile(dataclasses.replace(file.opened, source=SourceText(earlier, earlier)))
        known = {_content(before, method) for method in before.methods}
        return [method for method in file.methods if _content(file, method) not in known]


def _content(file: ParsedFile, method: Method) -> tuple[object, ...]:
    tree = method.tree
    return file.is_open_to_review(method), method.owner, *tree.labels, *tree.texts, *tree.parents
