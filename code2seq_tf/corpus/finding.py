"""Turns the sources that a user named into a stream of files and items of work."""

import glob
import hashlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from code2seq_tf.corpus.splits import split_in_name
from code2seq_tf.corpus.tasks import Item
from code2seq_tf.corpus.texts import read_texts
from code2seq_tf.errors import Code2SeqError, InputError, UsageError
from code2seq_tf.extraction.contexts import Skip
from code2seq_tf.extraction.languages import language_of
from code2seq_tf.extraction.sources import READ_ERRORS, Entry, Source, entries, is_archive
from code2seq_tf.support import text

_TABLES = {
    "c2s": re.compile(r"(?<!\.dict)(?<!\.histo\.\w{3})(?<!\.histo\.node)\.c2s(\.gz)?$", re.I),
    "jsonl": re.compile(r"\.(jsonl|ndjson)(\.gz)?$", re.I),
}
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


def resolve(paths: Sequence[str | Path]) -> list[Source]:
    """Sources for paths, where `data/java-small` also stands for `data/java-small.*.c2s`."""
    found = []
    for path in dict.fromkeys(map(Path, paths)):
        files = [] if path.exists() else sorted(glob.glob(glob.escape(str(path)) + ".*c2s*"))
        files = [file for file in files if _TABLES["c2s"].search(file)]
        if not files and not path.exists():
            raise Code2SeqError(f"{text.printable(str(path))}: no such file or folder")
        found += [Source(Path(file)) for file in files] or [Source(path)]
    return found


def _table_form(name: str) -> str | None:
    return next((form for form, pattern in _TABLES.items() if pattern.search(name)), None)


def _is_alone(source: Source) -> bool:
    return not source.path.is_dir() and not is_archive(source.path)


def _form_of(source: Source) -> str | None:
    if (source.path / "dev/ref.txt").is_file() and (source.path / "dev/dev.txt").is_file():
        return "codenn"
    if _is_alone(source) and re.search(r"\.(txt|tsv|json)(\.gz)?$", source.path.name, re.I):
        return "jsonl" if ".json" in source.path.suffixes else "codenn"
    table = None
    for entry in entries(source):
        if isinstance(entry, Entry):
            if language_of(entry.name):
                return "source"
            table = table or _table_form(entry.name)
            if table == "c2s" and is_archive(source.path) and split_in_name(entry.route[-1]):
                break  # a published set, which is too large to read twice
    return table


def form_of(sources: Sequence[Source]) -> str:
    """ "source", "c2s", "jsonl" or "codenn". Source code in a folder outranks stray tables."""
    forms = {form: source for source in sources if (form := _form_of(source))}
    if len(forms) > 1:
        listed = " and ".join(f"{source.name} ({form})" for form, source in forms.items())
        raise UsageError(f"one dataset cannot mix {listed}")
    return next(iter(forms), "source")


def digest(sources: Sequence[Source], form: str, settings: str) -> str:
    """Changes when a setting, or the name, size or time of a file that is read, changes."""
    state = hashlib.sha256(settings.encode())
    for source in sources:
        state.update(repr((source.name, source.split)).encode())
        if not source.path.is_dir():
            status = source.path.stat()
            state.update(repr((status.st_size, status.st_mtime_ns)).encode())
            continue
        for entry in entries(source):
            if isinstance(entry, Skip):
                continue
            if form in ("codenn", _table_form(entry.name)) or language_of(entry.name):
                state.update(repr(entry[:4]).encode())
    return state.hexdigest()[:24]


def stream(
    sources: Sequence[Source], form: str, language: str | None
) -> Iterator[File | Item | Skip]:
    """Each file that is read, followed by its items; and each thing that is left out."""
    count = 0
    for number, source in enumerate(sources):
        is_codenn_folder = form == "codenn" and source.path.is_dir()
        for entry in entries(source):
            if isinstance(entry, Skip):
                yield entry
                continue
            count += 1
            below = "/".join(entry.route)
            file = File(count, entry.name, f"{number}:{source.stem}/{below}", source.split)
            if form == "source":
                yield from _source_file(entry, file, language)
            elif is_codenn_folder and below in _CODENN_FILES:
                yield from _codenn_file(entry, file._replace(split=_CODENN_FILES[below]), source)
            elif form == "codenn" and _is_alone(source):
                yield from _codenn_file(entry, file, source)
            elif _table_form(entry.name) == form or (form == "jsonl" and _is_alone(source)):
                yield from _table(entry, file._replace(split=split_in_name(entry.route[-1])), form)
            else:
                yield Skip("file", entry.name, 0, "not_source")


def _source_file(entry: Entry, file: File, only: str | None) -> Iterator[File | Item | Skip]:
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


def _table(entry: Entry, file: File, form: str) -> Iterator[File | Item | Skip]:
    yield file
    try:
        with entry.open() as content:
            for number, line in text.read_lines(content):
                yield Item(file.id, file.name, form, line.rstrip(" "), number)
    except (InputError, *READ_ERRORS) as error:
        raise Code2SeqError(f"{file.name}: cannot read: {text.cause(error)}") from error


def _codenn_file(entry: Entry, file: File, source: Source) -> Iterator[File | Item | Skip]:
    """`dev` and `eval` have references of their own, and their questions are not trained on."""
    path = source.path.joinpath(*entry.route) if source.path.is_dir() else source.path
    beside = path.with_name("ref.txt")
    has_references = path.stem in ("dev", "eval") and beside.is_file()
    references = read_texts(beside).by_id if has_references else {}
    held_out: set[str] = set()
    if file.split == "training":
        for held in source.path.glob("*/ref.txt"):
            held_out.update(read_texts(held).by_id)
    for item in _table(entry, file, "codenn"):
        if isinstance(item, Item):
            question = "".join(text.split_tabs(str(item.content))[1:2])
            if question in held_out:
                yield item.skip("held_out", "its question is in dev or eval")
                continue
            yield item._replace(references=tuple(references.get(question, ())))
        else:
            yield item
