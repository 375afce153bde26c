"""Gives a model, and with it the means to read the project around a method."""

import contextlib
import functools
import os
import threading
from pathlib import Path
from typing import NamedTuple

from code2seq_tf.config import Extraction
from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.extraction import languages, sources
from code2seq_tf.extraction.reading import SourceFile, SourcePath
from code2seq_tf.inference import predictor
from code2seq_tf.inference.predictor import Model
from code2seq_tf.project import walking
from code2seq_tf.project.naming import project, ranker
from code2seq_tf.project.naming.project import ProjectNames
from code2seq_tf.project.naming.ranker import Ranker
from code2seq_tf.project.refreshing import RefreshLog
from code2seq_tf.project.walking import Selection

_KEPT = 12  # projects in memory, of which each is in one language


class _Extent(NamedTuple):
    """Which files make up a project."""

    paths: tuple[Path, ...]
    language: str
    encoding: str | None

    def stamp(self) -> tuple[object, ...]:
        """It changes when a file does, and costs no more than a listing."""
        found: list[object] = []
        for path in self.paths:
            if not path.is_dir():
                with contextlib.suppress(FileNotFoundError):  # The others are still a project.
                    status = path.stat()
                    found.append((status.st_ino, status.st_size, status.st_mtime_ns))
                continue
            for entry in sources.entries(sources.Source(path)):
                if isinstance(entry, sources.Entry) and _is_in(entry.name, self.language):
                    found.append((entry.name, entry.size, entry.modified))
        return tuple(found)


class ProjectCache:
    """Finds the project that a file belongs to, and keeps it in memory while its files stay.

    It is `ranking.ProjectFinder`. Several threads may ask at once.
    """

    def __init__(self, ranker: Ranker) -> None:
        self._ranker, self._lock = ranker, threading.Lock()
        self._load = functools.lru_cache(_KEPT)(self._read)
        self.expire()

    def expire(self) -> None:
        self._extent = functools.cache(self._find)
        self._stamp = functools.lru_cache(_KEPT)(_Extent.stamp)

    def of(self, opened: SourceFile) -> ProjectNames | None:
        if opened.origin is None:
            return None
        with self._lock:
            try:
                extent = self._extent(opened.origin, opened.language)
                return self._load(extent, self._stamp(extent)) if extent.paths else None
            except (OSError, Code2SeqError):  # Its folder has gone, or cannot be listed.
                return None

    def _find(self, origin: SourcePath, language: str) -> _Extent:
        return _Extent(self._paths(origin.path, language), language, origin.encoding)

    def _paths(self, given: Path, language: str) -> tuple[Path, ...]:
        """An archive is a project, and a file that is in none has the files beside it."""
        if sources.is_archive(given):
            return (given,)
        path = given.resolve()
        if root := walking.project_of(path):
            return (root,)
        names = sorted(name for name in os.listdir(path.parent) if _is_in(name, language))
        beside = [path.parent / name for name in names if (path.parent / name).is_file()]
        return tuple(beside) if set(beside) - {path} else ()

    def _read(self, extent: _Extent, stamp: object) -> ProjectNames:
        """`stamp` only tells one state of the files from another."""
        found = Selection(extent.paths, None, extent.encoding).walk(Extraction(), [extent.language])
        files = (one for one in found if isinstance(one.item, SourceFile))
        return ProjectNames(project.files_of(project.refresh(files, RefreshLog())), self._ranker)


def _is_in(file: str, language: str) -> bool:
    return languages.any_language_of(file) == language


def load(
    model: str | Path | None = None,
    *,
    server: str | None = None,
    backend: str | None = None,
    target: str | None = None,
    project: bool | None = None,
) -> Model:
    """Finds a model. Its weights are loaded, or its server is called, when they are first needed.

    Args:
        model: A name under `models/`, a model's folder or a version's folder. By default, the
            newest bundled model. `bundled-1` is always the first, which reads only Java.
        server: A TF Serving REST address to predict with. The served model says how to extract
            for it.
        backend: `numpy` or `tensorflow`. By default NumPy, if it can run the model.
        target: `name` or `doc`. It chooses among the bundled models, and any other must have it.
        project: Whether a method in a file also gets names from its project's other files. By
            default it does with a model that has a ranker, as the newest bundled one has.

    >>> code2seq_tf.load(target="doc").blueprint.extraction.target
    'doc'
    """
    if server and project:
        raise UsageError("give --server or --project, not both: a server cannot weigh given names")
    loaded = predictor.load(model, server=server, backend=backend, target=target)
    if not server and (found := ranker.for_model(loaded, project)):
        loaded.projects = ProjectCache(found)
    return loaded
