"""Makes the forms of an English word equal, so that a phrase meets the words of code."""

import functools
import re

from code2seq_tf.extraction import subtokens

# Of a longer stem only this much is kept, so `config` meets `configuration`.
STEM_LENGTH = 6
_PLURAL = re.compile(r"(?<=.[^su])s$")
_ENDING = re.compile(r"(?<=[aeiouy].)(?:ing|ed)$|(?<=...)(?:ing|ed|ion|er|ly)$")
_DOUBLED = re.compile(r"(?<=..)(.)\1$")


@functools.lru_cache(maxsize=1 << 16)
def stem(word: str) -> str:
    """It need not be a word itself.

    >>> [stem(word) for word in ("copies", "copying", "parser", "parsed", "stopped")]
    ['copi', 'copi', 'pars', 'pars', 'stop']
    """
    word = _ENDING.sub("", _PLURAL.sub("", word))
    word = re.sub(r"(?<=..)y$", "i", re.sub(r"(?<=..)e$", "", word))
    return _DOUBLED.sub(r"\1", word)[:STEM_LENGTH]


def stems(text: str) -> list[str]:
    return [stem(word) for word in subtokens.split(text)]
