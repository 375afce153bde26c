"""Chooses between `URL` and `Url` in a name, by the habit of its file."""

import functools
import re
from collections import Counter, defaultdict

# Prose has these in capitals, and so does a name in Go, unless its file shows another habit.
INITIALISMS = frozenset(
    """acl api ascii cpu css csv dns dom eof gui guid html http https id ip json jvm rpc smtp sql
    ssh ssl tcp tls ttl udp ui uri url utf uuid xml""".split()
)
_IDENTIFIER = re.compile(r"[A-Za-z]\w*")
_CAPITALISED = re.compile(r"[A-Z]{2,}(?![a-z])|[A-Z][a-z]+")
_WORD_OF_A_NAME = re.compile(r"[A-Z][a-z]+")


def cased(name: str, source: str, capitals_by_default: bool) -> str:
    """The name, with each capitalised word written as most identifiers in `source` have it."""
    habits = _in_capitals(source)

    def word_of(match: re.Match[str]) -> str:
        lower = match[0].lower()
        is_usual = capitals_by_default and lower in INITIALISMS
        return match[0].upper() if habits.get(lower, is_usual) else match[0]

    return _WORD_OF_A_NAME.sub(word_of, name)


@functools.lru_cache(maxsize=512)  # Methods come in the order of their size, from many files.
def _in_capitals(source: str) -> dict[str, bool]:
    """For each word, whether most of the file's identifiers have it as `URL` and not as `Url`."""
    votes = defaultdict[str, Counter[bool]](Counter)
    for identifier in set(_IDENTIFIER.findall(source)):
        # A constant has every word in capitals, so it shows nothing.
        if not identifier.isupper() and "_" not in identifier:
            for word in _CAPITALISED.findall(identifier):
                votes[word.lower()][word.isupper()] += 1
    return {word: counts[True] > counts[False] for word, counts in votes.items()}
