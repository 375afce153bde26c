"""Spells a model's lower-case words as the method's language and file would."""

import functools
import re
from collections import Counter, defaultdict

from code2seq_tf.extraction import languages, subtokens
from code2seq_tf.extraction.positions import SourceText
from code2seq_tf.extraction.reading import SourceMethod

# Prose has these in capitals, and so does a name in Go, unless its file shows another habit.
INITIALISMS = frozenset(
    """acl api ascii cpu css csv dns dom eof gui guid html http https id ip json jvm rpc smtp sql
    ssh ssl tcp tls ttl udp ui uri url utf uuid xml""".split()
)
_IDENTIFIER = re.compile(r"[A-Za-z]\w*")
_CAPITALISED = re.compile(r"[A-Z]{2,}(?![a-z])|[A-Z][a-z]+")
_WORD_OF_A_NAME = re.compile(r"[A-Z][a-z]+")


def name(words: list[str], method: SourceMethod) -> str:
    """The name that these words make, as a replacement for the method's present one."""
    if method.name and words == subtokens.split(method.name):
        return method.name  # The words have lost its digits and underscores.
    language = languages.load(method.example.language or "java")
    spelt = language.spell(words, method.extracted.method)
    if language.fixed_name.fullmatch(spelt):
        return spelt
    habits = _in_capitals(method.source)

    def cased(word: re.Match[str]) -> str:
        lower = word[0].lower()
        is_usual = language.capitalises_initialisms and lower in INITIALISMS
        return word[0].upper() if habits.get(lower, is_usual) else word[0]

    return _WORD_OF_A_NAME.sub(cased, spelt)


@functools.lru_cache(maxsize=4)  # A file's methods come close together.
def _in_capitals(source: SourceText) -> dict[str, bool]:
    """For each word, whether most of the file's identifiers have it as `URL` and not as `Url`."""
    votes = defaultdict[str, Counter[bool]](Counter)
    for identifier in set(_IDENTIFIER.findall(source.text)):
        # A constant has every word in capitals, so it shows nothing.
        if not identifier.isupper() and "_" not in identifier:
            for word in _CAPITALISED.findall(identifier):
                votes[word.lower()][word.isupper()] += 1
    return {word: counts[True] > counts[False] for word, counts in votes.items()}
