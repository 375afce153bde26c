"""`misspelt-word`: a rare word, a slip from one that the method, project or model makes likely.

Finds:
    void bindInterger(Integer n) { bind(n); }
Leaves alone:
    void addHoster(Hoster h) { hosters.add(h); }
"""

import functools
import itertools
import re
import string
from collections import Counter
from collections.abc import Container

from code2seq_tf.extraction import subtokens
from code2seq_tf.tools.review.behaviour import Behaviour
from code2seq_tf.tools.review.codebase import Vocabulary
from code2seq_tf.tools.review.rules.base import Fault, Rule

_SHORT = 4  # letters; such a word is one slip from many others
_LONG = 7  # letters; such a word is rarely near another by chance
_RARE = 3  # identifiers of the project; a word that more of them have may be its own term
_ENDING = re.compile(r"(?:e?[sdr]|e|y)$")
_DOUBLED = re.compile(r"(.)\1")
# The dictionary is American. British spelling has these patterns in place of what follows each.
_BRITISH = (
    (r"(?<=..)our", "or"),
    (r"(?<=..[iy])s(?=e|ing|ation|able)", "z"),
    (r"(?<=..[aeu])ll(?=ed|er|or|ing)", "l"),
    (r"(?<=...)ence", "ense"),
    (r"(?<=..[bt])re(?=s?$)", "er"),
)


def _check(method: Behaviour) -> Fault | None:
    if not method.known_words:
        return None  # Without a model, every term of the trade would look like a slip.
    for word in method.words:
        if word in method.known_words or not 1 < len(word) <= subtokens.MAX_WORD_LENGTH:
            continue
        if not _is_british(word) and (right := _meant(method, word)):
            reason = f'has "{word}", which looks like a slip for "{right}"'
            return Fault(reason, name=_corrected(method.method.name, word, right))
    return None


def _meant(method: Behaviour, word: str) -> str:
    """The near word that has the most signs for it, if those outweigh the doubts."""
    near = _slips(word)
    if word in _english():  # as in `clearSteam`
        others = near & method.body_words & method.known_words
    else:
        others = {one for one in near if _is_word(method, one)}
        if len(word) > _LONG:  # It may have two slips.
            alike = (one for one in _words_in(method.method.source) if one[0] == word[0])
            others.update(one for one in alike if _is_word(method, one) and near & _slips(one))
    margins = {
        other: _signs(method, word, other) - _doubts(method, word, other, other in near)
        for other in others
        if _is_respelling(word, other)
    }
    best = max(margins, key=lambda one: (margins[one], _uses(method, one), one), default="")
    return best if best and margins[best] >= 0 else ""


def _signs(method: Behaviour, word: str, other: str) -> int:
    """How many of five things speak for the other word."""
    forms = {other, other.removesuffix("s")}
    return sum(
        [
            other in method.known_words,
            _uses(method, other) > 2 * _uses(method, word),
            not forms.isdisjoint(_words_in(method.method.source)),
            not forms.isdisjoint(method.body_words) and word not in method.body_words,
            _uses_in_place(method, word, other) > 0,
        ]
    )


def _doubts(method: Behaviour, word: str, other: str, is_one_slip: bool) -> int:
    """How many signs it takes. Each line is a reason why the word may have been meant."""
    known, uses = method.known_words, _uses(method, word)
    if word in _english():
        return 4 if uses == 1 and _uses_in_place(method, word, other) else 6
    is_compound = any(word[:cut] in known and word[cut:] in known for cut in range(1, len(word)))
    # Swapping two letters, or doubling one, seldom makes a term that anyone would choose.
    is_typing = sorted(word) == sorted(other) or _undoubled(word) == _undoubled(other)
    return sum(
        [
            1 + (len(word) < _LONG) + 3 * (len(word) <= _SHORT),
            -1 if is_typing else 2 * is_compound + (word[0] != other[0] or word[-1] != other[-1]),
            2 * (not is_one_slip),
            2 * (uses > _RARE),
        ]
    )


def _is_word(method: Behaviour, word: str) -> bool:
    return word in method.known_words or word in _english() or _uses(method, word) > 2 * _RARE


def _uses(method: Behaviour, word: str) -> int:
    """In different identifiers. The file may be new, or not yet saved."""
    return max(method.codebase.vocabulary.words[word], _words_in(method.method.source)[word])


def _uses_in_place(method: Behaviour, word: str, other: str) -> int:
    """How often the project has the other word beside the words that stand around this one."""
    words = [other if one == word else one for one in method.words]
    pairs = method.codebase.vocabulary.pairs
    return sum(pairs[pair] for pair in itertools.pairwise(words) if other in pair)


def _corrected(name: str, word: str, right: str) -> str:
    def in_its_case(match: re.Match[str]) -> str:
        if match[0].lower() != word:
            return match[0]
        if match[0].isupper():
            return right.upper()
        return right.capitalize() if match[0][0].isupper() else right

    return re.sub(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", in_its_case, name)


def _slips(word: str) -> set[str]:
    """The words that differ by one letter, or by a swap of two."""
    found = set()
    for cut in range(len(word) + 1):
        start, rest = word[:cut], word[cut:]
        for end in (rest, rest[1:]):
            found.update([start + letter + end for letter in string.ascii_lowercase])
        found |= {start + rest[1:], start + rest[1:2] + rest[:1] + rest[2:]}
    return found - {word}


def _is_respelling(word: str, other: str) -> bool:
    """Not so for another ending, or for a word with something joined on (`xpath`)."""
    if other in word:
        return word == other + "l" and other.endswith("l")  # as in `controll`
    if other[:-1] == word:
        return other[-1] not in "sdr" or other[-1] == word[-1]  # as in `addres`
    if sorted(word) == sorted(other):
        return True
    loses_plural = word.endswith("s") and not other.endswith("s")
    return not loses_plural and _ENDING.sub("", word) != _ENDING.sub("", other)


def _is_british(word: str) -> bool:
    american = (re.sub(pattern, replacement, word) for pattern, replacement in _BRITISH)
    return any(one != word and one in _english() for one in american)


def _undoubled(word: str) -> str:
    return _DOUBLED.sub(r"\1", word)


@functools.lru_cache(maxsize=2)  # A file's methods come together.
def _words_in(source: bytes) -> Counter[str]:
    return Vocabulary([source]).words


@functools.cache
def _english() -> Container[str]:
    from spellchecker import SpellChecker  # It is slow to load, and few changes need it.

    words: Container[str] = SpellChecker().word_frequency.dictionary
    return words


RULE = Rule(
    id="misspelt-word",
    summary="A method's name has a misspelt word",
    description=(
        "The word is rare in the project, and is one or two letters from a word that the project "
        "uses far more or that is common in code."
    ),
    advice="Correct the word, so that a search for it finds the method.",
    check=_check,
    needs_body=False,
)
