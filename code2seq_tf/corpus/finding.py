"""Turns the sources that a user named into a stream of files and items of work."""

import hashlib
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from code2seq_tf.config import Corpus
from code2seq_tf.corpus import c2s, forms, pairs, tables
from code2seq_tf.corpus.forms import Input
from code2seq_tf.corpus.splits import split_in_name
from code2seq_tf.corpus.tasks import Item
from code2seq_tf.corpus.texts import read_texts
from code2seq_tf.errors import Code2SeqError, InputError
from code2seq_tf.extraction.contexts import Skip
from code2seq_tf.extraction.languages import is_format_1_source, language_of
from code2seq_tf.extraction.sources import READ_ERRORS, ArchiveError, Entry, Source
from code2seq_tf.support import text
from code2seq_tf.support.progress import log

_CODENN_FILES = {
    "train.txt": "training",
    "valid.txt": "training",
    "test.txt": "training",
    "dev/dev.txt": "validation",
    "eval/eval.txt": "test",
}


class File(NamedTuple):
    """A file that is read."""

    id: int
    name: str
    route: str  # the source's number and stem, then the path below it, joined by `/`
    split: str | None  # where the source or the file's name states one


class Digests(NamedTuple):
    dataset: str  # changes with a setting, or the name, size or time of a file that is read
    stream: str  # also changes when any other file comes or goes, which shifts the tasks


Part = File | Item | Skip


def digests(inputs: Sequence[Input], settings: str, only: str | None) -> Digests:
    read, listed = hashlib.sha256(settings.encode()), hashlib.sha256()
    for source, form in inputs:
        read.update(repr((source.name, source.split)).encode())
        if not source.path.is_dir():
            files = [source.path, tables.text_file_of(source.path) if form == "parallel" else None]
            for status in (file.stat() for file in files if file):
                read.update(repr((status.st_size, status.st_mtime_ns)).encode())
            continue
        reads_any_name = form in ("codenn", "table", "parallel")
        for entry in forms.entries(source):
            listed.update(repr(entry[:2]).encode())
            if isinstance(entry, Skip):
                continue
            has_the_form = form is not None and form == forms.named_form(entry.name)
            language = language_of(entry.name)
            is_read = form == "source" and language is not None and only in (None, language)
            if reads_any_name or has_the_form or is_read or is_format_1_source(entry.name):
                read.update(repr((entry.name, entry.route, entry.size, entry.modified)).encode())
    listed.update(read.digest())
    return Digests(read.hexdigest()[:24], listed.hexdigest()[:24])


def stream(inputs: Sequence[Input], corpus: Corpus) -> Iterator[Part]:
    """Each file that is read, followed by its items; and each thing that is left out."""
    ids = itertools.count(1)
    for number, (source, form) in enumerate(inputs):
        try:
            for entry in forms.entries(source):
                if isinstance(entry, Skip):
                    yield entry
                    continue
                route = f"{number}:{source.stem}/{'/'.join(entry.route)}"
                file = File(next(ids), entry.name, route, source.split)
                yield from _parts(entry, file, Input(source, form), corpus)
        except ArchiveError as error:
            # A named corpus, whose sources have labels, must be whole.
            if len(inputs) == 1 or source.label:
                raise
            yield Skip("file", source.name, 0, "unreadable", error.detail)


def _parts(entry: Entry, file: File, origin: Input, corpus: Corpus) -> Iterator[Part]:
    source, form = origin
    is_alone = entry.path == source.path
    split = _CODENN_FILES.get("/".join(entry.route))
    if form == "source":
        yield from _source_file(entry, file, corpus.language)
    elif form == "codenn" and is_alone:
        yield from _codenn_file(entry, file, source, corpus)
    elif form == "codenn" and split:
        yield from _codenn_file(entry, file._replace(split=split), source, corpus)
    elif form and _has_form(entry, form, is_alone, corpus):
        yield from _table(entry, file._replace(split=split_in_name(entry.route[-1])), form, corpus)
    elif not (form == "parallel" and entry.path and tables.code_file_of(entry.path)):
        hint = "not source code, .c2s rows, or pairs in a form that docs/pairs.md lists"
        yield Skip("file", entry.name, 0, "not_source", "" if form else hint)


def _has_form(entry: Entry, form: str, is_alone: bool, corpus: Corpus) -> bool:
    if form == "table":
        return is_alone or forms.is_table(entry, corpus)
    if form == "parallel":
        return forms.text_file_of(entry) is not None
    return form == forms.named_form(entry.name)


def _source_file(entry: Entry, file: File, only: str | None) -> Iterator[Part]:
    language = language_of(entry.name)
    if language is None or (only and language != only):
        yield Skip("file", entry.name, 0, "other_language" if language else "not_source")
        return
    try:
        content = entry.read_source()
    except InputError as error:
        yield Skip("file", entry.name, 0, error.reason, error.detail)
        return
    yield file
    yield Item(file.id, file.name, language, content)


def _table(entry: Entry, file: File, form: str, corpus: Corpus) -> Iterator[Part]:
    yield file
    item_form = form if form in ("c2s", "codenn") else "jsonl"
    try:
        for number, row in _rows(entry, form, corpus):
            if isinstance(row, InputError):
                yield Skip("method", file.name, number, row.reason, row.detail)
            else:
                yield Item(file.id, file.name, item_form, row.rstrip(" "), number)
    except (InputError, *READ_ERRORS) as error:
        raise Code2SeqError(f"{file.name}: cannot read: {text.cause(error)}") from error


def _rows(entry: Entry, form: str, corpus: Corpus) -> tables.Rows:
    head = forms.head(entry, corpus) if form in ("jsonl", "table") else []
    is_json = form == "jsonl" or any(line.lstrip().startswith(("{", "[")) for line in head)
    header = tables.find_header(head, corpus) if form == "table" else None
    with entry.open() as content:
        reading = content, corpus.encoding, entry.name
        if form == "parallel" and (other := forms.text_file_of(entry)):
            with other.open("rb") as texts:
                name = text.printable(str(other))
                sentences = text.all_lines(texts, corpus.encoding, name)
                yield from tables.parallel_rows(text.all_lines(*reading), sentences, name, corpus)
        elif header:
            yield from tables.delimited_rows(text.all_lines(*reading), header)
        elif is_json and tables.is_json_document(head, entry.name, corpus):
            yield from tables.json_rows(text.pieces(*reading), corpus)
        else:
            lines = text.read_lines(*reading)
            first = list(itertools.islice(lines, c2s.SAMPLE_ROWS))
            if form == "table" and first and not is_json:
                raise _no_header(first[0][1], corpus)
            if form == "c2s":
                for doubt in c2s.doubts([line for _, line in first]):
                    log.warning("%s: %s", entry.name, doubt)
            yield from itertools.chain(first, lines)


def _no_header(first_line: str, corpus: Corpus) -> InputError:
    code = corpus.code_field or pairs.CODE_FIELDS[0]
    return InputError(
        "missing_field",
        f"no header names the columns {code} and {corpus.text_field or 'text'}; the first line is "
        f"{first_line[:100]!r}. Add a header, or name its columns with --code_field and "
        "--text_field. Parallel files need names such as train.code and train.nl",
    )


def _codenn_file(entry: Entry, file: File, source: Source, corpus: Corpus) -> Iterator[Part]:
    """`dev` and `eval` have references of their own, and their questions are not trained on."""
    path = entry.path or source.path
    beside = path.with_name("ref.txt")
    has_references = path.stem in ("dev", "eval") and beside.is_file()
    references = read_texts(beside, encoding=corpus.encoding).by_id if has_references else {}
    held_out: set[str] = set()
    if file.split == "training":
        for held in source.path.glob("*/ref.txt"):
            held_out.update(read_texts(held, encoding=corpus.encoding).by_id)
    for part in _table(entry, file, "codenn", corpus):
        if not isinstance(part, Item):
            yield part
            continue
        fields = text.split_tabs(str(part.content))
        question = fields[1] if len(fields) > 1 else ""
        if question in held_out:
            yield part.skip("held_out", "its question is in dev or eval")
        else:
            yield part._replace(references=tuple(references.get(question, ())))
