"""Says which project a path is in, and lists the files behind a command's paths."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from code2seq_tf.config import Extraction
from code2seq_tf.extraction import sources
from code2seq_tf.extraction.reading import MethodReader, Problem, SourceFile, SourceMethod
from code2seq_tf.project import store
from code2seq_tf.support import git, work_tree


class ProjectItem(NamedTuple):
    project: Path | None  # whose index keeps the file's records
    item: SourceFile | Problem | SourceMethod  # A `.c2s` file gives methods, and is not indexed.


def project_of(path: str | Path) -> Path | None:
    """The folder whose files, as `sources.entries` lists them, are the project of a path.

    It is the work tree that the path is a part of, or else the path itself if that is a folder.
    Nothing that an earlier command left has a say. The file need not exist, as an editor's may not.
    """
    path = Path(path).resolve()
    if path.is_dir():
        rules = sources.ignores_for(path)
    else:
        rules = None if work_tree.is_ignored(path) else work_tree.ignores_in(path.parent)
    if rules and not _is_only_around(rules):
        return rules.tree.root
    return path if path.is_dir() else None


def _is_only_around(rules: work_tree.Ignores) -> bool:
    """Whether a work tree only happens to lie around a folder, as one of dotfiles lies around all
    of a user's folders."""
    tree = rules.tree
    if Path(os.path.expanduser("~")).resolve().is_relative_to(tree.root):
        return True
    return tree.hides_untracked and bool(rules.folder) and not tree.tracks(rules.folder[:-1])


def index_for(path: str | Path) -> Path | None:
    """The folder whose index keeps a path's records. It may be one around the project that was
    indexed before, which saves work and changes no result, as a record is known by its content."""
    if not os.path.exists(path):
        return None
    path = Path(path).resolve()
    indexed = (one for one in (path, *path.parents) if os.path.exists(store.path_for(one)))
    return git.root_of(path) or next(indexed, path if path.is_dir() else None)


@dataclass(frozen=True)
class Selection:
    """Files, folders and archives."""

    paths: Sequence[str | Path]
    language: str | None = None
    encoding: str | None = None
    is_excluded: Callable[[str], bool] = lambda file: False
    left_out: Counter[str] = field(default_factory=Counter)  # what its walks have passed over

    def walk(self, settings: Extraction, known: Sequence[str]) -> Iterator[ProjectItem]:
        """The files in the `known` languages."""
        reader = MethodReader(
            settings, known, self.language, self.encoding, self.is_excluded, self.left_out
        )
        for path in self.paths:
            project = index_for(path)
            yield from (ProjectItem(project, item) for item in reader.open_or_read(path))
