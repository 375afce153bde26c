"""The whole project around a method. Nothing is read until a rule asks."""

import contextlib
import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from code2seq_tf.extraction import languages
from code2seq_tf.extraction.reading import SourceFile
from code2seq_tf.project.refresh_log import RefreshLog
from code2seq_tf.project.refreshing import Indexed
from code2seq_tf.project.walking import Selection
from code2seq_tf.support import git
from code2seq_tf.tools.review.vocabulary import Vocabulary
from code2seq_tf.tools.search.catalogue import Catalogue, record_of

_LARGEST = 500_000  # bytes of a file whose words count; a larger one is rarely written by hand


class Codebase:
    """A git work tree, or else some files."""

    def __init__(self, root: Path | None = None, files: Iterable[SourceFile] = ()) -> None:
        self._root, self._files = root, list(files)

    @functools.cached_property
    def vocabulary(self) -> Vocabulary:
        """It does without the index, whose first build would make `--diff` slow."""
        own = (file.source.data for file in self._files)
        return Vocabulary(_tracked_sources(self._root) if self._root else own)

    @functools.cached_property
    def names(self) -> dict[str, set[str]]:
        """The names of each language's methods, without tests and overrides."""
        found: dict[str, set[str]] = defaultdict(set)
        for entry, is_test in zip(self._catalogue, self._catalogue.are_tests(), strict=True):
            if not is_test and not entry.is_override:
                found[entry.opened.language].add(entry.name)
        return found

    @functools.cached_property
    def _catalogue(self) -> Catalogue:
        if self._root:
            return Catalogue.of(Selection([self._root]), RefreshLog())
        return Catalogue([Indexed(file, record_of(file)) for file in self._files])


def _tracked_sources(root: Path) -> Iterator[bytes]:
    for path in git.tracked(root):
        with contextlib.suppress(OSError):  # The review names such a file if it is to read it.
            is_source = languages.language_of(path.name) and path.is_file()
            if is_source and path.stat().st_size <= _LARGEST:
                yield path.read_bytes()
