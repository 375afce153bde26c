"""A leaf's words, as the original splits them. Punctuation stays where a word has no letter."""

import functools
import re

from code2seq_tf.extraction import subtokens

_BOUNDARY = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|[\s\d_|]", re.ASCII)
_UNICODE_ESCAPE = re.compile(r"\\(?:\\|u+([0-9a-fA-F]{4}))")
_DROPPED = re.compile(r"""\\n|//s+|["',]|[^ -~]""")
_LONGEST = 50  # of a leaf that has no words


def _word(text: str) -> str:
    text = _DROPPED.sub("", text.lower())
    return re.sub("[^a-z]", "", text) or text.replace(" ", "_")


@functools.lru_cache(maxsize=1 << 16)
def terminal(text: str, is_integer: bool) -> str:
    text = _UNICODE_ESCAPE.sub(lambda match: chr(int(match[1], 16)) if match[1] else match[0], text)
    if words := "|".join(filter(None, map(_word, _BOUNDARY.split(text)))):
        return words
    return subtokens.number_terminal(text) if is_integer else _word(text)[:_LONGEST] or "BLANK"
