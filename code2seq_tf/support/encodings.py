"""Decides which encoding a user's file has, and says so wherever that is a guess."""

import codecs
import re
from typing import NamedTuple

from code2seq_tf.errors import UsageError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# The encodings that are guessed, each with the name that people know it by.
_EAST_ASIAN = {
    "gb18030": "GBK",
    "big5hkscs": "Big5",
    "cp932": "Shift-JIS",
    "euc_jis_2004": "EUC-JP",
    "cp949": "EUC-KR",
}
# These are only ever suggested: the bytes of a Russian word are also a row of Western letters.
_ONE_BYTE = {
    **{f"cp{number}": f"Windows-{number}" for number in (1250, 1251, 1252, 1253, 1254, 1255, 1256)},
    "koi8-u": "KOI8-U",
    "cp874": "TIS-620",
}
_MIN_CONFIDENCE = 0.1
_SAMPLE_BYTES = 20_000
_WESTERN_ERRORS = "code2seq-1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error(_WESTERN_ERRORS, _as_windows_1252)


class Choice(NamedTuple):
    """How to decode some bytes, and what the user should be told about that."""

    codec: str
    errors: str = "replace"
    note: str = ""  # empty when the encoding is certain
    is_doubtful: bool = False  # the note is then a warning


def checked(name: str) -> str:
    """Python's name for a text encoding that the user named."""
    try:
        b"a\xff\0\0".decode(name, "replace")
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        message = f"--encoding must be a text encoding such as gbk, shift_jis or cp1251: {name!r}"
        raise UsageError(message) from None


def choose(data: bytes, declared: str | None = None, is_whole: bool = True) -> Choice:
    """A byte order mark comes first, then `declared`, then UTF-8, and then a guess.

    Args:
        is_whole: False if `data` is the start of a file, and so may end inside a character.
    """
    codec = checked(declared) if declared else "utf-8"
    codec = _evident(data) or codec
    if codec in ("utf-8", "utf-8-sig"):
        if b"\x1b$B" in data and data.isascii() and _fits(data, "iso2022_jp", is_whole):
            return Choice("iso2022_jp", note=_note("ISO-2022-JP"))
        return Choice("utf-8") if _fits(data, "utf-8", is_whole) else _guess(data, is_whole)
    is_utf8 = not data.isascii() and b"\0" not in data and _fits(data, "utf-8", is_whole)
    if _fits(data, codec, is_whole):
        if is_utf8:
            note = f"read as {codec} as stated, but it looks like UTF-8; see --encoding"
            return Choice(codec, note=note, is_doubtful=True)
        return Choice(codec)
    if is_utf8:
        return Choice("utf-8")
    note = f"some bytes are not valid {codec} and were replaced; see --encoding"
    return Choice(codec, note=note, is_doubtful=True)


def _evident(data: bytes) -> str | None:
    for mark, codec in _MARKS:
        if data.startswith(mark):
            return codec
    # In code that is UTF-16 without a mark, every other byte is mostly zero.
    even, odd = data[0:400:2], data[1:400:2]
    for high, low, codec in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) * 2 > len(high) and 0 not in low:
            return codec
    return None


def _fits(data: bytes, codec: str, is_whole: bool) -> bool:
    try:
        codecs.getincrementaldecoder(codec)().decode(data, is_whole)
    except UnicodeError:
        return False
    return True


def _note(name: str) -> str:
    return f"not UTF-8, so read as {name}; if that is wrong, say --encoding"


def _guess(data: bytes, is_whole: bool) -> Choice:
    """Windows-1252, unless the bytes clearly are Chinese, Japanese or Korean.

    Parts that are valid UTF-8 stay so, because files get edited with more than one editor.
    """
    western = Choice("utf-8", _WESTERN_ERRORS, _note("Windows-1252"))
    if b"\0" in data[:1024].rstrip(b"\0"):
        return western  # It is binary, and will be refused.
    import chardet  # slow to load, and few files need it

    # The code around the words would only make the detector think of English.
    words = [word for word in re.split(rb'[\s"]+', data) if not word.isascii()]
    sample = b" ".join(words)[:_SAMPLE_BYTES]
    names = {**_EAST_ASIAN, **_ONE_BYTE}
    found = chardet.detect(sample, include_encodings=names, compat_names=False)
    codec = codecs.lookup(found["encoding"] or "cp1252").name
    if codec not in names or data.decode(codec, "replace") == data.decode("cp1252", "replace"):
        return western
    is_clear = found["confidence"] >= _MIN_CONFIDENCE and _cannot_be_western(sample)
    if codec in _EAST_ASIAN and is_clear and _fits(data, codec, is_whole):
        return Choice(codec, note=_note(names[codec]), is_doubtful=True)
    note = f"not UTF-8, so read as Windows-1252; if it is {names[codec]}, say --encoding {codec}"
    return western._replace(note=note, is_doubtful=True)


def _cannot_be_western(sample: bytes) -> bool:
    """Whether most bytes outside ASCII stand in runs that jumble Western letters and symbols."""
    text = sample.decode("utf-8", "surrogateescape")
    invalid = len(re.findall("[\udc80-\udcff]", text))
    if invalid <= len(re.findall("[^\0-\x7f\udc80-\udcff]", text)):
        return False  # It is mostly UTF-8.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    return sum(len(run) for run in runs if _is_jumbled(run)) * 2 > sum(map(len, runs))


def _is_jumbled(run: bytes) -> bool:
    has_unused_byte = re.search(rb"[\x81\x8d\x8f\x90\x9d]", run) is not None
    has_letters_and_symbols = min(run) < 0xC0 <= max(run)
    is_an_alphabet = len(run) > 8 and list(run) == sorted(run)
    return (has_unused_byte or has_letters_and_symbols) and not is_an_alphabet
