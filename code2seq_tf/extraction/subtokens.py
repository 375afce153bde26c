"""Splits identifiers and literals into lower-case words."""

import functools
import re
import unicodedata

NUMBER = "<NUM>"
NO_WORDS = "<NONE>"
MAX_LEAF_WORDS = 8
MAX_WORD_LENGTH = 40
_KEPT_NUMBERS = frozenset({"0", "1", "32", "64"})
_ASCII_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_SHAPE_WORD = re.compile(r"A[Am]*(?![am])|(?:Am*)?a[am]*|x[xm]*")
_SHAPES = {"Lu": "A", "Lt": "A", "Ll": "a", "Lo": "x", "Lm": "x", "Mn": "m", "Mc": "m"}
_ESCAPE = re.compile(r"\\(?:u+[0-9a-fA-F]{4}|x[0-9a-fA-F]{2}|.)")


def split(text: str) -> list[str]:
    """Words end at case changes and at anything that is not a letter.

    >>> split("parseHTTPResponse2XML")
    ['parse', 'http', 'response', 'xml']
    """
    if text.isascii():
        return [word.lower() for word in _ASCII_WORD.findall(text)]
    shape = "".join(_SHAPES.get(unicodedata.category(letter), " ") for letter in text)
    return [text[match.start() : match.end()].lower() for match in _SHAPE_WORD.finditer(shape)]


def split_name(name: str) -> tuple[str, ...]:
    """A name as a model writes it, and as `Model.weigh_each` takes it: its lower-case words.

    >>> code2seq_tf.split_name("parseHTTP2_response")
    ('parse', 'http', 'response')
    """
    return tuple(split(name))


@functools.lru_cache(maxsize=1 << 16)
def word_terminal(text: str) -> str:
    words = split(text)[:MAX_LEAF_WORDS]
    return "|".join(word[:MAX_WORD_LENGTH] for word in words) or NO_WORDS


def string_terminal(literal: str) -> str:
    """The words between the quotes, without a prefix such as `rb` and without escapes."""
    return word_terminal(_ESCAPE.sub(" ", literal[:400].lstrip("rRbBuUfFtT@$")))


def number_terminal(literal: str) -> str:
    return literal if literal in _KEPT_NUMBERS else NUMBER


def camel_case(words: list[str]) -> str:
    return "".join(words[:1]) + pascal_case(words[1:])


def pascal_case(words: list[str]) -> str:
    return "".join(word[:1].upper() + word[1:] for word in words)


def snake_case(words: list[str]) -> str:
    return "_".join(words)
