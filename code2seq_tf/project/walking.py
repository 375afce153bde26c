"""Lists the files behind a command's paths, each with the project whose index it belongs to."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from code2seq_tf.config import Extraction
from code2seq_tf.extraction.reading import MethodReader, Problem, SourceFile, SourceMethod
from code2seq_tf.project import store
from code2seq_tf.support import git


class ProjectItem(NamedTuple):
    project: Path | None
    item: SourceFile | Problem | SourceMethod  # A `.c2s` file gives methods, and is not indexed.


def project_of(path: str | Path) -> Path | None:
    """The git work tree that holds a path, or else a folder around it that has an index, or else
    the path itself if it is a folder."""
    if not os.path.exists(path):
        return None
    path = Path(path).resolve()
    indexed = (one for one in (path, *path.parents) if os.path.exists(store.path_for(one)))
    return git.root_of(path) or next(indexed, path if path.is_dir() else None)


@dataclass(frozen=True)
class Selection:
    """Files, folders and archives, less what git ignores in the folders."""

    paths: Sequence[str | Path]
    language: str | None = None
    encoding: str | None = None
    is_excluded: Callable[[str], bool] = lambda file: False

    def walk(self, settings: Extraction, known: Sequence[str]) -> Iterator[ProjectItem]:
        """The files in the `known` languages."""
        ignored: set[str] = set()

        def leaves_out(file: str) -> bool:
            return file in ignored or self.is_excluded(file)

        reader = MethodReader(settings, known, self.language, self.encoding, leaves_out)
        for path in self.paths:
            ignored = set(map(str, git.ignored(Path(path)) if os.path.isdir(path) else ()))
            project = project_of(path)
            yield from (ProjectItem(project, item) for item in reader.open_or_read(path))
