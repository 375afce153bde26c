"""Weighs the words and signs of a text, as evidence of its language. It needs no valid syntax.

It is naive Bayes, and also knows prose and some languages that have no grammar here.
`benchmarks/lexicon.py` fits and measures it.
"""

import functools
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

FILE = Path(__file__).parents[2] / "bundled/lexicon.tsv"  # a row of weights for each feature
UNIT = 0.1  # of a weight in that file
NOT_CODE = "text"  # the class of prose, markup and data

_TOKEN = re.compile(
    r"""(?P<comment> //[^\n]* | /\*.*?(?:\*/|\Z) | (?<!\S)\#[ ][^\n]* )
    | (?P<string> "{3}.*?(?:"{3}|\Z) | "(?:[^"\\\n]|\\.)*"? | (?<!\w)'(?:[^'\\\n]|\\.)*'? )
    | \w+ | [-+*/%=<>!&|^:.?~]{1,3} | [\S\n]""",
    re.VERBOSE | re.DOTALL,
)
_SHAPES = re.compile(
    r"(?P<number>\d\w*)|(?P<lower>[a-z][a-z\d]*)|(?P<upper>[A-Z][A-Z\d_]*)|(?P<pascal>[A-Z]\w*)"
    r"|(?P<leading>_\w*)|(?P<trailing>\w+_)|(?P<snake>\w*_\w*)|(?P<camel>\w+)"
)
_BREAK = "<break>"


def _tokens(text: str) -> list[str]:
    """Without comments and blank lines. A string is only its opening quote."""
    tokens = [_BREAK]
    for match in _TOKEN.finditer(text + "\n"):
        token = _BREAK if match[0] == "\n" else match[0][0] if match["string"] else match[0]
        if not match["comment"] and not token == tokens[-1] == _BREAK:
            tokens.append(token)
    return tokens


def _shape(token: str) -> str:
    word = _SHAPES.fullmatch(token)
    return f"<{word.lastgroup}>" if word else token


def features(text: str) -> set[str]:
    """Each token, alone and beside the shape of each neighbour, and each three shapes in a row."""
    tokens = _tokens(text)
    shapes = list(map(_shape, tokens))
    runs = [
        *zip(tokens, shapes[1:], strict=False),
        *zip(shapes, tokens[1:], strict=False),
        *zip(shapes, shapes[1:], shapes[2:], strict=False),
    ]
    return {*tokens, *map(" ".join, runs)}


@functools.cache
def _table() -> tuple[list[str], dict[str, int], NDArray[np.int64]]:
    """The classes, the row of each feature, and the weights."""
    heading, *rows = (line.split("\t") for line in FILE.read_text(encoding="utf-8").splitlines())
    numbers = {row[0]: number for number, row in enumerate(rows)}
    return heading[1:], numbers, np.array([row[1:] for row in rows], np.int64)


def scores(text: str) -> dict[str, float]:
    """The log-odds of each class, up to a constant. A language that can be read goes by its name,
    and any other by its title."""
    classes, numbers, weights = _table()
    rows = [numbers[feature] for feature in features(text) if feature in numbers]
    # Features overlap, so twice as many are less than twice the evidence.
    totals = UNIT * weights[rows].sum(axis=0) / max(len(rows), 1) ** 0.5
    return dict(zip(classes, totals.tolist(), strict=True))
