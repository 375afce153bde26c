"""Turns a Jupyter notebook into the Python text of its code cells.

A comment stands before each cell, and lists the lines of the notebook that the cell's lines are on.
So the text alone says where its cells and its lines belong, wherever it is passed.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

from code2seq_tf.errors import InputError
from code2seq_tf.extraction import languages

# Most of a large notebook is its pictures, so this is far above the limit for source.
MAX_BYTES = 100_000_000
_MARK = "#\x1e"  # with the control character that separates records
_HEADING = re.compile(rf"(?m)^{_MARK}([ 0-9]*)\n")
_STRING = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"')
_SOURCE = re.compile(
    rf'(?<!\\)"source"\s*:\s*((?:\[(?:[\s,]*{_STRING.pattern})*|{_STRING.pattern})?)'
)
_LINES_KEY = "code2seq:lines"
# A cell in another language, as IPython marks it and as Databricks does.
_FOREIGN = re.compile(
    r"\s*(?:%%(?!(?:time|timeit|capture|prun)\b)|%(?:sql|md|scala|r|sh|fs)(?![^\s-]))"
)
# A magic, a shell command or a call for help, of which the group is kept.
_NOT_PYTHON = re.compile(r"(\s*(?:[\w, ]+=\s*)?)(?:%%?[a-zA-Z]|!(?!=)|\?)|(\s*)[\w.]+\?+\s*$")


def is_notebook(file: str) -> bool:
    return file.lower().endswith(".ipynb")


def code(notebook: str) -> str:
    """In a notebook as Jupyter saves it, each line of code keeps its number."""
    lines: list[str] = []
    for cell, numbers in _python_cells(notebook):
        lines += [""] * (numbers[0] - 2 - len(lines))
        lines += [_MARK + " ".join(map(str, numbers)), *_without_magics(cell)]
    return "\n".join([*lines, ""])


def cells(text: str) -> list[tuple[int, int]] | None:
    """The byte spans of the cells that hold a function. None if `code` did not make the text.

    No other cell is parsed, so it may be unfinished, or a command such as `pip install`.
    """
    if not _is_code(text):
        return None
    spans, end, python = [], 0, languages.load("python")
    for part in re.split(f"(?m)^(?={_MARK})", text):
        data = part.encode("utf-8", "replace")
        start, end = end, end + len(data)
        if python.declares.search(python.code_of(data)):
            spans.append((start + data.find(b"\n") + 1, end))
    return spans


def saved_lines(text: str) -> dict[int, int]:
    """The notebook's line for each line of the text that `code` made, and none for other text."""
    lines = text.split("\n") if _is_code(text) else []
    return {
        start + number: int(saved)
        for start, line in enumerate(lines, 2)
        if (heading := _HEADING.match(line + "\n"))
        for number, saved in enumerate(heading[1].split())
    }


def _is_code(text: str) -> bool:
    return text.lstrip("\n").startswith(_MARK)


def _python_cells(notebook: str) -> Iterator[tuple[str, list[int]]]:
    """The text of each, and the notebook's line for each of its lines."""
    line, position = 1, 0

    def with_lines(source: re.Match[str]) -> str:
        nonlocal line, position
        lines = []
        for string in _STRING.finditer(notebook, *source.span(1)):
            line, position = line + notebook.count("\n", position, string.start()), string.start()
            lines.append(line)
        return f'"{_LINES_KEY}": {lines}, {source[0]}'

    try:
        document = json.loads(_SOURCE.sub(with_lines, notebook))
        _check_kind(document)
        for cell in document["cells"]:
            if cell["cell_type"] == "code" and cell.get("source"):
                text, numbers = _joined(cell["source"], cell[_LINES_KEY])
                if _is_python(text, cell.get("metadata") or {}):
                    yield text, numbers
    except json.JSONDecodeError as error:
        raise InputError("bad_notebook", f"not a notebook: {error.msg}", error.lineno) from error
    except (KeyError, TypeError, AttributeError, ValueError, RecursionError) as error:
        detail = "not a notebook: it needs a list of cells, each with a cell_type and a source"
        raise InputError("bad_notebook", detail) from error


def _joined(source: str | list[str], lines: list[int]) -> tuple[str, list[int]]:
    """A cell's source is one string or several, each of which is on one of these lines."""
    text, numbers = "", list[int]()
    for piece, line in zip([source] if isinstance(source, str) else source, lines, strict=True):
        piece = re.sub("[\0\x1e]", " ", re.sub(r"\r\n?", "\n", piece))
        numbers += [line] * ((text[-1:] in ("", "\n")) + piece[:-1].count("\n") if piece else 0)
        text += piece
    return text, numbers


def _is_python(text: str, metadata: dict[str, Any]) -> bool:
    language = (metadata.get("vscode") or {}).get("languageId", "python")  # as VS Code states it
    return language == "python" and bool(text.strip()) and not _FOREIGN.match(text)


def _check_kind(document: dict[str, Any]) -> None:
    if "worksheets" in document:
        raise InputError("bad_notebook", "a notebook of format 3; save it again with Jupyter")
    metadata = document.get("metadata") or {}
    language = (metadata.get("kernelspec") or {}).get("language")
    language = language or (metadata.get("language_info") or {}).get("name") or "python"
    if "python" not in language.lower():
        raise InputError("other_language", f"a notebook in {language[:40]!r}, not in Python")


def _without_magics(cell: str) -> list[str]:
    """The cell's lines, with `...` for each thing that only IPython reads."""
    code = languages.load("python").code_of(cell.encode("utf-8", "replace"))
    lines, start, depth = [], 0, 0
    is_continued = is_in_magic = False
    for line in cell.rstrip("\n").split("\n"):
        end = start + len(line.encode("utf-8", "replace"))
        starts_statement = depth <= 0 and not is_continued and code[start - 1 : start] != b'"'
        magic = _NOT_PYTHON.match(line) if starts_statement else None
        if is_in_magic:
            lines.append("")
        elif magic:
            lines.append(f"{magic[1] or magic[2] or ''}...")
        else:
            lines.append(line)
            depth += sum(code.count(mark, start, end) for mark in b"([{")
            depth -= sum(code.count(mark, start, end) for mark in b")]}")
        is_continued = line.endswith("\\")
        is_in_magic = is_continued and (is_in_magic or magic is not None)
        start = end + 1
    return lines
