"""What other files say about a method: whether it implements another, and which names are free."""

import contextlib
import functools
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from code2seq_tf.config import Extraction
from code2seq_tf.errors import InputError
from code2seq_tf.extraction import languages, treesitter
from code2seq_tf.extraction.reading import MethodReader, SourceFile
from code2seq_tf.extraction.tree import Method
from code2seq_tf.project import walking
from code2seq_tf.project.naming.profiles import TYPE, TYPE_ARGUMENTS
from code2seq_tf.support import git
from code2seq_tf.tools.review.codebase import Codebase
from code2seq_tf.tools.review.files import ParsedFile

# Library types that ask for no method, or only for names that the language's table fixes.
_ASK_NOTHING = frozenset(
    """Object Serializable Cloneable RandomAccess Comparable Comparator Runnable Callable Closeable
    AutoCloseable Iterable Exception RuntimeException IDisposable IEquatable IComparable ABC
    Generic Protocol NamedTuple Enum object""".split()
)


class _Type(NamedTuple):
    names: frozenset[str]
    supertypes: list[str]


class FileCache:
    """What has been worked out about files. Each question about a file is answered once."""

    def __init__(self) -> None:
        self.open = functools.cache(_open)
        self.types_in = functools.cache(_types_in)
        self.beside = functools.cache(_files_beside)
        self.tracked = functools.cache(_tracked_by_stem)
        self.work_tree = functools.cache(Codebase)


class ReviewContext:
    """The files under review. For a supertype, it also looks beside them and in git's files."""

    def __init__(self, files: Iterable[SourceFile], cache: FileCache | None = None) -> None:
        self._own = dict.fromkeys(files)
        # An editor keeps `cache` from one edit to the next, so its buffers must stay out of it.
        self._own_cache, self._cache = FileCache(), cache or FileCache()
        self._declaring: dict[tuple[str, str], list[SourceFile]] = defaultdict(list)
        for file in self._own:
            for name in {match[1] for match in TYPE.finditer(file.source.text)}:
                self._declaring[file.language, name].append(file)
        self._inherited: dict[tuple[SourceFile, tuple[str, ...]], frozenset[str]] = {}
        self._in_interfaces = functools.cache(functools.partial(_names_in_interfaces, self._own))
        self._own_codebase = Codebase(files=self._own)

    def codebase(self, file: ParsedFile) -> Codebase:
        """The file's project, however little of that is under review, or else these files."""
        root = walking.project_of(file.opened.path) if file.opened.path else None
        return self._cache.work_tree(root) if root else self._own_codebase

    def inherited(self, file: ParsedFile, method: Method) -> frozenset[str]:
        """The names of the methods in those supertypes that are found, as a library's are not."""
        key = file.opened, tuple(method.scope.supertypes)
        if key not in self._inherited:
            self._inherited[key] = self._search(*key)
        return self._inherited[key]

    def is_free(self, file: ParsedFile, method: Method, name: str) -> bool:
        """Whether the method could take this name, which its class must not have or inherit."""
        return file.is_free(method, name, self.inherited(file, method))

    def implements(self, file: ParsedFile, method: Method) -> bool:
        """Whether a supertype declares a method of this name."""
        if file.language.has_implicit_interfaces and method.is_member and method.has_body:
            folder = os.path.dirname(file.opened.file)
            if method.name in self._in_interfaces(folder, file.opened.language):
                return True
        return _can_override(file, method) and method.name in self.inherited(file, method)

    def _search(self, start: SourceFile, supertypes: tuple[str, ...]) -> frozenset[str]:
        names: set[str] = set()
        seen = set(_ASK_NOTHING)
        pending = [(start, name) for name in supertypes]
        while pending:
            user, name = pending.pop()
            if name in seen:
                continue
            seen.add(name)
            for file in self._files_declaring(name, user):
                found = self._cache_for(file).types_in(file)[name]
                names |= found.names
                pending += [(file, supertype) for supertype in found.supertypes]
        return frozenset(names)

    def _files_declaring(self, name: str, user: SourceFile) -> list[SourceFile]:
        """Imports are not resolved, so every type of that name counts."""
        files = self._declaring.get((user.language, name)) or self._likely_files(name, user)
        return [file for file in files if name in self._cache_for(file).types_in(file)]

    def _likely_files(self, name: str, user: SourceFile) -> Iterator[SourceFile]:
        """The user itself, and files named after the type or in a line that mentions it."""
        if any(match[1] == name for match in TYPE.finditer(user.source.text)):
            yield user
        if user.path is None or not name:
            return
        stems = {name}
        if not languages.load(user.language).names_files_after_types:
            lines = (line for line in user.source.lines if name in line)
            stems.update(re.findall(r"\w+", " ".join(lines)))
        root = git.root_of(user.path)
        paths = [path for path in self._cache.beside(user.path.parent) if path.stem in stems]
        if root:
            paths += [
                path for stem in sorted(stems) for path in self._cache.tracked(root).get(stem, [])
            ]
        for path in paths:
            file = self._cache.open(path)
            if file and file.language == user.language and name in file.source.text:
                yield file

    def _cache_for(self, file: SourceFile) -> FileCache:
        return self._own_cache if file in self._own else self._cache


def _open(path: Path) -> SourceFile | None:
    reader = MethodReader(Extraction(), list(languages.LANGUAGES), None)
    opened = reader.open_paths([path]) if path.is_file() else ()
    return next((file for file in opened if isinstance(file, SourceFile)), None)


def _can_override(file: ParsedFile, method: Method) -> bool:
    is_own = {"private", "static"} & set(file.language.modifiers(method))
    return bool(method.scope.supertypes) and not is_own


def _types_in(file: SourceFile) -> dict[str, _Type]:
    types = {}
    for match in TYPE.finditer(file.source.text):  # the parser shows only types with methods
        heading = TYPE_ARGUMENTS.sub("", TYPE_ARGUMENTS.sub("", match[2]))
        types[match[1]] = _Type(frozenset(), re.findall(r"\b[A-Z]\w*", heading))
    parsed = ParsedFile(file)
    for scope, methods in parsed.members.items():
        if methods[0].is_member and not scope.is_anonymous:
            known = types.get(methods[0].owner, _Type(frozenset(), []))
            shared = (one for one in methods if "private" not in parsed.language.modifiers(one))
            names = known.names.union(one.name for one in shared)
            types[methods[0].owner] = _Type(names, scope.supertypes or known.supertypes)
    return types


def _files_beside(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if languages.language_of(path.name))
    except OSError:
        return []


def _tracked_by_stem(root: Path) -> dict[str, list[Path]]:
    found = defaultdict(list)
    for path in git.tracked(root):
        if languages.language_of(path.name):
            found[path.stem].append(path)
    return found


def _names_in_interfaces(files: Iterable[SourceFile], folder: str, language: str) -> set[str]:
    """Of those files that are in one folder."""
    names = set[str]()
    for file in files:
        if file.language == language and os.path.dirname(file.file) == folder:
            with contextlib.suppress(InputError):
                found = treesitter.signatures(file.source.text, languages.load(language))
                names.update(one.name for one in found)
    return names
