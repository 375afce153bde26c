"""Finds the source code of a dataset's examples again, where it is still at hand."""

import contextlib
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from code2seq_tf.corpus import named
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.evaluation.material import Material
from code2seq_tf.extraction import examples, languages, sources
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.extraction.sources import Entry, Source
from code2seq_tf.support import storage
from code2seq_tf.support.text import decode

_STANDARD_LIBRARY = "python-stdlib"


class Excerpt(NamedTuple):
    first_line: int
    lines: list[str]


def _source_of(file: str) -> Source | None:
    """The file or the archive that an example's `file` names. A named corpus's is a label."""
    if Path(file).is_file():
        return Source(Path(file), label=file)
    if file.startswith(f"{_STANDARD_LIBRARY}/"):
        (library,) = named.sources(_STANDARD_LIBRARY, None, False, True)
        return Source(library.path / Path(file).relative_to(_STANDARD_LIBRARY), label=file)
    archive = file.partition("!")[0]
    for path in (Path(archive), storage.cache_folder() / "downloads" / archive):
        if sources.is_archive(path):
            return Source(path, label=archive)
    return None


def _entries(files: set[str]) -> Iterator[Entry]:
    """Those of the files that can be found. Each archive is read once."""
    places = set()
    for file in files:
        with contextlib.suppress(OSError, ValueError):  # Not every name is a valid path.
            places.add(_source_of(file))
    for source in filter(None, places):
        with contextlib.suppress(Code2SeqError):
            for entry in sources.entries(source):
                if isinstance(entry, Entry) and entry.name in files:
                    yield entry


def _excerpt(example: Example, text: str, parser: str) -> Excerpt | None:
    """None if the file has changed, so that the method is no longer where it was."""
    for method in examples.parse(text, example.language, parser).methods:
        length = method.last_line - method.first_line + 1
        if (method.line, method.name, length) == (example.line, example.name, example.length):
            lines = text.split("\n")[method.first_line - 1 : method.last_line]
            code = textwrap.dedent("\n".join(line.rstrip() for line in lines))
            return Excerpt(method.first_line, code.split("\n"))
    return None


def find(wanted: Sequence[Example], material: Material) -> list[Excerpt | None]:
    """The code of each example, or None for one whose source is gone or was never a method."""
    found: list[Excerpt | None] = [None] * len(wanted)
    methods = [(i, one) for i, one in enumerate(wanted) if languages.language_of(one.file)]
    for entry in _entries({example.file for _, example in methods}):
        with contextlib.suppress(Code2SeqError):
            data = entry.read_source()
            stated = material.encoding or languages.of_file(entry.name).stated_encoding(data)
            text = decode(data, stated, entry.name)
            for index, example in methods:
                if example.file == entry.name:
                    found[index] = _excerpt(example, text, material.datasets[0].extraction.parser)
    return found
