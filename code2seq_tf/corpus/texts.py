"""Reads a file of references or of predictions: a table with ids, plain lines, or JSON."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from code2seq_tf.corpus import marks, tables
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
_TEXT_TITLES = frozenset(_TITLES["reference"] + _TITLES["prediction"])
_ROLE = re.compile("(reference|prediction)s?", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?[\d.,]*\d(e[-+]?\d+)?%?", re.IGNORECASE)
_HEAD_LINES = 8  # a header may stand below a title
_NO_ID = "expected an id, a tab and the text"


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
        filled = [line for line in lines if line.strip()]
        if filled and tables.JSON_START.match(filled[0]):
            return _from_json(lines, role)
        header = tables.find_header(lines[:_HEAD_LINES], "\t,;", _names_an_id)
        if header := header or tables.find_header(lines[:1], "\t,;", _names_a_role):
            return _from_table(path, lines, header, role)
        if delimiter := _after_ids(filled, path):
            return _from_table(path, lines, tables.Header(0, delimiter, []), role)
        return _from_lines(lines, role)
    except (InputError, *READ_ERRORS) as error:
        place = f"{path}:{error.line}" if isinstance(error, InputError) and error.line else path
        raise Code2SeqError(f"{place}: cannot read: {text.cause(error)}") from error


def _plain(cell: str) -> str:
    return marks.plain_text(marks.without_quotes(cell.strip()))


def _from_lines(lines: list[str], role: Role) -> Texts:
    filled = [index for index, line in enumerate(lines) if line.strip()]
    if len(filled) > 1 and all(re.match(r"\s*\d+ ", lines[index]) for index in filled):
        raise InputError("malformed_line", _NO_ID, filled[0] + 1)
    if filled and lines[filled[0]].strip().lower() in (role, f"{role}s"):
        lines = lines[filled[0] + 1 :]
    cells = (_plain(tables.unquoted(line.strip())) for line in lines)
    return Texts({str(number): [cell] for number, cell in enumerate(cells, 1)}, has_ids=False)


def _names_an_id(names: list[str]) -> bool:
    titles = {name.lower() for name in names}
    is_first = len(names) > 1 and names[0].lower() in _ID_TITLES
    return is_first or bool(titles & _ID_TITLES and titles & _TEXT_TITLES)


def _names_a_role(names: list[str]) -> bool:
    are_names = len(names) > 1 and not any(name.isdigit() or " " in name for name in names)
    return are_names and any(map(_ROLE.fullmatch, names))


def _after_ids(filled: list[str], path: Path) -> str | None:
    """The delimiter of a table that has no header, or None for plain lines."""
    if any("\t" in line.rstrip() for line in filled) or "".join(filled).replace("\t", "").isdigit():
        return "\t"
    key = r'[^\s,;"]+' if path.suffix.lower() == ".csv" else r"\d+"
    found = [start[1] for line in filled if (start := re.match(rf'\s*"?{key}"?\s*([,;])', line))]
    return found[-1] if len(found) * 2 > len(filled) else None


def _from_table(path: Path, lines: list[str], header: tables.Header, role: Role) -> Texts:
    titles = [name.lower() for name in header.names]
    width = max(len(titles), 2)
    first_is_id = None if titles and titles[0] in _TEXT_TITLES else 0
    id_column = next((n for n, title in enumerate(titles) if title in _ID_TITLES), first_is_id)
    named = [titles.index(name) for name in _TITLES[role] if name in titles]
    column = next(index for index in (*named, 0, 1) if index != id_column)
    texts: dict[str, list[str]] = {}
    unexplained = []
    for number, cells in tables.rows(lines, header, str(path)):
        if isinstance(cells, InputError):
            raise cells
        if len(cells) == 1 and re.search(r"[\s,;]", cells[0].strip()):
            raise InputError("malformed_line", _NO_ID, number)
        cells = [cell.strip() for cell in cells] + [""] * width
        # A table of numbers writes the id 1 as 1.0.
        key = str(number) if id_column is None else re.sub(r"^(\d+)\.0$", r"\1", cells[id_column])
        texts.setdefault(key, []).append(_plain(cells[column]))
        if any(cell and not _NUMBER.fullmatch(cell) for cell in cells[width:]):
            unexplained.append(number)
    if not titles and [key.isdigit() for key in texts] == [False] + [True] * (len(texts) - 1 or 1):
        del texts[next(iter(texts))]  # It is a header with names that are not known here.
    if unexplained:
        log.warning("%s:%d: only column %d is read as text", path, unexplained[0], column + 1)
    if texts and all(map(_NUMBER.fullmatch, itertools.chain(*texts.values()))):
        log.warning("%s: column %d is read as text, but has only numbers", path, column + 1)
    return Texts(texts, has_ids=id_column is not None)


def _from_json(lines: list[str], role: Role) -> Texts:
    """Rows of `evaluate --predictions`, of `predict --json`, or of another system."""
    texts: dict[str, list[str]] = {}
    words: dict[str, list[str]] = {}
    places, has_ids = Counter[str](), True
    for position, (number, row) in enumerate(tables.json_values(f"{x}\n" for x in lines), 1):
        if isinstance(row, InputError):
            raise row
        found = _json_texts(row, role) if isinstance(row, dict) else None
        if found is None:
            raise InputError("missing_field", f"no field {role} with a text or its words", number)
        if "id" in row:
            key = str(row["id"])
        elif "file" in row and "line" in row:
            key = f"{row['file']}:{row['line']}"
            places[key] += 1
            if places[key] > 1:  # a second method on the same line
                key += f"#{places[key]}"
        else:
            key, has_ids = str(position), False
        texts.setdefault(key, []).extend(map(marks.plain_text, found))
        if _is_strings(row.get(role)):
            words.setdefault(key, marks.plain_text(" ".join(row[role])).split())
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
