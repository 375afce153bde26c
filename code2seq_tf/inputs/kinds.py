"""A number for each kind of context."""

from code2seq_tf.config import KINDS
from code2seq_tf.extraction.contexts import CLASS

NAMES = (*KINDS, "a kind from a later release", CLASS)
OF_UNKNOWN, OF_CLASS, OF_PATH = len(KINDS), len(KINDS) + 1, -1
_NUMBERS = {name: number for number, name in enumerate(NAMES)}


def number(kind: str) -> int:
    """The number of a kind of surroundings."""
    return _NUMBERS.get(kind, OF_UNKNOWN)
