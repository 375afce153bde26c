"""Reads the methods that a user asks about, from files, folders, archives or standard input."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from code2seq_tf.config import Extraction
from code2seq_tf.errors import Code2SeqError, InputError
from code2seq_tf.extraction import contexts, examples, languages, sources
from code2seq_tf.extraction.contexts import Skip
from code2seq_tf.extraction.examples import Extracted
from code2seq_tf.extraction.paths import Paths
from code2seq_tf.extraction.sources import Entry, Source
from code2seq_tf.extraction.tree import Method
from code2seq_tf.support import text
from code2seq_tf.support.progress import log

STANDARD_INPUT = "-"
_ONLY_C2S = (
    "this model was trained on imported .c2s files, so it knows another parser's trees and "
    "cannot read source; give it .c2s files, or train on sources"
)
_QUIET = frozenset({"no_body", "build_output", "version_control", "not_a_file", "symlink_loop"})


class MethodReader:
    """Extracts as a model's training data was extracted.

    Args:
        known: The languages that may be read. Empty means `.c2s` files only.
        language: Overrides the extension of a file that is named, and filters a folder.
    """

    def __init__(self, settings: Extraction, known: Sequence[str], language: str | None) -> None:
        if language:
            languages.check(language)
        self._settings, self._known, self._language = settings, known, language
        self._failures: list[str] = []

    def text(self, source: str, file: str = "<string>") -> Iterator[Extracted]:
        source = text.decode(source.encode("utf-8", "replace"))
        try:
            yield from self._extract(source, file, self._checked(self._default_language()))
        except InputError as error:
            raise Code2SeqError(str(_skip(file, error))) from error

    def paths(self, paths: Iterable[str | Path]) -> Iterator[Extracted]:
        """A bad file inside a folder is a warning. One that was named is an error, at the end."""
        for path in paths:
            if path == STANDARD_INPUT:
                entry = Entry("<stdin>", ("",), 0, 0, lambda: sys.stdin.buffer)
                yield from self._file(entry, is_named=True)
            elif not Path(path).exists():
                self._failures.append(f"{text.printable(str(path))}: no such file or folder")
            else:
                is_named = not Path(path).is_dir() and not sources.is_archive(Path(path))
                for found in sources.entries(Source(Path(path))):
                    if isinstance(found, Entry):
                        yield from self._file(found, is_named)
                    elif found.reason not in _QUIET:
                        log.warning("%s", found)
        if self._failures:
            raise Code2SeqError("\n".join(self._failures))

    def _default_language(self) -> str:
        return self._language or next(iter(self._known), "java")

    def _checked(self, language: str | None) -> str:
        if not self._known:
            raise InputError("other_language", _ONLY_C2S)
        if language is None:
            raise InputError("not_source", "not a source file by its name; say --language")
        if language not in self._known:
            known = ", ".join(self._known)
            raise InputError("other_language", f"this is {language}; the model reads {known}")
        return language

    def _file(self, entry: Entry, is_named: bool) -> Iterator[Extracted]:
        language = languages.language_of(entry.name)
        is_piped = entry.name == "<stdin>"
        try:
            if entry.name.lower().endswith((".c2s", ".c2s.gz")) or (is_piped and not self._known):
                if not self._known:
                    yield from _c2s(entry)
                elif is_named:
                    raise InputError("not_source", "this model reads source, not .c2s files")
            elif is_named or (language in self._known and self._language in (None, language)):
                language = self._default_language() if is_piped else self._language or language
                language = self._checked(language)
                source = languages.load(language).decode(entry.read_source())
                yield from self._extract(source, entry.name, language)
            elif language and not self._known:
                raise Code2SeqError(f"{entry.name}: {_ONLY_C2S}")
        except InputError as error:
            if is_named:
                self._failures.append(str(_skip(entry.name, error)))
            elif error.reason not in _QUIET:
                log.warning("%s", _skip(entry.name, error))

    def _extract(self, source: str, file: str, language: str) -> Iterator[Extracted]:
        for result in examples.extract(source, file, language, self._settings):
            flaw = result if isinstance(result, Skip) else result.flaw
            is_notable = flaw and (flaw is result or flaw.reason == "syntax_error")
            if flaw and is_notable and flaw.reason not in _QUIET:
                log.warning("%s", flaw)
            if not isinstance(result, Skip):
                yield result._replace(source=source)


def _skip(file: str, error: InputError) -> Skip:
    return Skip("file", file, error.line, error.reason, error.detail)


def _c2s(entry: Entry) -> Iterator[Extracted]:
    try:
        with entry.open() as stream:
            for number, line in text.read_lines(stream):
                try:
                    example = contexts.parse_line(line, entry.name, number)
                except InputError as error:
                    log.warning("%s:%d: %s", entry.name, number, error)
                    continue
                yield Extracted(
                    example, Method(example.name, number, number, number), Paths([], [], []), None
                )
    except sources.READ_ERRORS as error:
        raise InputError("unreadable", f"cannot read: {text.cause(error)}") from error
