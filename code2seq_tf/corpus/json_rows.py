"""Lists the rows of a JSON document, however they are wrapped and spread over lines."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from code2seq_tf.errors import InputError

MAX_CHARACTERS = 1_000_000_000
MAX_ERRORS = 100
START = re.compile(r'\s*(\{\s*("|$)|\[\s*(\{|$))')  # of a line that opens an object or an array
_BETWEEN_ROWS = re.compile(r"[\s,\[\]]*")
_NEXT_OBJECT = re.compile(r'\{\s*"|\Z')


def is_json_lines(head: list[str]) -> bool:
    """Whether a file that starts with these lines has a row on each, and need not be read whole."""
    filled = [line.strip() for line in head if line.strip()]
    first = next((line for line in filled if line.startswith(("{", "["))), "")
    return len(filled) > 1 and first.startswith("{") and first.endswith(("}", "},"))


def values(pieces: Iterable[str]) -> Iterator[tuple[int, Any]]:
    """The items of an array, or values one after another, each with the number of its line.

    One that is not JSON comes out as an `InputError`, and reading goes on at the next object.
    """
    parts, size = [], 0
    for piece in pieces:
        parts.append(piece)
        if (size := size + len(piece)) > MAX_CHARACTERS:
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
            if (errors := errors + 1) > MAX_ERRORS:
                raise value from error
            end = next(_NEXT_OBJECT.finditer(document, start + 1)).start()
        yield line, value


def within(value: Any, is_row: Callable[[dict[str, Any]], bool]) -> list[Any]:
    """The rows of `{"data": [row, ...]}` or `{"id": row, ...}`, or else the value itself."""
    if not isinstance(value, dict) or is_row(value):
        return [value]
    inner = [row for part in value.values() for row in (part if isinstance(part, list) else [part])]
    rows = [row for row in inner if isinstance(row, dict)]
    return rows if any(map(is_row, rows)) else [value]
