"""Reads pairs of code and text: a row as JSON, or one of CodeNN's tab-separated rows."""

import json
import math
import unicodedata
from collections.abc import Iterable
from typing import Any, NamedTuple

from code2seq_tf.config import Corpus
from code2seq_tf.corpus import marks, tables
from code2seq_tf.errors import InputError
from code2seq_tf.extraction import languages
from code2seq_tf.support.text import without_surrogates

# CodeSearchNet's and CodeXGLUE's names come first.
CODE_FIELDS = ("code", "func_code_string", "original_string", "function", "snippet", "code_tokens")
TEXT_FIELDS = (
    "docstring_tokens",
    "func_documentation_tokens",
    "docstring",
    "func_documentation_string",
    "text",
    "nl",
    "summary",
    "caption",
    "references",
    "comment",
    "description",
    "intent",
)
LANGUAGE_FIELDS = ("language", "lang")


class Pair(NamedTuple):
    code: str
    texts: list[str]  # the first is the one to learn
    language: str | None
    key: str = ""  # CodeNN's question id


def _present(names: Iterable[str], chosen: str | None, known: tuple[str, ...]) -> list[str]:
    """Those of `names` that are wanted, best first. Case and spaces around them do not count."""
    wanted = [chosen.strip().lower()] if chosen else known
    names = sorted(names, key=lambda name: name != chosen)
    return [name for one in wanted for name in names if name.strip().lower() == one]


def has_fields(names: Iterable[str], corpus: Corpus) -> bool:
    """Whether these are the names of a field of code and a field of text, and perhaps more."""
    names = list(names)
    has_code = _present(names, corpus.code_field, CODE_FIELDS)
    return bool(has_code and _present(names, corpus.text_field, TEXT_FIELDS))


def fields_read(names: list[str], corpus: Corpus) -> list[str]:
    """Those of `names` that `parse_json` may look at."""
    code = _present(names, corpus.code_field, CODE_FIELDS)
    texts = _present(names, corpus.text_field, TEXT_FIELDS)
    return list(dict.fromkeys(code + texts + _present(names, None, LANGUAGE_FIELDS)))


def _as_text(value: Any) -> Any:
    """A label such as 0 or true, as CSV would give it. A table writes a missing one as NaN."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return json.dumps(value) if isinstance(value, int | float) else value


def _strings(
    row: dict[str, Any], chosen: str | None, known: tuple[str, ...], flag: str
) -> list[str]:
    present = _present(row, chosen, known)
    if not present:
        wanted = chosen or " or ".join(known[:3])
        raise InputError(
            "missing_field", f"no field {wanted} among {', '.join(row)[:200]}; say --{flag}"
        )
    name = next((name for name in present if _as_text(row[name])), present[0])
    values = row[name] if isinstance(row[name], list) else [row[name]]
    # Numbers in a list of tokens are a tokenizer's ids, and a number is no code.
    if flag == "text_field" and not name.lower().endswith("_tokens"):
        values = list(map(_as_text, values))
    values = ["" if value is None else value for value in values]
    if not all(isinstance(value, str) for value in values):
        raise InputError("malformed_line", f"the field {name} is not text or a list of texts")
    values = [unicodedata.normalize("NFC", without_surrogates(value)) for value in values]
    return [" ".join(values)] if name.lower().endswith("_tokens") else values


def parse_json(line: str, corpus: Corpus, needs_text: bool = True) -> Pair:
    try:
        row = json.loads(line.strip().removesuffix(","), strict=False)
    except (ValueError, RecursionError) as error:
        raise InputError("malformed_line", f"not one JSON object on a line: {error}") from error
    if not isinstance(row, dict):
        raise InputError("malformed_line", "not one JSON object on a line")
    code = "\n".join(_strings(row, corpus.code_field, CODE_FIELDS, "code_field"))
    texts = _strings(row, corpus.text_field, TEXT_FIELDS, "text_field") if needs_text else []
    code, texts = marks.plain_pair(code, texts)
    stated = (row[name] for name in _present(row, None, LANGUAGE_FIELDS) if row[name])
    language = str(next(stated, "")).strip().lower()
    return Pair(code, texts, languages.by_alias(language) or None)


def parse_codenn(line: str) -> Pair:
    """Answer id, question id, title, code and a zero."""
    fields = tables.split_tabs(line.rstrip("\t "))
    if len(fields) not in (4, 5) or not (fields[0].isdigit() and fields[1].isdigit()):
        raise InputError(
            "malformed_line",
            "not a CodeNN row: answer id, question id, title, code and 0, with tabs between them",
        )
    return Pair(fields[3].replace("\\n", "\n"), [fields[2]], "csharp", fields[1])
