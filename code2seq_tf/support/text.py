"""Turns the bytes of a user's file into text, however the file was saved."""

import gzip
import io
import logging
import re
import unicodedata
from collections.abc import Iterator
from typing import IO, Any

from code2seq_tf.errors import InputError
from code2seq_tf.support import encodings
from code2seq_tf.support.progress import escaped, log

MAX_LINE_CHARACTERS = 16_000_000
_HEAD_BYTES = 1 << 20
_SURROGATE = re.compile("[\ud800-\udfff]")


def _tidy(text: str) -> str:
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", without_surrogates(text).replace("\ufeff", ""))


def without_surrogates(text: str) -> str:
    """Drops halves of characters, which JSON can hold but UTF-8 cannot."""
    return text if text.isascii() else _SURROGATE.sub("", text)


def _tell(name: str, choice: encodings.Choice) -> None:
    if choice.note:
        level = logging.WARNING if choice.is_doubtful else logging.INFO
        log.log(level, "%s", f"{name}: {choice.note}" if name else choice.note)


def decode(data: bytes, declared: str | None = None, name: str = "") -> str:
    """Text with `\\n` line ends. If the encoding had to be guessed, the log says so.

    Args:
        declared: The encoding that the user or the file states.
        name: The file's name, for the log.
    """
    choice = encodings.choose(data, declared)
    text = decode_as(data, choice)
    _tell(name, choice)
    return text


def decode_as(data: bytes, choice: encodings.Choice) -> str:
    """As `decode`, for a caller that passes the choice's note on by itself."""
    text = data.decode(choice.codec, choice.errors).rstrip("\0\x1a")
    _refuse_binary(text)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return _tidy(text)


def _refuse_binary(text: str) -> None:
    if "\0" in text[:1024].rstrip("\0"):
        raise InputError("binary", "this is a binary file, not text")


def pieces(stream: IO[bytes], declared: str | None = None, name: str | None = "") -> Iterator[str]:
    """All the text of a file of any size, gzipped or not, in lines that keep their ends.

    Lines end at line feeds, because a carriage return may stand inside a field. Only in a file
    that has no line feed at its start do carriage returns end lines. A line over the limit
    comes in several pieces. With `name=None`, nothing is logged.
    """
    buffered: Any = io.BufferedReader(stream, _HEAD_BYTES)
    if buffered.peek(2)[:2] == b"\x1f\x8b":
        buffered = io.BufferedReader(gzip.GzipFile(fileobj=buffered), _HEAD_BYTES)
    head = buffered.peek(_HEAD_BYTES)
    choice = encodings.choose(head, declared, is_whole=False)
    start = head.decode(choice.codec, choice.errors)
    _refuse_binary(start)
    newline = None if "\r" in start and "\n" not in start else "\n"
    # Bytes that do not fit may come long after the head, and must not pass unnoticed.
    is_watched = not choice.note and not choice.codec.startswith(("utf-16", "utf-32"))
    errors = "surrogateescape" if is_watched else choice.errors
    lines = io.TextIOWrapper(buffered, choice.codec, errors, newline)
    if name is not None:
        _tell(name, choice)
    while line := lines.readline(MAX_LINE_CHARACTERS + 1):
        if is_watched and not line.isascii() and _SURROGATE.search(line):
            data = line.encode(choice.codec, errors)
            if not choice.note:
                late = encodings.choose(data, declared)
                choice = choice._replace(note=late.note, is_doubtful=late.is_doubtful)
                if name is not None:
                    _tell(name, choice)
            line = data.decode(late.codec, late.errors)
        yield line if len(line) > MAX_LINE_CHARACTERS else _tidy(line)


def all_lines(
    stream: IO[bytes], declared: str | None = None, name: str | None = ""
) -> Iterator[str]:
    """Each line without its end. One over the limit is cut to `MAX_LINE_CHARACTERS + 1`."""
    parts = pieces(stream, declared, name)
    for line in parts:
        if len(line) <= MAX_LINE_CHARACTERS:
            yield line.rstrip("\r\n\0\x1a")
            continue
        rest = line
        while not rest.endswith("\n"):
            rest = next(parts, "\n")
        yield line


def read_lines(
    stream: IO[bytes], declared: str | None = None, name: str | None = ""
) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, each with its number."""
    for number, line in enumerate(all_lines(stream, declared, name), 1):
        if line.strip():
            yield number, line


def printable(name: str) -> str:
    """A file's name, or other text of a user's, as one line that is safe to store and print."""
    return escaped(name).replace("\n", "\\n").replace("\t", "\\t")


def split_tabs(line: str) -> list[str]:
    """A row's fields, without the quotes that a spreadsheet puts around some of them."""
    fields = [field.strip() for field in line.split("\t")]
    for index, field in enumerate(fields):
        is_quoted = len(field) > 1 and field[0] == field[-1] == '"'
        if is_quoted and '"' not in field[1:-1].replace('""', ""):
            fields[index] = field[1:-1].replace('""', '"')
    return fields


def cause(error: BaseException) -> str:
    return getattr(error, "strerror", None) or str(error) or type(error).__name__
