"""Splits CSV and TSV into rows of cells, so that a stray quote costs no other row."""

import csv
import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from code2seq_tf.errors import InputError
from code2seq_tf.support import text
from code2seq_tf.support.progress import log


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
