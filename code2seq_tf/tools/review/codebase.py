"""The whole project around a method. Nothing is read until a rule asks."""

import contextlib
import functools
import itertools
import string
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from code2seq_tf.extraction import languages, subtokens
from code2seq_tf.extraction.reading import SourceFile
from code2seq_tf.project.refreshing import Indexed, RefreshLog
from code2seq_tf.project.walking import Selection
from code2seq_tf.support import git
from code2seq_tf.tools.search.catalogue import Catalogue, record_of

_KEPT = (string.ascii_letters + "_").encode()
_TO_SPACES = bytes(byte if byte in _KEPT else ord(" ") for byte in range(256))
_LONGEST = 80  # letters of an identifier; a longer run is data
_LARGEST = 500_000  # bytes of a file whose words count; a larger one is rarely written by hand


class Vocabulary:
    """The words of a project's source, which show how its authors spell.

    It counts different identifiers, so a slip stays rare however often its method is called.
    A word of a comment or of a string is an identifier too. No file is parsed.
    """

    def __init__(self, sources: Iterable[bytes]) -> None:
        self._sources = sources  # They are read at the first question.

    @functools.cached_property
    def _identifiers(self) -> set[tuple[str, ...]]:
        found: set[bytes] = set()
        for source in self._sources:
            found.update(source.translate(_TO_SPACES).split())
        return {subtokens.split_name(one.decode()) for one in found if len(one) <= _LONGEST}

    @functools.cached_property
    def words(self) -> Counter[str]:
        return Counter(itertools.chain.from_iterable(self._identifiers))

    @functools.cached_property
    def pairs(self) -> Counter[tuple[str, str]]:
        """Of words that follow each other."""
        return Counter(itertools.chain.from_iterable(map(itertools.pairwise, self._identifiers)))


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
        if self._root:
            catalogue = Catalogue.of(Selection([self._root]), RefreshLog())
        else:
            catalogue = Catalogue([Indexed(file, record_of(file)) for file in self._files])
        found: dict[str, set[str]] = defaultdict(set)
        for entry, is_test in zip(catalogue, catalogue.are_tests(), strict=True):
            if not is_test and not entry.is_override:
                found[entry.opened.language].add(entry.name)
        return found


def _tracked_sources(root: Path) -> Iterator[bytes]:
    for path in git.tracked(root):
        with contextlib.suppress(OSError):  # The review names such a file if it is to read it.
            is_source = languages.language_of(path.name) and path.is_file()
            if is_source and path.stat().st_size <= _LARGEST:
                yield path.read_bytes()
