"""Reads files of references or predictions, whose lines are an id, a tab and a text."""

import re
from pathlib import Path

from code2seq_tf.errors import Code2SeqError, InputError
from code2seq_tf.support import text


def read_texts(path: Path) -> dict[str, list[str]]:
    """The texts of each id. A line with an id alone has an empty text."""
    texts: dict[str, list[str]] = {}
    try:
        with path.open("rb") as stream:
            for number, line in text.read_lines(stream):
                key, *fields = text.split_tabs(line)
                if not fields and re.search(r"[\s,;]", key):
                    raise Code2SeqError(f"{path}:{number}: expected an id, a tab and the text")
                if key or any(fields):
                    texts.setdefault(key, []).append(" ".join(filter(None, fields)))
    except (OSError, EOFError, InputError) as error:
        raise Code2SeqError(f"{path}: cannot read: {text.cause(error)}") from error
    return texts
