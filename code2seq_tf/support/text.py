"""Turns the bytes of a user's file into text, however the file was saved."""

import codecs
import gzip
import io
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import IO, Any

from code2seq_tf.errors import InputError
from code2seq_tf.support import encodings
from code2seq_tf.support.progress import escaped, log

MAX_LINE_CHARACTERS = 16_000_000
_HEAD_BYTES = 1 << 20
_SURROGATE = re.compile("[\ud800-\udfff]")
# It stands for bytes that do not fit the encoding. Unlike U+FFFD, no file can hold it.
MISFIT = "\udcff"
MARK_MISFITS = "code2seq-misfit"  # the name of the error handler that writes it
codecs.register_error(MARK_MISFITS, lambda error: (MISFIT, error.end))
_NOT_PLAIN = re.compile(rb"[\x1b\x80-\xff]")  # ISO-2022-JP is ASCII with escape codes.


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


def _decoded(stream: IO[bytes], declared: str | None) -> Iterator[tuple[str, encodings.Choice]]:
    """The text in blocks. Plain ASCII fits most encodings, so the choice waits for what follows."""
    block, is_start = stream.read(_HEAD_BYTES), True
    if not declared and b"\0" not in block:
        while block and block.isascii() and b"\x1b" not in block:
            yield block.decode("ascii"), encodings.Choice("utf-8")
            block, is_start = stream.read(_HEAD_BYTES), False
        if first := _NOT_PLAIN.search(block):
            block += stream.read(first.start())
    # Far into a file, no bytes are a byte order mark, and no zero is a part of a character.
    sample = block if is_start else b" " + block.replace(b"\0", b"")
    choice = encodings.choose(sample, declared, is_whole=len(block) < _HEAD_BYTES)
    decoder = codecs.getincrementaldecoder(choice.codec)(MARK_MISFITS)
    while block:
        yield decoder.decode(block), choice
        block = stream.read(_HEAD_BYTES)
    yield decoder.decode(b"", True), choice


def _in_lines(blocks: Iterable[str], returns_end_lines: bool) -> Iterator[str]:
    if returns_end_lines:
        # The last block is there to bring out a carriage return that ends the file.
        translate = io.IncrementalNewlineDecoder(None, translate=True).decode
        filled = itertools.chain(filter(None, blocks), [""])
        blocks = (translate(block, not block) for block in filled)
    rest = ""
    for block in blocks:
        lines, rest = io.StringIO(rest + block, newline="\n"), ""
        while line := lines.readline(MAX_LINE_CHARACTERS + 1):
            if line.endswith("\n") or len(line) > MAX_LINE_CHARACTERS:
                yield line
            else:
                rest = line
    if rest:
        yield rest


def pieces(
    stream: IO[bytes], declared: str | None = None, name: str = "", misfit: str = "\ufffd"
) -> Iterator[str]:
    """All the text of a file of any size, gzipped or not, in lines that keep their ends.

    Lines end at line feeds, because a carriage return may stand inside a field. Only in a file
    that has no line feed at its start do carriage returns end lines. A line over the limit
    comes in several pieces. Doubts about the encoding are logged if the file has a `name`.

    Args:
        misfit: Stands for bytes that do not fit the encoding. A caller that gives `MISFIT` deals
            with them by itself.
    """
    buffered: Any = io.BufferedReader(stream, _HEAD_BYTES)
    if buffered.peek(2)[:2] == b"\x1f\x8b":
        buffered = gzip.GzipFile(fileobj=buffered)

    def with_warning() -> Iterator[str]:
        is_told = not name
        for block, choice in _decoded(buffered, declared):
            misfit_note = encodings.misfit_note(choice.codec)
            note = choice.note or (misfit_note if MISFIT in block else "")
            if note and not is_told and (note, misfit) != (misfit_note, MISFIT):
                log.warning("%s: %s", name, note)
                is_told = True
            yield block

    blocks = with_warning()
    start = next(blocks)
    _refuse_binary(start)
    returns_end_lines = "\r" in start.rstrip() and "\n" not in start.rstrip()
    for line in _in_lines(itertools.chain([start], blocks), returns_end_lines):
        parts = line.split(MISFIT)
        yield misfit.join(parts if len(line) > MAX_LINE_CHARACTERS else map(_tidy, parts))


def all_lines(
    stream: IO[bytes], declared: str | None = None, name: str = "", misfit: str = "\ufffd"
) -> Iterator[str]:
    """Each line without its end. One over the limit is cut to `MAX_LINE_CHARACTERS + 1`."""
    parts = pieces(stream, declared, name, misfit)
    for line in parts:
        if len(line) <= MAX_LINE_CHARACTERS:
            yield line.rstrip("\r\n\0\x1a")
            continue
        rest = line
        while not rest.endswith("\n"):
            rest = next(parts, "\n")
        yield line


def read_lines(
    stream: IO[bytes], declared: str | None = None, name: str = "", misfit: str = "\ufffd"
) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, each with its number."""
    for number, line in enumerate(all_lines(stream, declared, name, misfit), 1):
        if line.strip():
            yield number, line


def printable(name: str) -> str:
    """A file's name, or other text of a user's, as one line that is safe to store and print."""
    return escaped(name).replace("\n", "\\n").replace("\t", "\\t")


def cause(error: BaseException) -> str:
    return getattr(error, "strerror", None) or str(error) or type(error).__name__
