"""Turns a method into bags of terms. A term is stored as a 32-bit hash of its text."""

import functools
import zlib

from code2seq_tf.config import Extraction
from code2seq_tf.extraction import hiding, subtokens
from code2seq_tf.extraction.contexts import METHOD_NAME
from code2seq_tf.extraction.languages.base import Language
from code2seq_tf.extraction.tree import Method

_HIDING = Extraction(surroundings=True)


def hashed(text: str) -> int:
    return zlib.crc32(text.encode("utf-8", "replace"))


@functools.lru_cache(maxsize=1 << 16)
def _leaf_terms(terminal: str) -> list[int]:
    if terminal in (METHOD_NAME, subtokens.NO_WORDS):
        return []
    words = terminal.split("|")
    return [hashed(term) for term in (words if len(words) == 1 else [terminal, *words])]


def leaves(method: Method, language: Language) -> list[int]:
    """Its leaves and their words. Its own name is hidden, as it is from a model."""
    terminals = hiding.own_terminals(method, language, _HIDING)
    own = (terminal for terminal, text in zip(terminals, method.tree.texts, strict=True) if text)
    return [term for terminal in own for term in _leaf_terms(terminal)]


BAGS = {"leaves": leaves}
