"""A number for each kind of context."""

from code2seq_tf.config import KINDS
from code2seq_tf.extraction.contexts import CLASS, CLASS_MIDDLE

NAMES = (*KINDS, "a kind from a later release", CLASS)
OF_UNKNOWN, OF_CLASS, OF_PATH = len(KINDS), len(KINDS) + 1, -1
_NUMBERS = {name: number for number, name in enumerate(KINDS)}


def of_middle(middle: str) -> int:
    """The kind of a context with this between its two terminals."""
    if middle == CLASS_MIDDLE:
        return OF_CLASS
    if middle.startswith("@"):
        return _NUMBERS.get(middle[1:].partition("|")[0], OF_UNKNOWN)
    return OF_PATH
