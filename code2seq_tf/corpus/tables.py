"""Splits CSV, TSV and JSON into rows, so that a stray quote or a bad value costs no other row.

The rows of a JSON document are found however they are wrapped and spread over lines.
"""

import csv
import itertools
import json
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from code2seq_tf.errors import InputError
from code2seq_tf.support import text
from code2seq_tf.support.progress import log

MAX_JSON_CHARACTERS = 1_000_000_000
MAX_JSON_ERRORS = 100
# Of a line that opens an object or an array.
JSON_START = re.compile(r'\s*(\{\s*("|$)|\[\s*(\{|$))')
_BETWEEN_ROWS = re.compile(r"[\s,\[\]]*")
_NEXT_OBJECT = re.compile(r'\{\s*"|\Z')


class Header(NamedTuple):
    line: int  # 0 if the table has no header
    delimiter: str
    names: list[str]


def find_header(
    head: Iterable[str], delimiters: str, is_header: Callable[[list[str]], bool]
) -> Header | None:
    """The first line whose names `is_header` knows. It may stand below a title."""
    for number, line in _numbered(head):
        for delimiter in delimiters:
            names = [name.strip(' "') for name in line.split(delimiter)]
            if is_header(names):
                return Header(number, delimiter, names)
    return None


def rows(
    lines: Iterable[str], header: Header, name: str
) -> Iterator[tuple[int, list[str] | InputError]]:
    """The rows below the header that are not empty, each with the number of its first line."""
    below = itertools.islice(_numbered(lines), header.line, None)
    again: deque[tuple[int, str]] = deque()
    taken: list[tuple[int, str]] = []

    def take() -> Iterator[str]:
        while entry := (again.popleft() if again else next(below, None)):
            taken.append(entry)
            yield entry[1].replace("\0", "") + "\n"

    while (cells := _next_row(take(), header.delimiter)) or taken:
        number, line = taken[0]
        joins_rows = len(taken) > 1 and all(_is_whole_row(one, header) for _, one in taken)
        if header.delimiter == "\t" and (cells is None or joins_rows):
            again.extendleft(reversed(taken[1:]))
            cells = split_tabs(line)  # TSV is also written with no quoting at all.
        elif joins_rows and cells:
            message = "%s:%d: quotes make one row of %d lines that each look like a row"
            log.warning(message, name, number, len(taken))
        if cells is None:
            again.extendleft(reversed(taken[1:]))
            yield number, InputError("malformed_line", "a quote is not closed or doubled", number)
        elif any(stripped := [cell.strip() for cell in cells]) and stripped != header.names:
            yield number, cells
        taken.clear()


def split_tabs(line: str) -> list[str]:
    """A line's fields, without the quotes that a spreadsheet puts around some of them."""
    return [unquoted(field.strip()) for field in line.split("\t")]


def unquoted(field: str) -> str:
    inner = field[1:-1]
    is_quoted = field == f'"{inner}"' and '"' not in inner.replace('""', "")
    return inner.replace('""', '"') if is_quoted else field


def _numbered(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """If a carriage return ends the first row, it ends the others, whatever their cells hold."""
    rest = iter(lines)
    first = next(rest, "")
    lines = itertools.chain([first], rest)
    if "\r" in first:
        lines = (part for line in lines for part in line.split("\r"))
    return enumerate(lines, 1)


def _next_row(lines: Iterator[str], delimiter: str) -> list[str] | None:
    """The cells of as many lines as their quotes span, or None if the quotes are wrong."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    limit = csv.field_size_limit(text.MAX_LINE_CHARACTERS)  # a setting of the whole process
    try:
        return next(reader, [])
    except csv.Error:
        return None
    finally:
        csv.field_size_limit(limit)


def _is_whole_row(line: str, header: Header) -> bool:
    """A line of code within a cell has too few delimiters, or starts with its indent."""
    has_cells = line.count(header.delimiter) + 1 >= max(len(header.names), 2)
    return not line.strip() or (has_cells and not line[0].isspace())


def is_json_lines(head: list[str]) -> bool:
    """Whether a file that starts with these lines has a row on each, and need not be read whole."""
    filled = [line.strip() for line in head if line.strip()]
    first = next((line for line in filled if line.startswith(("{", "["))), "")
    return len(filled) > 1 and first.startswith("{") and first.endswith(("}", "},"))


def json_values(pieces: Iterable[str]) -> Iterator[tuple[int, Any]]:
    """The items of an array, or values one after another, each with the number of its line.

    One that is not JSON comes out as an `InputError`, and reading goes on at the next object.
    """
    parts, size = [], 0
    for piece in pieces:
        parts.append(piece)
        if (size := size + len(piece)) > MAX_JSON_CHARACTERS:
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
        except (ValueError, RecursionError) as error:
            value = InputError("malformed_line", f"not JSON: {error}", line)
            if (errors := errors + 1) > MAX_JSON_ERRORS:
                raise value from error
            end = next(_NEXT_OBJECT.finditer(document, start + 1)).start()
        yield line, value


def rows_within(value: Any, is_row: Callable[[dict[str, Any]], bool]) -> list[Any]:
    """The rows of `{"data": [row, ...]}` or `{"id": row, ...}`, or else the value itself."""
    if not isinstance(value, dict) or is_row(value):
        return [value]
    inner = [row for part in value.values() for row in (part if isinstance(part, list) else [part])]
    rows = [row for row in inner if isinstance(row, dict)]
    return rows if any(map(is_row, rows)) else [value]
