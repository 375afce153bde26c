"""Finds the code of a twin, which a suggestion knows only by its file and line."""

import functools
import os
import textwrap
from dataclasses import dataclass
from pathlib import Path

from code2seq_tf.config import Extraction
from code2seq_tf.errors import InputError
from code2seq_tf.extraction import examples, sources
from code2seq_tf.extraction.reading import MethodReader, SourceFile
from code2seq_tf.inference.results import Twin


@dataclass(frozen=True)
class TwinCode:
    first_line: int  # in the twin's file
    source: str  # without the indentation that all its lines share


def code_of(twin: Twin, asked: SourceFile | None) -> TwinCode | None:
    """`asked` is the file of the method that was named after the twin.

    None if the twin's file has gone or changed since the project was read.
    """
    if asked is None or asked.origin is None:
        return None
    origin = asked.origin
    path = origin.path if sources.is_archive(origin.path) else Path(twin.file)
    try:
        status = os.stat(path)
        stamp = status.st_ino, status.st_size, status.st_mtime_ns
        methods = _methods(path, twin.file, asked.language, origin.encoding, stamp)
    except (OSError, InputError):
        return None
    return methods.get((twin.line, twin.name))


@functools.lru_cache(maxsize=64)
def _methods(
    path: Path, file: str, language: str, encoding: str | None, stamp: object
) -> dict[tuple[int, str], TwinCode]:
    """By line and name. `path` is the file or its archive, and `stamp` tells its states apart."""
    reader = MethodReader(Extraction(), [language], None, encoding, lambda name: name != file)
    opened = next((one for one in reader.open_paths([path]) if isinstance(one, SourceFile)), None)
    if opened is None:
        return {}
    source, found = opened.source, {}
    for method in examples.parse(source.text, language, "tree-sitter").methods:
        if method.tree.spans:
            start, end = method.tree.spans[0]
            if source.data[source.line_start(start) : start].isspace():
                start = source.line_start(start)
            text = textwrap.dedent(source.data[start:end].decode("utf-8", "replace"))
            code = TwinCode(source.saved_line(method.first_line), text)
            found[source.saved_line(method.line), method.name] = code
    return found
