"""Tells which form each source has: source code, `.c2s` rows, or pairs in one of their layouts."""

import glob
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from code2seq_tf.config import Corpus
from code2seq_tf.corpus import pairs, tables
from code2seq_tf.corpus.dataset import WORK_FOLDER
from code2seq_tf.corpus.splits import split_in_name
from code2seq_tf.errors import Code2SeqError, InputError, UsageError
from code2seq_tf.extraction import sources
from code2seq_tf.extraction.contexts import Skip
from code2seq_tf.extraction.languages import is_format_1_source, language_of
from code2seq_tf.extraction.sources import READ_ERRORS, ArchiveError, Entry, Source
from code2seq_tf.support import text

_NAMED_FORMS = {
    "c2s": re.compile(r"(?<!\.dict)(?<!\.histo\.\w{3})(?<!\.histo\.node)\.c2s(\.gz)?$", re.I),
    "jsonl": re.compile(r"\.(jsonl|ndjson)(\.gz)?$", re.I),
}
_TABLE = re.compile(r"\.(json|csv|tsv|txt)(\.gz)?$", re.I)
_OF_A_DATASET = re.compile(
    r"\.lock|manifest\.json|counts\.json|report\.jsonl|\w+-\d{5}-of-\d{5}\.tfrecord\.gz"
)


class Input(NamedTuple):
    """A source and its form.

    The form is "source", "c2s", or for pairs "jsonl", "codenn", "parallel", or "table" for files
    that only their content shows to be pairs. It is None if there is nothing to read.
    """

    source: Source
    form: str | None


def resolve(paths: Sequence[str | Path]) -> list[Source]:
    """Sources for paths, where `data/java-small` also stands for `data/java-small.*.c2s`."""
    found: list[Path] = []
    for path in map(Path, paths):
        if path.is_file() and _may_be_parallel(path):
            found.append(tables.code_file_of(path) or path)  # Parallel files are one source.
        elif path.exists():
            found.append(path)
        else:
            files = sorted(glob.glob(glob.escape(str(path)) + ".*c2s*"))
            files = [file for file in files if named_form(file) == "c2s"]
            if not files:
                raise Code2SeqError(f"{text.printable(str(path))}: no such file or folder")
            found += map(Path, files)
    return [Source(path) for path in dict.fromkeys(found)]


def named_form(name: str) -> str | None:
    """The form "c2s" or "jsonl", where a file's name says so."""
    return next((form for form, pattern in _NAMED_FORMS.items() if pattern.search(name)), None)


def is_alone(source: Source) -> bool:
    return not source.path.is_dir() and not sources.is_archive(source.path)


def entries(source: Source) -> Iterator[Entry | Skip]:
    """A source's files, less those of a dataset that is kept or is being written among them."""
    for entry in sources.entries(source):
        if isinstance(entry, Entry) and entry.path and entry.path != source.path:
            if WORK_FOLDER in entry.route:
                continue
            if _OF_A_DATASET.fullmatch(entry.route[-1]) and entry.path.with_name(".lock").exists():
                continue
        yield entry


def head(entry: Entry, corpus: Corpus) -> list[str]:
    """The file's first lines, or none if it cannot be read as text."""
    try:
        with entry.open() as content:
            lines = text.all_lines(content, corpus.encoding, name=None)
            return list(itertools.islice(lines, tables.HEAD_LINES))
    except (InputError, *READ_ERRORS):
        return []


def is_table(entry: Entry, corpus: Corpus) -> bool:
    """Whether a JSON, CSV or TSV file among others has fields of code and of text."""
    if not _TABLE.search(entry.name):
        return False
    lines = head(entry, corpus)
    keys = re.findall(r'"([^"\\]{1,80})"\s*:', "\n".join(lines)[:1_000_000])
    return pairs.has_fields(keys, corpus) or tables.find_header(lines, corpus) is not None


def text_file_of(entry: Entry) -> Path | None:
    """The file of texts that goes with this one line by line, if this is a file of code."""
    return tables.text_file_of(entry.path) if entry.path and _may_be_parallel(entry.path) else None


def _may_be_parallel(path: Path) -> bool:
    return not (named_form(path.name) or language_of(path.name) or sources.is_archive(path))


def _form_of_file(entry: Entry, corpus: Corpus) -> str | None:
    if language_of(entry.name):
        return "source"
    if form := named_form(entry.name):
        return form
    if text_file_of(entry):
        return "parallel"
    if not _TABLE.search(entry.name):
        return None
    is_codenn = any(re.match(r'"?\d+"?\t"?\d+"?\t', line) for line in head(entry, corpus))
    return "codenn" if is_codenn and not is_table(entry, corpus) else "table"


def _form_of_folder(source: Source, corpus: Corpus) -> str | None:
    """Source code outranks stray tables, and a telling name outranks a look at the content."""
    if (source.path / "dev/ref.txt").is_file() and (source.path / "dev/dev.txt").is_file():
        return "codenn"
    named, named_files, newer_sources = None, 0, 0
    for entry in entries(source):
        if isinstance(entry, Entry):
            if is_format_1_source(entry.name):
                return "source"
            if (language := language_of(entry.name)) and corpus.language in (None, language):
                newer_sources += 1
            elif form := named_form(entry.name):
                named, named_files = named or form, named_files + 1
            if named == "c2s" and entry.path is None and split_in_name(entry.route[-1]):
                break  # This is a published set, which is too large to read twice.
    if newer_sources > named_files:  # A notebook or a script beside the tables is not the corpus.
        return "source"
    if named:
        return named
    for entry in entries(source):
        if isinstance(entry, Entry) and text_file_of(entry):
            return "parallel"
        if isinstance(entry, Entry) and is_table(entry, corpus):
            return "table"
    return None


def identify(found: Sequence[Source], corpus: Corpus) -> list[Input]:
    inputs = []
    for source in found:
        try:
            if is_alone(source):
                (entry,) = entries(source)
                assert isinstance(entry, Entry)
                inputs.append(Input(source, _form_of_file(entry, corpus)))
            else:
                inputs.append(Input(source, _form_of_folder(source, corpus)))
        except ArchiveError:
            inputs.append(Input(source, None))  # The damage is reported when it is read.
    return inputs


def kind_of(inputs: Sequence[Input]) -> str:
    """One of "source", "c2s" and "pairs", which all the inputs must agree on."""
    kinds = {
        form if form in ("source", "c2s") else "pairs": source for source, form in inputs if form
    }
    if len(kinds) > 1:
        listed = " and ".join(f"{source.name} ({kind})" for kind, source in kinds.items())
        raise UsageError(f"one dataset cannot mix {listed}")
    return next(iter(kinds), "source")
