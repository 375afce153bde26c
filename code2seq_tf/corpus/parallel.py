"""Pairs line n of a file of code with line n of a file of texts."""

import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from code2seq_tf.corpus import tables
from code2seq_tf.errors import InputError

_CODE_WORDS = "code src source snippet declbodies".split()
_TEXT_WORDS = """nl text comment summary doc docstring javadoc caption intent tgt target
    descriptions desc""".split()
_ID = re.compile(r' *"?(?:(\d+)"? *(?:[,;]|$)|([\w.-]+)"? *\t)')
_HEAD_LINES = 100


def text_file_of(code_file: Path) -> Path | None:
    """`train.token.nl` for `train.token.code`, or `javadoc.original` for `code.original`."""
    return _sibling(code_file, _CODE_WORDS, _TEXT_WORDS)


def code_file_of(text_file: Path) -> Path | None:
    found = _sibling(text_file, _TEXT_WORDS, _CODE_WORDS)
    return found if found and text_file_of(found) == text_file else None


def _sibling(path: Path, own: list[str], others: list[str]) -> Path | None:
    """The file, gzipped or not, whose name has one of `others` in place of one of `own`."""
    name = path.name.removesuffix(".gz")
    endings = ("", ".gz") if name == path.name else (".gz", "")
    words = [word for word in re.finditer(r"[A-Za-z]+", name) if word[0].lower() in own]
    for word, ending, other in itertools.product(words, endings, others):
        spelled = other.upper() if word[0].isupper() else other
        sibling = path.with_name(name[: word.start()] + spelled + name[word.end() :] + ending)
        if sibling.is_file():
            return sibling
    return None


def rows(codes: Iterator[str], texts: Iterator[str], other: str) -> Iterator[tuple[int, str, str]]:
    """Each line's number, code and text. `other` is the name of the file of texts.

    Files that are out of step are refused, as every later pair would be wrong.
    """
    code_head, text_head = (list(itertools.islice(lines, _HEAD_LINES)) for lines in (codes, texts))
    code_has_ids, text_has_ids = _has_ids(code_head, text_head), _has_ids(text_head, code_head)
    both = itertools.chain(code_head, codes), itertools.chain(text_head, texts)
    for number, (code, sentence) in enumerate(itertools.zip_longest(*both), 1):
        if not (code or "").strip() and not (sentence or "").strip():
            continue
        if code is None or sentence is None:
            shorter = "this file" if code is None else other
            detail = f"it pairs with {other} by line, but {shorter} ends after line {number - 1}"
            raise InputError("malformed_line", detail)
        must_agree = code_has_ids and text_has_ids and code.strip() and sentence.strip()
        code_id, code = _split_id(code) if code_has_ids else ("", code)
        text_id, sentence = _split_id(sentence) if text_has_ids else ("", sentence)
        if must_agree and code_id != text_id:
            here, there = code_id or "none", text_id or "none"
            detail = f"line {number} has the id {here} here and {there} in {other}"
            raise InputError("malformed_line", detail)
        yield number, code, sentence


def _split_id(line: str) -> tuple[str, str]:
    if found := _ID.match(line):
        return found[1] or found[2], tables.unquoted(line[found.end() :].strip())
    return "", line


def _has_ids(head: list[str], other_head: list[str]) -> bool:
    """A word before a tab may be code, so it is an id only if the other file has ids as well."""

    def ids(lines: Iterable[str]) -> list[str]:
        found = [_split_id(line)[0] for line in lines if line.strip()]
        return found if found.count("") * 2 < len(found) else []

    own = ids(head)
    return bool(own and ids(other_head)) or sum(map(str.isdigit, own)) * 2 > len(own)
