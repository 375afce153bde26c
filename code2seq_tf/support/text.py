"""Turns the bytes of a user's file into text, however the file was saved."""

import codecs
import gzip
import io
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
# It stands for bytes that do not fit the encoding. Unlike U+FFFD, no file can hold it.
_MISFIT = "\udcff"
codecs.register_error("code2seq-misfit", lambda error: (_MISFIT, error.end))


def _tidy(text: str) -> str:
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", without_surrogates(text).replace("\ufeff", ""))


def without_surrogates(text: str) -> str:
    """Drops halves of characters, which JSON can hold but UTF-8 cannot."""
    return text if text.isascii() else _SURROGATE.sub("", text)


def decode(data: bytes, declared: str | None = None, name: str = "") -> str:
    """Text with `\\n` line ends. If the encoding had to be guessed, the log says so.

    Args:
        declared: The encoding that the user or the file states.
        name: The file's name, for the log.
    """
    choice = encodings.choose(data, declared)
    text = decode_as(data, choice)
    if choice.note:
        log.warning("%s", f"{name}: {choice.note}" if name else choice.note)
    return text


def decode_as(data: bytes, choice: encodings.Choice) -> str:
    """As `decode`, for a caller that passes the choice's note on by itself."""
    text = data.decode(choice.codec, "replace").rstrip("\0\x1a")
    _refuse_binary(text)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return _tidy(text)


def _refuse_binary(text: str) -> None:
    if "\0" in text[:1024].rstrip("\0"):
        raise InputError("binary", "this is a binary file, not text")


def pieces(stream: IO[bytes], declared: str | None = None, name: str = "") -> Iterator[str]:
    """All the text of a file of any size, gzipped or not, in lines that keep their ends.

    Lines end at line feeds, because a carriage return may stand inside a field. Only in a file
    that has no line feed at its start do carriage returns end lines. A line over the limit
    comes in several pieces. The encoding is chosen from the start of the file, and doubts about
    it are logged if the file has a `name`.
    """
    buffered: Any = io.BufferedReader(stream, _HEAD_BYTES)
    if buffered.peek(2)[:2] == b"\x1f\x8b":
        buffered = io.BufferedReader(gzip.GzipFile(fileobj=buffered), _HEAD_BYTES)
    head = buffered.peek(_HEAD_BYTES)
    codec, note, _ = encodings.choose(head, declared, is_whole=False)
    start = head.decode(codec, "replace")
    _refuse_binary(start)
    newline = None if "\r" in start.rstrip() and "\n" not in start.rstrip() else "\n"
    lines = io.TextIOWrapper(buffered, codec, "code2seq-misfit", newline)
    is_told = not name
    while line := lines.readline(MAX_LINE_CHARACTERS + 1):
        if not is_told and (note or _MISFIT in line):
            log.warning("%s: %s", name, note or encodings.misfit_note(codec))
            is_told = True
        line = line.replace(_MISFIT, "\ufffd")
        yield line if len(line) > MAX_LINE_CHARACTERS else _tidy(line)


def all_lines(stream: IO[bytes], declared: str | None = None, name: str = "") -> Iterator[str]:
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
    stream: IO[bytes], declared: str | None = None, name: str = ""
) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, each with its number."""
    for number, line in enumerate(all_lines(stream, declared, name), 1):
        if line.strip():
            yield number, line


def printable(name: str) -> str:
    """A file's name, or other text of a user's, as one line that is safe to store and print."""
    return escaped(name).replace("\n", "\\n").replace("\t", "\\t")


def cause(error: BaseException) -> str:
    return getattr(error, "strerror", None) or str(error) or type(error).__name__
