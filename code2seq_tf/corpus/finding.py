"""Turns the sources that a user named into a stream of files and items of work."""

import hashlib
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from code2seq_tf.config import Corpus
from code2seq_tf.corpus import forms, parallel, rows, tables
from code2seq_tf.corpus.forms import Input
from code2seq_tf.corpus.splits import split_in_name
from code2seq_tf.corpus.tasks import Item
from code2seq_tf.corpus.texts import read_texts
from code2seq_tf.errors import Code2SeqError, InputError
from code2seq_tf.extraction.contexts import Skip
from code2seq_tf.extraction.languages import language_of
from code2seq_tf.extraction.sources import READ_ERRORS, ArchiveError, Entry, Source
from code2seq_tf.support import progress, text
from code2seq_tf.support.progress import log

_CODENN_FILES = {
    "train.txt": "training",
    "valid.txt": "training",
    "test.txt": "training",
    "dev/dev.txt": "validation",
    "eval/eval.txt": "test",
}


class ListedFile(NamedTuple):
    """A file that is read."""

    id: int
    name: str
    route: str  # the source's number and stem, then the path below it, joined by `/`
    split: str | None  # where the source or the file's name states one


class Digests(NamedTuple):
    dataset: str  # changes with a setting, or the name, size or time of a file that is read
    stream: str  # also changes when any other file comes or goes, which shifts the tasks


Part = ListedFile | Item | Skip


def digests(inputs: Sequence[Input], settings: str, only: str | None) -> Digests:
    read, listed = hashlib.sha256(settings.encode()), hashlib.sha256()
    for source, form in inputs:
        read.update(repr((source.name, source.split)).encode())
        if not source.path.is_dir():
            texts = parallel.text_file_of(source.path) if form == "parallel" else None
            for status in (file.stat() for file in (source.path, texts) if file):
                # A named corpus's archive, which has a label, is the same wherever it is copied.
                modified = 0 if source.label else status.st_mtime_ns
                read.update(repr((status.st_size, modified)).encode())
            continue
        reads_any_name = form in ("c2s_text", "codenn", "table", "parallel")
        entries = forms.entries(source)
        for entry in progress.bar("listing", iterable=entries, unit=" files", delay=2):
            listed.update(repr(entry[:2]).encode())
            if isinstance(entry, Skip):
                continue
            has_the_form = form is not None and form == forms.named_form(entry.name)
            language = language_of(entry.name)
            is_read = form == "source" and language is not None and only in (None, language)
            if reads_any_name or has_the_form or is_read:
                read.update(repr((entry.name, entry.route, entry.size, entry.modified)).encode())
    listed.update(read.digest())
    return Digests(read.hexdigest()[:24], listed.hexdigest()[:24])


def stream(inputs: Sequence[Input], corpus: Corpus) -> Iterator[Part]:
    """Each file that is read, followed by its items; and each thing that is left out."""
    ids = itertools.count(1)
    for number, (source, form) in enumerate(inputs):
        has_warned = False
        try:
            for entry in forms.entries(source):
                if isinstance(entry, Skip):
                    yield entry
                    continue
                if not has_warned and (rivalry := _rivalry(entry, form, corpus)):
                    log.warning("%s: %s", source.name, rivalry)
                    has_warned = True
                route = f"{number}:{source.stem}/{'/'.join(entry.route)}"
                file = ListedFile(next(ids), entry.name, route, source.split)
                yield from _parts(entry, file, Input(source, form), corpus)
        except ArchiveError as error:
            # A named corpus, whose sources have labels, must be whole.
            if len(inputs) == 1 or source.label:
                raise
            yield Skip("file", source.name, 0, "unreadable", error.detail)


def _rivalry(entry: Entry, form: str | None, corpus: Corpus) -> str | None:
    """A warning for a source file among data, or for data that stands out among source files."""
    if form != "source" and language_of(entry.name):
        return f"read as data, so source files such as {entry.name} are left out"
    stands_out = len(entry.route) == 1 or split_in_name(entry.route[-1]) == "training"
    if form == "source" and stands_out and forms.form_of_file(entry, corpus) not in (form, None):
        return f"read as source code, so {entry.name} is left out; to read that, name it instead"
    return None


def _parts(entry: Entry, file: ListedFile, origin: Input, corpus: Corpus) -> Iterator[Part]:
    source, form = origin
    is_alone = entry.path == source.path
    split = _CODENN_FILES.get("/".join(entry.route))
    if form == "source":
        yield from _source_file(entry, file, corpus.language)
    elif form == "codenn" and is_alone:
        yield from _codenn_file(entry, file, source, corpus)
    elif form == "codenn" and split:
        yield from _codenn_file(entry, file._replace(split=split), source, corpus)
    elif form and (is_alone or form == forms.form_of_file(entry, corpus)):
        yield from _table(entry, file._replace(split=split_in_name(entry.route[-1])), form, corpus)
    elif not (form == "parallel" and entry.path and parallel.code_file_of(entry.path)):
        hint = "not source code, .c2s rows, or pairs in a form that docs/data.md lists"
        yield Skip("file", entry.name, 0, "not_source", "" if form else hint)


def _source_file(entry: Entry, file: ListedFile, only: str | None) -> Iterator[Part]:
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


def _table(entry: Entry, file: ListedFile, form: str, corpus: Corpus) -> Iterator[Part]:
    yield file
    item_form = form if form == "codenn" else forms.KINDS.get(form, "jsonl")
    try:
        for number, row in rows.read(entry, form, corpus):
            if isinstance(row, InputError):
                yield Skip("method", file.name, number, row.reason, row.detail)
            else:
                yield Item(file.id, file.name, item_form, row.rstrip(" "), number)
    except (InputError, *READ_ERRORS) as error:
        raise Code2SeqError(f"{file.name}: cannot read: {text.cause(error)}") from error


def _codenn_file(entry: Entry, file: ListedFile, source: Source, corpus: Corpus) -> Iterator[Part]:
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
        fields = tables.split_tabs(str(part.content))
        question = fields[1] if len(fields) > 1 else ""
        if question in held_out:
            yield part.skip("held_out", "its question is in dev or eval")
        else:
            yield part._replace(references=tuple(references.get(question, ())))
