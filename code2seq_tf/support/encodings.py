"""Chooses the encoding of a user's file: the one that is stated, UTF-8, or `chardet`'s guess."""

import codecs
from typing import NamedTuple

from code2seq_tf.errors import UsageError

_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": (codecs.BOM_UTF8,),
}
# Code has too few letters outside ASCII to tell one-byte encodings apart, so only one is listed.
_CANDIDATES = """utf-8 utf-16-le utf-16-be utf-32-le utf-32-be cp1252
    gb18030 big5hkscs cp932 euc_jis_2004 iso2022_jp_2 cp949""".split()


class Choice(NamedTuple):
    codec: str
    note: str = ""  # a warning for the user, unless the encoding is certain
    is_guess: bool = False


def checked(name: str) -> str:
    """Python's name for a text encoding that the user named."""
    try:
        b"a\xff\0\0".decode(name, "replace")
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        message = f"--encoding must be a text encoding such as gbk, shift_jis or cp1251: {name!r}"
        raise UsageError(message) from None


def choose(data: bytes, stated: str | None = None, is_whole: bool = True) -> Choice:
    """A byte order mark comes first, then `stated`, then UTF-8, and then a guess.

    Args:
        is_whole: False if `data` is the start of a file, and so may end inside a character.
    """
    codec = checked(stated) if stated else None
    if codec in ("utf-16", "utf-32"):
        codec = None  # These names leave the order of the bytes open.
    codec = next((name for name, marks in _MARKS.items() if data.startswith(marks)), codec)
    is_utf8 = b"\0" not in data and _fits(data, "utf-8", is_whole)
    if codec is None:
        if is_utf8 and b"\x1b" not in data:  # ISO-2022-JP is ASCII with escape codes.
            return Choice("utf-8")
        codec = _guess(data)
        if codec != "utf-8":
            note = f"not UTF-8, so read as {codec}; if that is wrong, say --encoding"
            return Choice(codec, note, is_guess=True)
    if is_utf8 and not data.isascii() and not codec.startswith("utf-8"):
        return Choice(codec, f"read as {codec} as stated, but it looks like UTF-8; see --encoding")
    return Choice(codec, "" if _fits(data, codec, is_whole) else misfit_note(codec))


def _guess(data: bytes) -> str:
    import chardet  # It is slow to load, and few files need it.

    if b"\0" not in data and not data.isascii():
        # The code around a few foreign words would drown them.
        data = b" ".join(word for word in data.split() if not word.isascii())
    found = chardet.detect(data, include_encodings=_CANDIDATES, compat_names=False)
    return found["encoding"] or "utf-8"


def misfit_note(codec: str) -> str:
    return f"some bytes are not valid {codec} and were replaced; see --encoding"


def _fits(data: bytes, codec: str, is_whole: bool) -> bool:
    try:
        codecs.getincrementaldecoder(codec)().decode(data, is_whole)
    except UnicodeError:
        return False
    return True
