"""What a file declares together with the files beside it, as those of a Go package do."""

import contextlib
import functools
import os
import posixpath
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from code2seq_tf.errors import Code2SeqError, InputError
from code2seq_tf.extraction import examples, languages, sources, treesitter
from code2seq_tf.extraction.languages.base import Language
from code2seq_tf.extraction.reading import SourceFile
from code2seq_tf.support import encodings
from code2seq_tf.support.text import decode_as

Declaration = tuple[str, str]  # the owner, which is empty for a package, and the name


class _DeclaringFile(NamedTuple):
    file: str  # its name in its folder
    whole: str  # as `Language.part_of` gives it
    declarations: list[Declaration]


def around(opened: SourceFile) -> Iterator[Declaration]:
    """Those of the file itself, and of the other parts of its package or its types."""
    language, text = languages.load(opened.language), opened.source.text
    if not language.declaration_query:
        return
    yield from _declarations(text, language)
    if whole := language.part_of(text):
        own = opened.path.name if opened.path else posixpath.basename(_member(opened.file))
        for part in _beside(opened, language):
            if part.whole == whole and part.file != own:
                yield from part.declarations


def _declarations(text: str, language: Language) -> list[Declaration]:
    try:
        matches = treesitter.matches(text, language, language.declaration_query)
    except InputError:
        return []
    return [language.declared(captures) for captures in matches]


def _part(file: str, data: bytes, language: Language) -> _DeclaringFile:
    text = decode_as(data, encodings.choose(data, language.stated_encoding(data)))
    whole = language.part_of(text)
    return _DeclaringFile(file, whole, _declarations(text, language) if whole else [])


def _beside(opened: SourceFile, language: Language) -> list[_DeclaringFile]:
    """A file that cannot be read is passed over, as nobody has asked about it."""
    found = []
    with contextlib.suppress(OSError, Code2SeqError):
        if opened.path:
            for path in opened.path.parent.iterdir():
                if languages.language_of(path.name) == language.name and path.is_file():
                    with contextlib.suppress(OSError, InputError):
                        found.append(_of_file(path, language, _stamp(path)))
        elif opened.origin:
            archive, folder = opened.origin.path, posixpath.dirname(_member(opened.file))
            found = _of_archive(archive, language, _stamp(archive)).get(folder, [])
    return found


def _stamp(path: Path) -> tuple[int, ...]:
    status = os.stat(path)
    return status.st_ino, status.st_size, status.st_mtime_ns


def _member(file: str) -> str:
    return file.rpartition("!")[2]


@functools.lru_cache(maxsize=4096)
def _of_file(path: Path, language: Language, stamp: object) -> _DeclaringFile:
    """`stamp` only tells one state of the file from another."""
    examples.check_size(path.stat().st_size)
    return _part(path.name, path.read_bytes(), language)


@functools.lru_cache(maxsize=2)
def _of_archive(path: Path, language: Language, stamp: object) -> dict[str, list[_DeclaringFile]]:
    """By folder. An archive can only be read from its start, so it is read once."""
    found = defaultdict(list)
    for entry in sources.entries(sources.Source(path)):
        if isinstance(entry, sources.Entry) and languages.language_of(entry.name) == language.name:
            folder, file = posixpath.split(_member(entry.name))
            with contextlib.suppress(InputError):
                found[folder].append(_part(file, entry.read_source(), language))
    return found
