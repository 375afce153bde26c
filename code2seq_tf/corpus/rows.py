"""Lists the rows of a file of data, whichever form it has.

A row of `.c2s` or of CodeNN comes out as its line, and any other as the text of one JSON object,
so that the workers read all pairs alike. A row that cannot be told apart from the others, or that
has bytes which do not fit the file's encoding, comes out as an `InputError`.
"""

import contextlib
import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from code2seq_tf.config import Corpus
from code2seq_tf.corpus import c2s, forms, marks, pairs, parallel, parquet, tables
from code2seq_tf.errors import InputError
from code2seq_tf.extraction.sources import Entry
from code2seq_tf.support import text
from code2seq_tf.support.progress import log

SAMPLE_ROWS = 100

Rows = Iterator[tuple[int, str | InputError]]  # each with the number of its first line


def read(entry: Entry, form: str, corpus: Corpus) -> Rows:
    """The rows, after a warning if the first ones are not what a model should learn from."""
    found = ((number, _as_written(row)) for number, row in _rows(entry, form, corpus))
    first = list(itertools.islice(found, SAMPLE_ROWS))
    sample = [row for _, row in first if isinstance(row, str)]
    for doubt in c2s.doubts(sample) if forms.KINDS.get(form) == "c2s" else _doubts(sample, corpus):
        log.warning("%s: %s", entry.name, doubt)
    return itertools.chain(first, found)


def _as_written(row: str | InputError) -> str | InputError:
    if isinstance(row, str) and text.MISFIT in row:
        return InputError("wrong_encoding", "some bytes do not fit the encoding; see --encoding")
    return row


def _doubts(sample: list[str], corpus: Corpus) -> Iterator[str]:
    found = []
    for row in sample:
        with contextlib.suppress(InputError):  # The worker reports it.
            found.append(pairs.parse_json(row, corpus))
    yield from marks.doubts([pair.code for pair in found])
    yield from marks.doubts([sentence for pair in found for sentence in pair.texts])


def _rows(entry: Entry, form: str, corpus: Corpus) -> Rows:
    if form == "parquet":
        yield from enumerate(map(_as_json, parquet.rows(entry, corpus)), 1)
        return
    head = forms.head(entry, corpus) if form in ("jsonl", "table") else []
    with entry.open() as content:
        reading = content, corpus.encoding, entry.name, text.MISFIT
        if form == "parallel" and (other := forms.text_file_of(entry)):
            yield from _parallel(text.all_lines(*reading), other, corpus)
        elif form == "table" and (header := forms.header_of(head, corpus)):
            for number, cells in tables.rows(text.all_lines(*reading), header, entry.name):
                yield number, cells if isinstance(cells, InputError) else _named(cells, header)
        elif not any(map(str.strip, head)) or tables.is_json_lines(head):
            yield from text.read_lines(*reading)
        elif any(map(tables.JSON_START.match, head)):
            for number, value in tables.json_values(text.pieces(*reading)):
                for row in tables.rows_within(value, lambda row: pairs.has_fields(row, corpus)):
                    yield number, row if isinstance(row, InputError) else _as_json(row)
        elif form == "jsonl":
            yield from text.read_lines(*reading)  # Each line is reported.
        else:
            raise _no_header(next(filter(str.strip, head)), corpus)


def _as_json(row: Any) -> str:
    return json.dumps(row, ensure_ascii=False, default=_cell_text)


def _cell_text(cell: Any) -> str:
    """Parquet also has bytes, dates and decimals."""
    return cell.decode("utf-8", text.MARK_MISFITS) if isinstance(cell, bytes) else str(cell)


def _parallel(codes: Iterator[str], text_file: Path, corpus: Corpus) -> Rows:
    fields = corpus.code_field or "code", corpus.text_field or "text"
    name = text.printable(str(text_file))
    with text_file.open("rb") as content:
        texts = text.all_lines(content, corpus.encoding, name, text.MISFIT)
        for number, *pair in parallel.rows(codes, texts, name):
            yield number, _as_json(dict(zip(fields, pair, strict=True)))


def _named(cells: list[str], header: tables.Header) -> str | InputError:
    width = len(header.names)
    if any(cell.strip() for cell in cells[width:]):
        detail = f"{len(cells)} cells under {width} column names; put quotes around a cell"
        return InputError("malformed_line", detail)
    return _as_json(dict(itertools.zip_longest(header.names, cells[:width], fillvalue="")))


def _no_header(first_line: str, corpus: Corpus) -> InputError:
    code = corpus.code_field or pairs.CODE_FIELDS[0]
    return InputError(
        "missing_field",
        f"no header names the columns {code} and {corpus.text_field or 'text'}; the first line is "
        f"{first_line[:100]!r}. Add a header, or name its columns with --code_field and "
        "--text_field. Parallel files need names such as train.code and train.nl",
    )
