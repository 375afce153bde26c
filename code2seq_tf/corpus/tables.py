"""Lists the rows of a file of pairs: JSON Lines, a JSON document, CSV, TSV, or parallel files.

Every row comes out as the text of one JSON object, so that the workers read all of them alike.
A row that cannot be told apart comes out as an `InputError`, and the others are still read.
"""

import csv
import itertools
import json
import re
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from code2seq_tf.config import Corpus
from code2seq_tf.corpus import pairs
from code2seq_tf.errors import InputError
from code2seq_tf.support import text

MAX_DOCUMENT_CHARACTERS = 1_000_000_000
MAX_DOCUMENT_ERRORS = 100
HEAD_LINES = 20  # a header may stand below a title
_DELIMITERS = "\t,;|"
_CODE_WORDS = ("code", "src", "source", "snippet")
_TEXT_WORDS = "nl text comment summary doc docstring javadoc caption intent tgt target".split()
_BETWEEN_ROWS = re.compile(r"[\s,\[\]]*")
_WRAPPER = re.compile(r'\s*\{\s*"[^"]*"\s*:\s*(\[\s*)?\{')

Rows = Iterator[tuple[int, str | InputError]]  # each with the number of its first line


class Header(NamedTuple):
    line: int
    delimiter: str
    names: list[str]


def _as_json(row: Any) -> str:
    return json.dumps(row, ensure_ascii=False)


def _is_row(line: str, corpus: Corpus) -> bool:
    try:
        row = json.loads(line.removesuffix(","), strict=False)
    except (ValueError, RecursionError):
        return False
    return line.startswith("{") and _rows_within(row, corpus) == [row]


def is_json_document(head: list[str], name: str, corpus: Corpus) -> bool:
    """Whether the rows are laid out otherwise than one on each line. `head` is the first lines."""
    filled = [line.strip() for line in head if line.strip()]
    first = next((line for line in filled if line.startswith(("[", "{"))), "")
    if first.startswith("[") or first == "{":
        return True
    is_wrapped = bool(_WRAPPER.match(first)) or ".jsonl" not in name.lower()
    return first.startswith("{") and is_wrapped and not any(_is_row(x, corpus) for x in head)


def _rows_within(value: Any, corpus: Corpus) -> list[Any]:
    """The rows of `{"data": [row, ...]}` or `{"id": row, ...}`, or else the value itself."""
    if not isinstance(value, dict) or pairs.has_fields(value, corpus):
        return [value]
    inner = [row for part in value.values() for row in (part if isinstance(part, list) else [part])]
    rows = [row for row in inner if isinstance(row, dict)]
    return rows if any(pairs.has_fields(row, corpus) for row in rows) else [value]


def json_rows(pieces: Iterable[str], corpus: Corpus) -> Rows:
    """The objects of an array, or objects one after another, however they are spread over lines."""
    parts, size = [], 0
    for piece in pieces:
        parts.append(piece)
        size += len(piece)
        if size > MAX_DOCUMENT_CHARACTERS:
            raise InputError("too_large", "too large for one JSON document; write JSON Lines")
    document = "".join(parts).rstrip("\0\x1a")
    del parts
    decoder = json.JSONDecoder(strict=False)
    line, start, end, errors = 1, 0, 0, 0
    while (gap := _BETWEEN_ROWS.match(document, end)) and gap.end() < len(document):
        line += document.count("\n", start, gap.end())
        start = gap.end()
        try:
            value, end = decoder.raw_decode(document, start)
            rows = [_as_json(row) for row in _rows_within(value, corpus)]
        except (ValueError, RecursionError) as error:
            errors += 1
            if errors > MAX_DOCUMENT_ERRORS:
                raise InputError("malformed_line", f"not JSON: {error}", line) from error
            yield line, InputError("malformed_line", f"not JSON: {error}")
            following = re.compile(r'\{\s*"').search(document, start + 1)
            end = following.start() if following else len(document)
            continue
        for row in rows:
            yield line, row


def find_header(head: list[str], corpus: Corpus) -> Header | None:
    """The first line that names a column of code and a column of text."""
    for number, line in enumerate(head, 1):
        for delimiter in _DELIMITERS:
            names = [name.strip(' "') for name in line.split(delimiter)]
            if pairs.has_fields(names, corpus):
                return Header(number, delimiter, names)
    return None


def _record(lines: Iterator[str], delimiter: str) -> list[str]:
    """The cells of the next row, which takes as many lines as its quotes span."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    limit = csv.field_size_limit(text.MAX_LINE_CHARACTERS)  # a setting of the whole process
    try:
        return next(reader, [])
    finally:
        csv.field_size_limit(limit)


def delimited_rows(lines: Iterable[str], header: Header) -> Rows:
    """The rows below the header. A stray quote costs its own line and no other."""
    numbered = itertools.islice(enumerate(lines, 1), header.line, None)
    again: deque[tuple[int, str]] = deque()
    taken: list[tuple[int, str]] = []

    def take() -> Iterator[str]:
        while entry := (again.popleft() if again else next(numbered, None)):
            taken.append(entry)
            yield entry[1].replace("\0", "") + "\n"

    width = len(header.names)
    while True:
        taken.clear()
        try:
            cells = _record(take(), header.delimiter)
        except csv.Error:
            again.extendleft(reversed(taken[1:]))
            cells = taken[0][1].split(header.delimiter)
            if header.delimiter != "\t":  # Only TSV is also written with no quoting at all.
                yield taken[0][0], InputError("malformed_line", "a quote is not closed or doubled")
                continue
        if not taken:
            return
        stripped = [cell.strip() for cell in cells]
        if not any(stripped) or stripped == header.names:
            continue
        if any(stripped[width:]):
            detail = f"{len(cells)} cells under {width} column names; put quotes around a cell"
            yield taken[0][0], InputError("malformed_line", detail)
        else:
            row = itertools.zip_longest(header.names, cells[:width], fillvalue="")
            yield taken[0][0], _as_json(dict(row))


def _sibling(path: Path, own: Iterable[str], others: Iterable[str]) -> Path | None:
    """The file whose name has one of `others` where this file's has one of `own`."""
    for word in re.finditer(r"[A-Za-z]+", path.name):
        if word[0].lower() in own:
            for other in others:
                spelled = other.upper() if word[0].isupper() else other
                name = path.name[: word.start()] + spelled + path.name[word.end() :]
                if path.with_name(name).is_file():
                    return path.with_name(name)
    return None


def text_file_of(code_file: Path) -> Path | None:
    """`train.token.nl` for `train.token.code`, or `javadoc.original` for `code.original`."""
    return _sibling(code_file, _CODE_WORDS, _TEXT_WORDS)


def code_file_of(text_file: Path) -> Path | None:
    found = _sibling(text_file, _TEXT_WORDS, _CODE_WORDS)
    return found if found and text_file_of(found) == text_file else None


def _with_tab_after_id(line: str, key: str) -> str:
    """An id and its text as a spreadsheet saves them, in quotes or with another separator."""
    match = re.match(rf'{re.escape(key)}([,;])|"{re.escape(key)}"([,;\t])', line)
    if not match:
        return line
    rest = line[match.end() :].strip()
    if len(rest) > 1 and rest[0] == rest[-1] == '"':
        rest = rest[1:-1].replace('""', '"')
    return f"{key}\t{rest}"


def parallel_rows(codes: Iterable[str], texts: Iterable[str], other: str, corpus: Corpus) -> Rows:
    """Line n of one file with line n of the other, which is called `other`.

    Files that are out of step are refused, as every later pair would be wrong.
    """
    fields = corpus.code_field or "code", corpus.text_field or "text"
    for number, (code, sentence) in enumerate(itertools.zip_longest(codes, texts), 1):
        if not (code or "").strip() and not (sentence or "").strip():
            continue
        if code is None or sentence is None:
            shorter = "this file" if code is None else other
            detail = f"it pairs with {other} by line, but {shorter} ends after line {number - 1}"
            raise InputError("malformed_line", detail)
        if key := re.match(r"([\w.-]+)\t", code):
            sentence = _with_tab_after_id(sentence, key[1])
        ids = [re.match(r"([\w.-]+)(\t|$)", line) for line in (code, sentence)]
        if ids[0] and ids[1] and ids[0][2]:
            if ids[0][1] != ids[1][1]:
                detail = f"line {number} has the id {ids[0][1]} here and {ids[1][1]} in {other}"
                raise InputError("malformed_line", detail)
            code, sentence = code[ids[0].end() :], sentence[ids[1].end() :]
        yield number, _as_json(dict(zip(fields, (code, sentence), strict=True)))
