"""Reads the methods that a user asks about, from documents, files, folders or archives."""

import functools
import io
import os
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from code2seq_tf.config import Extraction
from code2seq_tf.errors import Code2SeqError, InputError
from code2seq_tf.extraction import contexts, examples, languages, notebooks, sources, undocumented
from code2seq_tf.extraction.contexts import Example, Skip
from code2seq_tf.extraction.examples import Extracted
from code2seq_tf.extraction.paths import Paths
from code2seq_tf.extraction.positions import Range, SourceText
from code2seq_tf.extraction.sources import Entry, Source
from code2seq_tf.extraction.tree import Gap, Method, Parsed
from code2seq_tf.support import encodings, text
from code2seq_tf.support.progress import log

STANDARD_INPUT = "-"
_PIPED = "<stdin>"
_C2S_ENDINGS = (".c2s", ".c2s.gz")
_ROW = re.compile(rb"\s*\S+ [^\s,]*,[^\s,|]+\|[^\s,]+,\S*\s")
_ONLY_C2S = (
    "this model was trained on imported .c2s files, so it knows another parser's trees and "
    "cannot read source; give it .c2s files, or train on sources"
)
_QUIET = frozenset(
    {"no_body", "build_output", "version_control", "excluded", "not_a_file", "symlink_loop"}
)
_PLACE = re.compile(r"([^\n]+):(\d{1,18})")
_LINE_NUMBER = re.compile(r"(?<= line )\d+$")
# What `left_out` counts, each with a place for its plural's ending.
_LEFT_OUT = {
    "generated": "generated file{}",
    "minified": "minified file{}",
    "build_output": "file{} of build output",
    "packages": "folder{} of installed packages",
    "other_language": "file{} in other languages",
}


@dataclass(frozen=True)
class Document:
    """Source code in memory, such as an editor's buffer.

    >>> document = code2seq_tf.Document("def f(self): return self.size", "box.py")
    >>> [(method.file, method.name) for method in model.read(document)]
    [('box.py', 'f')]
    """

    text: str
    file: str = "<string>"
    language: str | None = None  # by default that of the file's extension, or the model's first


@dataclass(frozen=True)
class Problem:
    """Something that could not be read, or that was read with a fault."""

    file: str
    line: int  # 0 for the whole file
    column: int  # 0 where it is not known
    reason: str  # a key such as "syntax_error"
    message: str
    is_error: bool = False  # true when an input that was asked for by name failed

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.line else self.file
        return f"{place}: {self.message}"


@dataclass(frozen=True)
class SourceMethod:
    """A method that was read, and where it is in the file as that was saved."""

    file: str
    name: str  # empty for a snippet
    name_range: Range
    range: Range
    extracted: Extracted = field(repr=False)
    source: SourceText = field(repr=False)
    opened: "SourceFile | None" = field(default=None, repr=False, compare=False)
    # All methods of its file, if tree-sitter has parsed it.
    of_file: Sequence[Method] = field(default=(), repr=False, compare=False)

    @property
    def example(self) -> Example:
        return self.extracted.example

    @property
    def is_documented(self) -> bool:
        return bool(self.extracted.method.comment.strip())

    @property
    def needs_doc(self) -> bool:
        """Whether it lacks a doc comment that a reader would miss. Tests, local functions,
        callbacks and methods that inherit their docs need none."""
        if self.is_documented or {"override", "test"} & set(self.example.traits or ()):
            return False
        if self.opened is None or not self.name:
            return True
        exempt = undocumented.exempt(self.source.text, self.opened.language)
        return not self.opened.is_test_code and (self.example.line, self.name) not in exempt


class SourcePath(NamedTuple):
    """How a file was asked for, which tells what its project is."""

    path: Path  # the file itself, or a folder or an archive that holds it
    encoding: str | None = None


@dataclass(frozen=True)
class SourceFile:
    """A file that has been decoded, and not yet parsed."""

    file: str
    language: str
    source: SourceText = field(repr=False)
    path: Path | None = None  # None in an archive, or for standard input
    is_named: bool = True  # false for one that was found in a folder or an archive
    origin: SourcePath | None = None  # None for a document, and for standard input
    inode: tuple[int, int] | None = None  # as it was when the file was listed
    only_line: int | None = None  # if only the method that holds this line is wanted

    @functools.cached_property
    def is_test_code(self) -> bool:
        """The folder that the user named, and those above it, may have any name."""
        below = self.file.removeprefix(text.printable(str(self.origin.path))) if self.origin else ""
        folders = re.split(r"[/\\!]", below)[:-1]
        return languages.load(self.language).is_test_code(self.file, self.source.text, folders)

    @property
    def identity(self) -> object:
        """It is the same for a file and a link to it, also after the file has gone."""
        return self.inode or (os.path.realpath(self.path) if self.path else self.file)


T = TypeVar("T")
Reading = Iterator[SourceMethod | Problem]
Walked = SourceFile | SourceMethod | Problem  # a `.c2s` file gives its methods at once
_Walk = Iterator[Walked]


def without_problems(reading: Iterable[T | Problem], errors: list[Problem]) -> Iterator[T]:
    """The methods alone. Warnings go to the log, and errors are added to `errors`."""
    for found in reading:
        if not isinstance(found, Problem):
            yield found
        elif found.is_error:
            errors.append(found)
        else:
            log.warning("%s", found)


def place_of(path: str | Path) -> tuple[str, int] | None:
    """The two parts of `FILE:LINE`, unless a file has that very name."""
    place = _PLACE.fullmatch(str(path))
    if place is None or os.path.lexists(path):
        return None
    is_file = os.path.isfile(place[1]) or re.search(r"\.\w+$", place[1])
    return (place[1], int(place[2])) if is_file else None


def in_words(left_out: Counter[str]) -> str:
    """Such as "1 generated file, 2 files of build output"."""
    counts = ((left_out[reason], noun) for reason, noun in _LEFT_OUT.items())
    return ", ".join(f"{n:,} {noun.format('s' * (n > 1))}" for n, noun in counts if n)


def failure(errors: Iterable[Problem | str]) -> Code2SeqError:
    return Code2SeqError("\n".join(map(str, errors)))


def reported(reading: Iterable[T | Problem]) -> Iterator[T]:
    """The methods alone. Warnings go to the log, and errors are raised after the last method."""
    errors: list[Problem] = []
    yield from without_problems(reading, errors)
    if errors:
        raise failure(errors)


class MethodReader:
    """Extracts as a model's training data was extracted. One bad input never stops the rest.

    Args:
        known: The languages that may be read. Empty means `.c2s` files only.
        language: Overrides the extension of a file that is named, and filters a folder.
        encoding: That of files without a byte order mark. By default it is detected.
        leaves_out: Is given each file's or folder's name, and says whether to pass over it.
    """

    def __init__(
        self,
        settings: Extraction,
        known: Sequence[str],
        language: str | None,
        encoding: str | None = None,
        leaves_out: Callable[[str], bool] = lambda file: False,
        left_out: Counter[str] | None = None,
    ) -> None:
        if language:
            languages.check(language)
        if encoding:
            encodings.checked(encoding)
        # What it passes over in folders and archives by itself, by the reason.
        self.left_out = Counter[str]() if left_out is None else left_out
        self._settings, self._known = settings, known
        self._language, self._encoding = language, encoding
        self._leaves_out = leaves_out
        self._reads_rows = not known or settings.parser == "original"

    def read_document(self, document: Document) -> Reading:
        opened = self.open_document(document)
        if isinstance(opened, Problem):
            yield opened
        else:
            yield from self.read_file(opened)

    def open_document(self, document: Document) -> SourceFile | Problem:
        if document.language:
            languages.check(document.language)
        language = document.language or self._language or languages.language_of(document.file)
        data = document.text.encode("utf-8", "replace")
        try:
            if notebooks.is_notebook(document.file) and document.text.lstrip().startswith("{"):
                data = notebooks.code(document.text).encode("utf-8", "replace")
            source = SourceText(text.decode_as(data, encodings.Choice("utf-8")), data.decode())
            language = self._checked(language or self._default_language())
        except InputError as error:
            return _file_problem(document.file, error, is_error=True)
        return SourceFile(document.file, language, source)

    def read_paths(self, paths: Iterable[str | Path]) -> Reading:
        """A bad file inside a folder or an archive is a warning. One that was named is an error."""
        return self.read_walked(self.walk(paths))

    def read_walked(self, walked: Iterable[Walked]) -> Reading:
        for found in walked:
            yield from self.read_file(found) if isinstance(found, SourceFile) else [found]

    def walk(self, paths: Iterable[str | Path]) -> _Walk:
        """The first half of `read_paths`, which parses nothing."""
        for path in paths:
            before = self.left_out["build_output"]
            place = place_of(path)
            yield from self._at(*place) if place else self.open_or_read(path)
            if count := self.left_out["build_output"] - before:
                message = f"left out {in_words(Counter(build_output=count))}"
                yield Problem(text.printable(str(path)), 0, 0, "build_output", message)

    def open_paths(self, paths: Iterable[str | Path]) -> Iterator[SourceFile | Problem]:
        """The source files that `read_paths` would read, for a caller that needs them whole."""
        for path in paths:
            yield from (one for one in self.open_or_read(path) if not isinstance(one, SourceMethod))

    def open_or_read(self, path: str | Path) -> _Walk:
        """As `open_paths`, and with the methods of `.c2s` files, which have no source."""
        name = text.printable(str(path))
        try:
            yield from self._piped() if path == STANDARD_INPUT else self._source(Source(Path(path)))
        except InputError as error:
            yield _file_problem(name, error, is_error=True)
        except (Code2SeqError, OSError) as error:
            message = text.cause(error).removeprefix(f"{name}: ")
            yield Problem(name, 0, 0, "unreadable", message, is_error=True)

    def open_source(self, source: Source) -> Iterator[SourceFile]:
        """The files of a corpus's source, under the names that its examples have."""
        return (found for found in self._source(source) if isinstance(found, SourceFile))

    def read_file(self, opened: SourceFile) -> Reading:
        try:
            yield from self._extract(opened)
        except InputError as error:
            yield _file_problem(opened.file, error, is_error=opened.is_named)

    def _at(self, file: str, line: int) -> _Walk:
        if os.path.isdir(file) or sources.is_archive(Path(file)):
            name = text.printable(file)
            yield Problem(name, line, 0, "not_source", "only a source file has lines", True)
            return
        is_found = False
        for found in self.open_or_read(file):
            if not isinstance(found, SourceMethod) or found.range.line == line:
                is_found = True
                yield replace(found, only_line=line) if isinstance(found, SourceFile) else found
        if not is_found:
            yield _no_method(text.printable(file), line)

    def _piped(self) -> _Walk:
        if sys.stdin is None:
            raise InputError("unreadable", "standard input is closed")
        stream: Any = sys.stdin.buffer
        is_rows = not self._known
        if self._known and self._reads_rows:  # It may be either, so its start must tell.
            stream = io.BufferedReader(stream)
            is_rows = bool(_ROW.match(stream.peek()))
        entry = Entry(_PIPED, ("",), 0, 0, lambda: stream)
        return self._file(entry, is_named=True, is_rows=is_rows)

    def _source(self, source: Source) -> _Walk:
        path, origin = source.path, SourcePath(source.path, self._encoding)
        if not path.exists():
            raise InputError("unreadable", "no such file or folder")
        is_named = not path.is_dir() and not sources.is_archive(path)
        unread, has_rows = Counter[str](), False
        for found in sources.entries(source, self._leaves_out):
            if self._leaves_out(found.file if isinstance(found, Skip) else found.name):
                continue
            if isinstance(found, Skip):
                if found.reason not in _QUIET:
                    yield Problem(found.file, 0, 0, found.reason, found.detail)
                elif found.reason == "build_output" and found.kind == "file":  # in an archive
                    self.left_out["build_output"] += bool(languages.language_of(found.file))
                elif found.reason == "build_output" and not found.file.endswith("__pycache__"):
                    self.left_out["packages"] += 1
            else:
                has_rows |= found.name.lower().endswith(_C2S_ENDINGS)
                language = languages.any_language_of(found.name)
                if language and language not in self._known and not is_named:
                    unread[language] += 1
                for one in self._file(found, is_named):
                    yield replace(one, origin=origin) if isinstance(one, SourceFile) else one
        self.left_out["other_language"] += unread.total()
        if unread and not self._known and not has_rows:
            raise InputError("other_language", _ONLY_C2S)
        if unread and self._known and not self._language:
            counts = ", ".join(f"{count:,} {name}" for name, count in unread.most_common())
            message = f"left out files in other languages ({counts}); {self._what_is_read()}"
            yield Problem(text.printable(str(path)), 0, 0, "other_language", message)

    def _what_is_read(self) -> str:
        return f"the model reads {', '.join(self._known)}"

    def _default_language(self) -> str:
        return self._language or next(iter(self._known), languages.DEFAULT)

    def _checked(self, language: str | None) -> str:
        if not self._known:
            raise InputError("other_language", _ONLY_C2S)
        if language is None:
            advice = f"if it is one, say --language: {self._what_is_read()}"
            raise InputError("not_source", f"not a source file by its name; {advice}")
        if language not in self._known:
            raise InputError("other_language", f"this is {language}; {self._what_is_read()}")
        return language

    def _file(self, entry: Entry, is_named: bool, is_rows: bool = False) -> _Walk:
        language = languages.any_language_of(entry.name)
        is_piped = entry.name == _PIPED
        try:
            if is_rows or entry.name.lower().endswith(_C2S_ENDINGS):
                if self._reads_rows:
                    yield from _c2s(entry, self._encoding)
                elif is_named:
                    raise InputError("not_source", "this model reads source, not .c2s files")
            elif is_named or (language in self._known and self._language in (None, language)):
                language = self._default_language() if is_piped else self._language or language
                language = self._checked(language)
                yield from self._source_file(entry, language, is_named)
        except InputError as error:
            self.left_out["build_output"] += error.reason == "build_output"
            if is_named or error.reason not in _QUIET:
                yield _file_problem(entry.name, error, is_error=is_named)

    def _source_file(self, entry: Entry, language: str, is_named: bool) -> _Walk:
        data = entry.read_source()
        stated = self._encoding or languages.load(language).stated_encoding(data)
        choice = encodings.choose(data, stated)
        source = SourceText(text.decode_as(data, choice), data.decode(choice.codec, "replace"))
        if choice.note:
            yield Problem(entry.name, 0, 0, "encoding", choice.note)
        if entry.name == _PIPED and not self._language:
            found = next((one for one in self._known if _is_in(source.text, one)), None)
            if found != language and (found or self._settings.target != "caption"):
                language = found or language
                message = f"read as {language}; if it is in another language, say --language"
                yield Problem(entry.name, 0, 0, "language", message)
        yield SourceFile(entry.name, language, source, entry.path, is_named, inode=entry.inode)

    def _extract(self, opened: SourceFile) -> Reading:
        source, file, language = opened.source, opened.file, opened.language
        settings, parsed = self._settings, Parsed([])
        of_file: Sequence[Method] = ()
        if settings.target == "caption":
            results = examples.extract(source.text, file, language, settings)
        else:
            parsed = examples.parse(source.text, language, settings.parser)
            methods = list(parsed.methods)
            of_file = methods if settings.parser == "tree-sitter" else ()
            if opened.only_line is None:
                results = examples.extract_parsed(Parsed(methods), file, language, settings)
            elif one := self._extract_one(opened, opened.only_line, methods):
                results, parsed = iter([one]), Parsed([])
            else:
                results = iter(())
                yield _no_method(file, opened.only_line)
        for result in results:
            if isinstance(result, Skip):
                if result.reason not in _QUIET:
                    yield _placed(result, file, source, result.line)
                continue
            method, flaw = result.method, result.flaw
            # Of the flaws that only keep a method out of training, a user cares about one.
            if flaw and flaw.reason == "syntax_error":
                yield _placed(flaw, file, source, method.error_line, method.error_column)
            ranges = _name_range(method, source), _range(method, source)
            yield SourceMethod(file, method.name, *ranges, result, source, opened, of_file)
        yield from (_placed(gap, file, source, gap.line, gap.column) for gap in parsed.gaps)

    def _extract_one(
        self, opened: SourceFile, line: int, methods: list[Method]
    ) -> Extracted | None:
        """The innermost method that holds a line of the file as it was saved."""
        ranges = ((one, _range(one, opened.source)) for one in methods if one.tree.spans)
        around = [one for one, at in ranges if one.has_body and at.line <= line <= at.end_line]
        lines = {one.line for one in around[-1:]}
        results = examples.extract_parsed(
            Parsed(methods), opened.file, opened.language, self._settings, lines=lines
        )
        extracted = (one for one in results if isinstance(one, Extracted))
        return next((one for one in extracted if one.method is around[-1]), None)


def _no_method(file: str, line: int) -> Problem:
    return Problem(file, line, 0, "no_method", "no method with a body is at that line", True)


def _is_in(code: str, language: str) -> bool:
    """Whether the language's grammar takes the code as it is."""
    try:
        return not examples.parse(code, language, "tree-sitter", is_strict=True).error
    except InputError:  # It is refused again when it is read.
        return False


def _placed(
    fault: Skip | Gap, file: str, source: SourceText, line: int, column: int = 0
) -> Problem:
    """A fault of a parser's text, at its place in the file as that was saved."""
    place = source.place(source.offset(line, column)) if column else (source.saved_line(line), 0)
    message = _LINE_NUMBER.sub(lambda number: str(source.saved_line(int(number[0]))), fault.detail)
    return Problem(file, *place, fault.reason, message)


def _file_problem(file: str, error: InputError, is_error: bool) -> Problem:
    message = error.detail or error.reason.replace("_", " ")
    return Problem(file, error.line, 0, error.reason, message, is_error)


def _name_range(method: Method, source: SourceText) -> Range:
    start, end = method.tree.spans[method.name_leaf] if method.name_leaf >= 0 else (0, 0)
    if start < end:
        return source.range(start, end)
    # The parser gives lines but no offsets, or this is a snippet.
    call = rf"(?<![\w$@.]){re.escape(method.name)}(?=\s*(\(|$))"
    if method.name and (match := re.search(call, source.lines[method.line - 1])):
        return source.range(*(source.offset(method.line, index + 1) for index in match.span()))
    return Range(method.line, 1, method.line, 1)


def _range(method: Method, source: SourceText) -> Range:
    start, end = method.tree.spans[0]
    if start == end:  # whole lines, for a parser that gives no offsets
        last = min(method.last_line, len(source.lines))
        start = source.offset(method.first_line, 1)
        end = source.offset(last, len(source.lines[last - 1]) + 1)
    return source.range(start, end)


def _c2s(entry: Entry, encoding: str | None) -> Reading:
    no_source = SourceText("", "")
    try:
        with entry.open() as stream:
            for number, line in text.read_lines(stream, encoding, entry.name):
                try:
                    example = contexts.parse_line(line, entry.name, number)
                except InputError as error:
                    yield Problem(entry.name, number, 0, error.reason, error.detail)
                    continue
                method = Method(example.name, number, number, number)
                extracted = Extracted(example, method, Paths([], [], []), None)
                label = re.match(r"\s*(\S*)", line)
                start, end = label.span(1) if label else (0, 0)
                ranges = (
                    Range(number, start + 1, number, end + 1),
                    Range(number, 1, number, len(line) + 1),
                )
                yield SourceMethod(entry.name, example.name, *ranges, extracted, no_source)
    except sources.READ_ERRORS as error:
        raise InputError("unreadable", f"cannot read: {text.cause(error)}") from error
