"""Finds the new methods of a saved file that its project has, as `duplicates --diff` does."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from code2seq_tf.extraction.positions import Range, SourceText
from code2seq_tf.project import walking
from code2seq_tf.project.refreshing import RefreshLog
from code2seq_tf.support import git, text
from code2seq_tf.tools.review import Reviewer, scope
from code2seq_tf.tools.review.files import ParsedFile
from code2seq_tf.tools.search import duplicates
from code2seq_tf.tools.search.catalogue import Catalogue, IndexedMethod


class Repeat(NamedTuple):
    """A new method, and the one that it is most like."""

    method: IndexedMethod
    other: IndexedMethod
    similarity: float
    other_file: str  # as a path in the project


def find(path: Path, earlier: str, workspace: Path | None, exclude: Sequence[str]) -> list[Repeat]:
    """In a git work tree, a method is new if the last commit lacks it.

    Args:
        earlier: Outside a work tree, a method is new if this text lacks it.
        workspace: The project of a file that is in no work tree.
    """
    if scope.is_excluded(str(path), exclude):
        return []
    path, work_tree = path.resolve(), walking.project_of(path)
    is_tracked = bool(work_tree and git.root_of(path))
    changed = scope.ReviewScope(Reviewer(None), [str(path)], (), "HEAD" if is_tracked else None)
    starts, known = set(), b"" if is_tracked else _without_spaces(earlier.encode(errors="replace"))
    for opened in changed.files:
        for method in changed.select(ParsedFile(opened, with_nameless=True)):
            start, end = method.tree.spans[0]
            if _without_spaces(opened.source.data[start:end]) not in known:
                starts.add(start)
    if not starts:
        return []

    def is_new(method: IndexedMethod) -> bool:
        return method.start in starts and method.file == text.printable(str(path))

    root = work_tree or (workspace or path).resolve()
    selection = walking.Selection([root], is_excluded=lambda one: scope.is_excluded(one, exclude))
    catalogue = Catalogue.of(selection, RefreshLog())
    candidates = duplicates.Candidates(catalogue, duplicates.MIN_LINES, with_tests=False)
    return _repeats(duplicates.grouped(candidates, is_new), is_new, root)


def _repeats(
    groups: list[duplicates.DuplicateGroup], is_new: Callable[[IndexedMethod], bool], root: Path
) -> list[Repeat]:
    found: dict[IndexedMethod, Repeat] = {}
    for copy in (copy for group in groups for copy in group.copies):
        for one, other in ((copy.original, copy.method), (copy.method, copy.original)):
            if is_new(one) and one not in found:
                file = os.path.relpath(other.file, root if root.is_dir() else root.parent)
                found[one] = Repeat(one, other, copy.similarity, file)
    return list(found.values())


def _without_spaces(code: bytes) -> bytes:
    return b"".join(code.split())


def name_in(source: SourceText, method: IndexedMethod) -> Range | None:
    """Where a method's name is in a later text of its file. None if the method has changed."""
    saved = method.opened.source
    code = re.escape(saved.data[method.start : method.end])
    starts = [match.start() for match in re.finditer(code, source.data)]
    if not starts:
        return None
    line, column = source.place(min(starts, key=lambda start: abs(start - method.start)))
    down = method.line - method.first_line
    right = 0 if down else column - saved.place(method.start)[1]
    return Range(line + down, method.column + right, line + down, method.end_column + right)
