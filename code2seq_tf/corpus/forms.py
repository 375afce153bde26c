"""Tells which form each source has: source code, `.c2s` rows, or pairs in one of their layouts."""

import glob
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from code2seq_tf.config import Corpus
from code2seq_tf.corpus import c2s, pairs, parallel, parquet, tables
from code2seq_tf.corpus.dataset import WORK_FOLDER
from code2seq_tf.corpus.splits import split_in_name
from code2seq_tf.errors import Code2SeqError, InputError, UsageError
from code2seq_tf.extraction import sources
from code2seq_tf.extraction.contexts import Skip
from code2seq_tf.extraction.languages import language_of
from code2seq_tf.extraction.sources import READ_ERRORS, ArchiveError, Entry, Source
from code2seq_tf.support import text

HEAD_LINES = 20  # a header may stand below a title
MAX_SCRIPTS = 20  # A folder with more source files is a project, whatever data it has.
KINDS = {"source": "source", "c2s": "c2s", "c2s_text": "c2s"}  # The other forms are pairs.
_NAMED_FORMS = {
    "c2s": re.compile(r"(?<!\.dict)(?<!\.histo\.\w{3})(?<!\.histo\.node)\.c2s(\.gz)?$", re.I),
    "jsonl": re.compile(r"\.(jsonl|ndjson)(\.gz)?$", re.I),
    "parquet": re.compile(r"\.(parquet|parq|pq)$", re.I),
}
_TABLE = re.compile(r"\.(json|csv|tsv|txt)(\.gz)?$", re.I)
_OF_A_DATASET = re.compile(
    r"\.lock|manifest\.json|counts\.json|report\.jsonl|\w+-\d{5}-of-\d{5}\.tfrecord\.gz"
)


class Input(NamedTuple):
    """A source and its form.

    The form is "source", or one of data: "c2s", "jsonl", "parquet" and "parallel" are known by
    their names, and "c2s_text", "codenn" and "table" by their content. It is None if there is
    nothing to read.
    """

    source: Source
    form: str | None


def resolve(paths: Sequence[str | Path]) -> list[Source]:
    """Sources for paths, where `data/java-small` also stands for `data/java-small.*.c2s`."""
    found: list[Path] = []
    for path in map(Path, paths):
        if path.is_file() and _may_be_parallel(path):
            found.append(parallel.code_file_of(path) or path)  # Parallel files are one source.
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
    """The form "c2s", "jsonl" or "parquet", where a file's name says so."""
    return next((form for form, pattern in _NAMED_FORMS.items() if pattern.search(name)), None)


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
            return list(itertools.islice(text.all_lines(content, corpus.encoding), HEAD_LINES))
    except (InputError, *READ_ERRORS):
        return []


def header_of(lines: list[str], corpus: Corpus) -> tables.Header | None:
    """The first line that names a column of code and a column of text."""
    return tables.find_header(lines, "\t,;|", lambda names: pairs.has_fields(names, corpus))


def _names_pairs(lines: list[str], corpus: Corpus) -> bool:
    """Whether the keys of JSON, or the names in a header, are those of code and of text."""
    keys = re.findall(r'"([^"\\]{1,80})"\s*:', "\n".join(lines)[:1_000_000])
    return pairs.has_fields(keys, corpus) or header_of(lines, corpus) is not None


def text_file_of(entry: Entry) -> Path | None:
    """The file of texts that goes with this one line by line, if this is a file of code."""
    if entry.path and _may_be_parallel(entry.path):
        return parallel.text_file_of(entry.path)
    return None


def _may_be_parallel(path: Path) -> bool:
    return not (named_form(path.name) or language_of(path.name) or sources.is_archive(path))


def form_of_file(entry: Entry, corpus: Corpus, is_alone: bool = False) -> str | None:
    """More is tried for a file that the user named alone than for one among others."""
    if language_of(entry.name):
        return "source"
    if form := named_form(entry.name):
        return form
    if text_file_of(entry) and (is_alone or head(entry, corpus)):
        return "parallel"
    has_table_name = _TABLE.search(entry.name)
    # A pipe can be read only once.
    is_file_alone = is_alone and entry.path and entry.path.is_file()
    lines = head(entry, corpus) if has_table_name or is_file_alone else []
    if _names_pairs(lines, corpus):
        return "table"
    if c2s.are_rows(lines):
        return "c2s_text"
    if not (is_alone and has_table_name):
        return None
    return "codenn" if any(re.match(r'"?\d+"?\t"?\d+"?\t', line) for line in lines) else "table"


def _form_of_folder(source: Source, corpus: Corpus) -> str | None:
    """Source files beside data are its scripts, unless they both outnumber and outweigh it."""
    if (source.path / "dev/ref.txt").is_file() and (source.path / "dev/dev.txt").is_file():
        return "codenn"
    found: list[str] = []
    source_files = source_bytes = data_files = data_bytes = 0
    is_parquet_data = False
    for entry in entries(source):
        if isinstance(entry, Skip) or not (form := form_of_file(entry, corpus)):
            continue
        found.append(form)
        if form == "source":
            if corpus.language in (None, language_of(entry.name)):
                source_files, source_bytes = source_files + 1, source_bytes + entry.size
            if source_files > MAX_SCRIPTS:
                return "source"
            continue
        has_split = split_in_name(entry.route[-1]) is not None
        if form == "c2s" and has_split and entry.path is None and not source_files:
            return "c2s"  # This is a published archive, which is too large to read twice.
        # JSON Lines may be a log, and a project's large table may list codes with descriptions.
        has_rows = form != "jsonl" or _names_pairs(head(entry, corpus), corpus)
        if form == "parquet":
            has_rows = pairs.has_fields(parquet.columns(entry), corpus)
            is_parquet_data |= has_rows or has_split
        data_files += has_rows or has_split
        data_bytes += entry.size if has_rows and (has_split or form != "table") else 0
    data = [form for form in found if form != "source"]
    if not data or (source_files > data_files and source_bytes >= data_bytes):
        return "source" if found else None
    # A telling name outranks a look at the content.
    ranks = {"c2s": 0, "jsonl": 0, "parquet": 1 if is_parquet_data else 3}
    return min(data, key=lambda form: ranks.get(form, 2))


def identify(found: Sequence[Source], corpus: Corpus) -> list[Input]:
    inputs = []
    for source in found:
        try:
            if source.path.is_dir() or sources.is_archive(source.path):
                inputs.append(Input(source, _form_of_folder(source, corpus)))
            else:
                (entry,) = entries(source)
                assert isinstance(entry, Entry)
                inputs.append(Input(source, form_of_file(entry, corpus, is_alone=True)))
        except ArchiveError:
            inputs.append(Input(source, None))  # The damage is reported when it is read.
    return inputs


def kind_of(inputs: Sequence[Input]) -> str:
    """One of "source", "c2s" and "pairs", which all the inputs must agree on."""
    kinds = {KINDS.get(form, "pairs"): source for source, form in inputs if form}
    if len(kinds) > 1:
        listed = " and ".join(f"{source.name} ({kind})" for kind, source in kinds.items())
        raise UsageError(f"one dataset cannot mix {listed}")
    return next(iter(kinds), "source")
