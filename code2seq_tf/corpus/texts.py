"""Reads a file of references or of predictions: a table with ids, plain lines, or JSON Lines."""

import csv
import json
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from code2seq_tf.errors import Code2SeqError, InputError
from code2seq_tf.extraction.sources import READ_ERRORS
from code2seq_tf.support import text
from code2seq_tf.support.progress import log

Role = Literal["reference", "prediction"]

_ID_TITLES = frozenset({"id", "ids", "key", "index", "idx", "qid", "question_id", "example_id"})
_TITLES = {
    "reference": ("references", "reference", "ref", "gold", "target", "label"),
    "prediction": ("prediction", "predictions", "pred", "predicted", "hypothesis", "output"),
}
_NUMBER = re.compile(r"[-+]?[\d.,]*\d(e[-+]?\d+)?%?", re.IGNORECASE)
_HEADER_ROWS = 5  # a header may stand below a title

_Row = tuple[int, list[str]]  # a line's number and its cells


@dataclass(frozen=True)
class Texts:
    """The texts of each id, in the file's order. Without ids, the keys are line numbers."""

    by_id: dict[str, list[str]]
    has_ids: bool = True
    # The words of an id's first text, where the file lists them, so that they stay as they are.
    words: dict[str, list[str]] | None = None


def read_texts(path: Path, role: Role = "reference", encoding: str | None = None) -> Texts:
    """`role` chooses the column or the field where a file has both kinds of text."""
    try:
        with path.open("rb") as stream:
            lines = list(text.all_lines(stream, encoding, str(path)))
    except (InputError, *READ_ERRORS) as error:
        raise Code2SeqError(f"{path}: cannot read: {text.cause(error)}") from error
    filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip()]
    if filled and re.match(r'\s*(\{\s*("|$)|\[\s*(\{|$))', filled[0][1]):
        return _from_json(path, filled, role)
    if any("\t" in line.rstrip() for _, line in filled) or _are_ids_alone(filled):
        return _from_table(path, [(n, text.split_tabs(line)) for n, line in filled], role)
    if delimiter := _delimiter(path, [line for _, line in filled]):
        return _from_table(path, _csv_rows(path, lines, delimiter), role)
    if len(filled) > 1 and all(re.match(r"\s*\d+ ", line) for _, line in filled):
        raise Code2SeqError(f"{path}:{filled[0][0]}: expected an id, a tab and the text")
    if filled and filled[0][1].strip().lower() in (role, f"{role}s"):
        lines = lines[filled[0][0] :]
    return Texts({str(n): [text.split_tabs(line)[0]] for n, line in enumerate(lines, 1)}, False)


def _are_ids_alone(lines: list[tuple[int, str]]) -> bool:
    return bool(lines) and all(line.strip().isdigit() for _, line in lines)


def _delimiter(path: Path, lines: list[str]) -> str | None:
    """The comma or semicolon of a table that a spreadsheet saved."""
    starts = [re.match(r'\s*"?([^\s,;"]*)"?\s*([,;])', line) for line in lines]
    found = [start for start in starts if start]
    has_header = any(start[1].lower() in _ID_TITLES for start in found[:_HEADER_ROWS])
    numbered = sum(start[1].isdigit() for start in found)
    if found and (has_header or numbered * 2 > len(lines) or path.suffix.lower() == ".csv"):
        return Counter(start[2] for start in found).most_common(1)[0][0]
    return None


def _csv_rows(path: Path, lines: list[str], delimiter: str) -> list[_Row]:
    ended = (f"{line}\n" for line in lines)
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise Code2SeqError(f"{path}:{reader.line_num}: not a row of CSV: {error}") from error


def _header(rows: list[_Row]) -> int | None:
    """The index of the row that names the columns."""
    for index, (_, cells) in enumerate(rows[:_HEADER_ROWS]):
        if len(cells) > 1 and cells[0].lower() in _ID_TITLES:
            return index
        titles = {cell.lower() for cell in cells}
        if titles & _ID_TITLES and titles & {*_TITLES["reference"], *_TITLES["prediction"]}:
            return index
    if len(rows) < 2 or rows[0][1][0].isdigit():
        return None
    names_a_role = any(re.fullmatch("(?i)(reference|prediction)s?", cell) for cell in rows[0][1])
    return 0 if names_a_role or all(cells[0].isdigit() for _, cells in rows[1:]) else None


def _from_table(path: Path, rows: list[_Row], role: Role) -> Texts:
    rows = [(number, cells) for number, cells in rows if any(cells)]
    header, titles = _header(rows), []
    if header is not None:
        titles = rows[header][1]
        rows = [row for row in rows[header + 1 :] if row[1] != titles]
    lowered = [title.lower() for title in titles]
    id_column = next((index for index, title in enumerate(lowered) if title in _ID_TITLES), 0)
    named = [lowered.index(name) for name in _TITLES[role] if name in lowered]
    column = next(index for index in (*named, 0, 1) if index != id_column)
    texts: dict[str, list[str]] = {}
    unexplained = []
    for number, cells in rows:
        if len(cells) == 1 and re.search(r"[\s,;]", cells[0]):
            raise Code2SeqError(f"{path}:{number}: expected an id, a tab and the text")
        padded = cells + [""] * max(len(titles), 2)
        key = re.sub(r"^(\d+)\.0$", r"\1", padded[id_column])  # as a table of numbers writes it
        texts.setdefault(key, []).append(padded[column])
        if any(cell and not _NUMBER.fullmatch(cell) for cell in cells[max(len(titles), 2) :]):
            unexplained.append(number)
    if unexplained:
        log.warning("%s:%d: only column %d is read as text", path, unexplained[0], column + 1)
    if texts and all(_NUMBER.fullmatch(one) for found in texts.values() for one in found):
        log.warning("%s: column %d is read as text, but has only numbers", path, column + 1)
    return Texts(texts)


def _from_json(path: Path, lines: Iterable[tuple[int, str]], role: Role) -> Texts:
    """Rows of `evaluate --predictions`, of `predict --json`, or of another system."""
    texts: dict[str, list[str]] = {}
    words: dict[str, list[str]] = {}
    places, has_ids = Counter[str](), True
    for position, (number, line) in enumerate(lines, 1):
        try:
            row = json.loads(line, strict=False)
        except (ValueError, RecursionError):
            row = None
        if not isinstance(row, dict):
            raise Code2SeqError(f"{path}:{number}: not one JSON object on a line")
        if "id" in row:
            key = str(row["id"])
        elif "file" in row and "line" in row:
            key = f"{row['file']}:{row['line']}"
            places[key] += 1
            if places[key] > 1:  # a second method on the same line
                key += f"#{places[key]}"
        else:
            key, has_ids = str(position), False
        found = _json_texts(row, role)
        if found is None:
            raise Code2SeqError(f"{path}:{number}: no field {role} that is a text or its words")
        texts.setdefault(key, []).extend(found)
        if _is_strings(row.get(role)):
            words.setdefault(key, row[role])
    return Texts(texts, has_ids, words)


def _is_strings(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, str) for item in value)


def _json_texts(row: dict[str, Any], role: Role) -> list[str] | None:
    names = [*_TITLES[role], "text"]
    if role == "reference":
        names.append("name")
    present = [name for name in names if name in row]
    if not present:
        return None
    name = next((name for name in present if row[name]), present[0])
    value = row[name] or ""
    if isinstance(value, str):
        return [value]
    if name == "predictions" and isinstance(value, list) and isinstance(value[0], dict):
        value = [value[0].get("text")]
    if not _is_strings(value):
        return None
    return list(value) if name in ("references", "predictions") else [" ".join(value)]
