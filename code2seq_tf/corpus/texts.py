"""Reads a file of references or of predictions: a table with ids, plain lines, or JSON."""

import json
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

_ID_TITLES = ("id", "ids", "key", "index", "idx", "qid", "question_id", "example_id")
_TITLES = {
    "reference": ("references", "reference", "ref", "gold", "target", "label"),
    "prediction": ("prediction", "predictions", "pred", "predicted", "hypothesis", "output"),
}
_ROLE_TITLES = frozenset(_TITLES["reference"] + _TITLES["prediction"])
# A file of either role may have these, and each may also be a text itself.
_LOOSE_TITLES = frozenset({"text", "label", "target", "output"})
_TEXT_TITLES = _ROLE_TITLES | {"text", "name", "summary", "caption", "sentence", "docstring"}
_SCORE_TITLES = frozenset({"score", "probability", "confidence"})
_KNOWN_TITLES = _TEXT_TITLES | _SCORE_TITLES | {*_ID_TITLES, "file", "path", "method", "code"}
_ROLE = re.compile("(reference|prediction)s?", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?[\d.,]*\d(e[-+]?\d+)?%?", re.IGNORECASE)
_HEAD_LINES = 8  # a header may stand below a title
_NO_ID = "expected an id, a tab and the text"
_NAME_THEM = "name the columns id and {} in a header"


@dataclass(frozen=True)
class Texts:
    """The texts of each id, in the file's order. Without ids, the keys are line numbers."""

    by_id: dict[str, list[str]]
    has_ids: bool = True
    # The words of an id's first text, where the file lists them, so that they stay as they are.
    words: dict[str, list[str]] | None = None
    doubt: str = ""  # why the texts may be those of another column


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
        return _from_lines(path, lines, role)
    except (InputError, *READ_ERRORS) as error:
        place = f"{path}:{error.line}" if isinstance(error, InputError) and error.line else path
        raise Code2SeqError(f"{place}: cannot read: {text.cause(error)}") from error


def _plain(cell: str) -> str:
    return _whole(marks.plain_text(marks.without_quotes(cell.strip())))


def _whole(cell: str) -> str:
    """A table of numbers writes 1 as 1.0."""
    return re.sub(r"^(-?\d+)\.0$", r"\1", cell)


def _are_numbers(cells: list[str]) -> bool:
    return any(cells) and all(_NUMBER.fullmatch(cell) for cell in cells if cell)


def _are_fractions(cells: list[str]) -> bool:
    return _are_numbers(cells) and any(re.search("[.,%]", _whole(cell)) for cell in cells)


def _from_lines(path: Path, lines: list[str], role: Role) -> Texts:
    filled = [index for index, line in enumerate(lines) if line.strip()]
    if len(filled) > 1 and all(re.match(r"\s*\d+ +\S", lines[index]) for index in filled):
        raise InputError("malformed_line", _NO_ID, filled[0] + 1)
    cells = [_plain(tables.unquoted(line.strip())) for line in lines]
    if filled and (title := cells[filled[0]].lower()) in _TEXT_TITLES:
        below = cells[filled[0] + 1 :]
        is_table = path.suffix.lower() in (".csv", ".tsv")
        if is_table or _are_numbers(below) or title in _ROLE_TITLES - _LOOSE_TITLES:
            cells = below
        elif title in _LOOSE_TITLES and any(below):
            cause = f"{title} may be a header or a text; start the file with the header {role}"
            raise InputError("malformed_line", cause, filled[0] + 1)
    return Texts({str(number): [cell] for number, cell in enumerate(cells, 1)}, has_ids=False)


def _names_an_id(names: list[str]) -> bool:
    titles = {name.lower() for name in names}
    is_first = len(names) > 1 and names[0].lower() in _ID_TITLES
    return is_first or (not titles.isdisjoint(_ID_TITLES) and bool(titles & _TEXT_TITLES))


def _names_a_role(names: list[str]) -> bool:
    are_names = len(names) > 1 and not any(name.isdigit() or " " in name for name in names)
    are_known = _KNOWN_TITLES.issuperset(map(str.lower, names))
    return are_names and (are_known or any(map(_ROLE.fullmatch, names)))


def _after_ids(filled: list[str], path: Path) -> str | None:
    """The delimiter of a table that has no header, or None for plain lines."""
    if any("\t" in line.rstrip() for line in filled):
        return "\t"
    if filled and all(re.fullmatch(r"\s*\d+\t\s*", line) for line in filled):
        return "\t"  # Every text is empty.
    key = r'[^\s,;"]+' if path.suffix.lower() == ".csv" else r"\d+"
    found = [start[1] for line in filled if (start := re.match(rf'\s*"?{key}"?\s*([,;])', line))]
    return found[-1] if len(found) * 2 > len(filled) else None


def _from_table(path: Path, lines: list[str], header: tables.Header, role: Role) -> Texts:
    rows = {}
    for number, cells in tables.rows(lines, header, str(path)):
        if isinstance(cells, InputError):
            raise cells
        if len(cells) == 1 and re.search(r"[\s,;]", cells[0].strip()):
            raise InputError("malformed_line", _NO_ID, number)
        rows[number] = [cell.strip() for cell in cells]
    titles = [name.lower() for name in header.names]
    if not titles and _starts_with_header(list(rows.values())):
        titles = [name.lower() for name in rows.pop(min(rows))]
    if not rows:
        return Texts({})

    def column(index: int) -> list[str]:
        return [cells[index] if index < len(cells) else "" for cells in rows.values()]

    first_is_id = None if titles and titles[0] in _ROLE_TITLES else 0
    id_column = next((titles.index(one) for one in _ID_TITLES if one in titles), first_is_id)
    others = {index: column(index) for index in range(max(len(titles), 2)) if index != id_column}
    chosen, doubt = _text_column(titles, others, role) if titles else (1, "")
    keys = list(map(str, rows) if id_column is None else map(_whole, column(id_column)))
    if "" in keys:
        raise InputError("malformed_line", "the row has no id", list(rows)[keys.index("")])
    is_named = any(title in _ID_TITLES or title in _ROLE_TITLES for title in titles)
    if not is_named and _may_be_swapped(keys, others[chosen]):
        cause = f"column {chosen + 1} has only numbers, which may be ids, scores or labels"
        raise InputError("malformed_line", f"{cause}; {_NAME_THEM.format(role)}")
    for number, cells in rows.items():
        if any(cell and not _NUMBER.fullmatch(cell) for cell in cells[max(len(titles), 2) :]):
            log.warning("%s:%d: only column %d is read as text", path, number, chosen + 1)
            doubt = doubt or _doubt(chosen, role)
            break
    texts: dict[str, list[str]] = {}
    for key, cell in zip(keys, others[chosen], strict=True):
        texts.setdefault(key, []).append(_plain(cell))
    return Texts(texts, has_ids=id_column is not None, doubt=doubt)


def _starts_with_header(rows: list[list[str]]) -> bool:
    """Whether the first row has names that are not known here, over a column of numbered ids."""
    if len(rows) < 2 or re.search(r"\d", rows[0][0]) or any(map(_NUMBER.fullmatch, rows[0])):
        return False
    ids = [0, *(index for index, name in enumerate(rows[0]) if name.lower() in _ID_TITLES)]
    shapes = ({re.sub(r"\d+", "0", "".join(row[n : n + 1])) for row in rows[1:]} for n in ids)
    return any(len(found) == 1 and "0" in found.pop() for found in shapes)


def _may_be_swapped(keys: list[str], texts: list[str]) -> bool:
    """Numbers beside words are taken for labels only if they repeat and the words do not.

    The first row is left aside, as it may be a header.
    """
    start = int(len(texts) > 1 and not _NUMBER.fullmatch(texts[0]))
    keys, texts = keys[start:], texts[start:]
    if _are_numbers(keys) or not _are_numbers(texts):
        return False
    return bool(start) or _are_fractions(texts) or not len(set(texts)) < len(set(keys)) == len(keys)


def _text_column(titles: list[str], columns: dict[int, list[str]], role: Role) -> tuple[int, str]:
    """The column that has the texts, and the doubt if another might have them."""
    for name in _TITLES[role]:
        if name in titles:
            return titles.index(name), ""
    names = dict(enumerate([*titles, ""]))
    unfit = _SCORE_TITLES | (_ROLE_TITLES - _LOOSE_TITLES)
    fit = [
        index
        for index, cells in columns.items()
        if any(cells) and names[index] not in unfit and not _are_fractions(cells)
    ] or list(columns)
    if len(fit) == 1:
        return fit[0], ""
    known = [index for index in fit if names[index] in _TEXT_TITLES]
    if len(known) == 1:
        return known[0], _doubt(known[0], role)
    listed = " or ".join(names[index] or f"column {index + 1}" for index in fit)
    raise InputError("malformed_line", f"the texts may be {listed}; {_NAME_THEM.format(role)}")


def _doubt(column: int, role: Role) -> str:
    return (
        f"column {column + 1} is the same in both files, so the texts may be in another; "
        + _NAME_THEM.format(role)
    )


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
        if id_field := next((name for name in _ID_TITLES if name in row), None):
            key = _whole(str(row[id_field]))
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
    present = [name for name in _TITLES[role] if name in row]
    if not present and not any(name in row for name in _LOOSE_TITLES - {"text"}):
        general = ("text", "name") if role == "reference" else ("text",)
        present = [name for name in general if name in row]
    if not present:
        return None
    name = next((name for name in present if row[name] not in (None, "", [])), present[0])
    value = row[name]
    if isinstance(value, int | float):
        return [_whole(json.dumps(value))]
    if not value or isinstance(value, str):
        return [value or ""]
    if name == "predictions" and isinstance(value, list) and isinstance(value[0], dict):
        value = [value[0].get("text")]
    if not _is_strings(value):
        return None
    return list(value) if name in ("references", "predictions") else [" ".join(value)]
