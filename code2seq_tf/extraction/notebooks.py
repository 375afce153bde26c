"""Reads the code cells of a Jupyter notebook as one Python file."""

import json
import re
from collections.abc import Iterator
from typing import Any

from code2seq_tf.errors import InputError
from code2seq_tf.extraction import languages

# Most of a large notebook is its pictures, so this is far above the limit for source.
MAX_BYTES = 100_000_000
_SOURCE_KEY = re.compile(r'(?<!\\)"source"\s*:\s*\[?\s*')
_LINE_KEY = "code2seq:line"
_CELL_MAGIC = re.compile(r"\s*%%(?!(?:time|timeit|capture|prun)\b)")
# A magic, a shell command or a call for help, of which the group is kept.
_NOT_PYTHON = re.compile(r"(\s*(?:[\w, ]+=\s*)?)(?:%%?[a-zA-Z]|!(?!=)|\?)|(\s*)[\w.]+\?+\s*$")


def is_notebook(file: str) -> bool:
    return file.lower().endswith(".ipynb")


def code(notebook: str) -> str:
    """Each line of code has the number that it has in the notebook as Jupyter saves it."""
    lines: list[str] = []
    for first_line, cell in _cells(notebook):
        if not _CELL_MAGIC.match(cell):
            lines += [""] * (first_line - 1 - len(lines))
            lines += _without_magics(cell)
    return "\n".join([*lines, ""])


def _cells(notebook: str) -> Iterator[tuple[int, str]]:
    """The first line and the text of each code cell."""
    line, position = 1, 0

    def with_line(key: re.Match[str]) -> str:
        nonlocal line, position
        line, position = line + notebook.count("\n", position, key.end()), key.end()
        return f'"{_LINE_KEY}": {line}, {key[0]}'

    try:
        document = json.loads(_SOURCE_KEY.sub(with_line, notebook))
        _check_kind(document)
        for cell in document["cells"]:
            if cell["cell_type"] == "code":
                yield int(cell[_LINE_KEY]), re.sub(r"\r\n?", "\n", "".join(cell["source"]))
    except json.JSONDecodeError as error:
        raise InputError("bad_notebook", f"not a notebook: {error.msg}", error.lineno) from error
    except (KeyError, TypeError, AttributeError, ValueError, RecursionError) as error:
        detail = "not a notebook: it needs a list of cells, each with a cell_type and a source"
        raise InputError("bad_notebook", detail) from error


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
