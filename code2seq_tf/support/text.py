"""Turns the bytes of a user's file into text, however the file was saved."""

import codecs
import gzip
import io
import unicodedata
from collections.abc import Iterator
from typing import IO, Any

from code2seq_tf.errors import InputError

MAX_LINE_CHARACTERS = 16_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error("code2seq-1252", _as_windows_1252)


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # UTF-16 without a mark: in code, every other byte is mostly zero.
    even, odd = head[0:400:2], head[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) * 2 > len(high) and 0 not in low:
            return encoding
    return "utf-8"


def _tidy(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFC", text.replace("\ufeff", ""))


def decode(data: bytes, declared: str | None = None) -> str:
    """Text with `\\n` line ends. Bytes that are not valid UTF-8 are read as Windows-1252."""
    encoding = _encoding(data)
    if declared and encoding == "utf-8":
        encoding = declared
    text = data.decode(encoding, "code2seq-1252").rstrip("\0\x1a")
    if "\0" in text[:1024]:
        raise InputError("binary", "this is a binary file, not text")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return _tidy(text)


def read_lines(stream: IO[bytes]) -> Iterator[tuple[int, str]]:
    """The numbered lines of a text file of any size, gzipped or not, less the blank ones.

    Lines end at line feeds, because a carriage return may stand inside a field. Only a file
    that starts with carriage returns alone is split at those. A line over the limit comes
    back cut to `MAX_LINE_CHARACTERS + 1`.
    """
    buffered: Any = io.BufferedReader(stream, 1 << 20)
    if buffered.peek(2)[:2] == b"\x1f\x8b":
        buffered = io.BufferedReader(gzip.GzipFile(fileobj=buffered), 1 << 20)
    head = buffered.peek(1 << 20)
    encoding = _encoding(head)
    if encoding == "utf-8" and b"\0" in head[:1024].rstrip(b"\0"):
        raise InputError("binary", "this is a binary file, not text")
    newline = "\r" if b"\r" in head and b"\n" not in head else "\n"
    lines = io.TextIOWrapper(buffered, encoding, "code2seq-1252", newline)
    for number, line in enumerate(iter(lambda: lines.readline(MAX_LINE_CHARACTERS + 1), ""), 1):
        if len(line) > MAX_LINE_CHARACTERS:
            rest = line
            while rest and not rest.endswith(newline):
                rest = lines.readline(MAX_LINE_CHARACTERS)
            yield number, line
        elif (line := _tidy(line).rstrip("\r\n\0\x1a")).strip():
            yield number, line


def printable(name: str) -> str:
    """A file name that can be stored and printed, even when its bytes are not UTF-8."""
    return name.encode("utf-8", "backslashreplace").decode()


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
