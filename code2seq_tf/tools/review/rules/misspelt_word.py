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
# British spelling has these where American spelling has what follows each.
_BRITISH = (("our", "or"), ("is", "iz"), ("ys", "yz"), ("ence", "ense"), ("tre", "ter"))


def _check(method: Behaviour) -> Fault | None:
    if not method.known_words:
        return None  # Without a model, every term of the trade would look like a slip.
    for word in method.words:
        if word in method.known_words or not 1 < len(word) <= subtokens.MAX_WORD_LENGTH:
            continue
        if word in _english():
            right = _meant_by_english_word(method, word)
        else:
            right = _meant_by_unknown_word(method, word)
        if right:
            reason = f'has "{word}", which looks like a slip for "{right}"'
            return Fault(reason, name=_corrected(method.method.name, word, right))
    return None


def _meant_by_english_word(method: Behaviour, word: str) -> str:
    """As in `clearSteam`. The body has only the other word, and no other identifier this one."""
    if word in method.body_words:
        return ""
    for other in sorted(_slips(word) & method.body_words & method.known_words):
        if not _is_respelling(word, other) or method.codebase.vocabulary.words[word] > 1:
            continue
        if _uses_in_place(method, word, other):
            return other
    return ""


def _meant_by_unknown_word(method: Behaviour, word: str) -> str:
    known, in_file = method.known_words, _words_in(method.method.source)
    in_project = method.codebase.vocabulary.words

    def uses(one: str) -> int:
        return max(in_project[one], in_file[one])  # The file may be new, or not yet saved.

    # `toplist` is two words, so it takes more to show that it is a slip.
    is_compound = any(word[:cut] in known and word[cut:] in known for cut in range(1, len(word)))

    def is_likely(other: str) -> bool:
        if len(word) <= _SHORT:
            is_alone = uses(word) == 1 and in_file[other] > 0
            return is_alone and _uses_in_place(method, word, other) > _RARE
        if len(word) >= _LONG and _DOUBLED.sub(r"\1", word) == _DOUBLED.sub(r"\1", other):
            return other in known or uses(word) <= _RARE
        if word[0] != other[0] or word[-1] != other[-1] or is_compound:
            odds = 10 if is_compound and not _uses_in_place(method, word, other) else 2
            return in_file[other] > 0 and uses(other) > odds * uses(word)
        if len(word) >= _LONG and other in known and uses(word) <= _RARE:
            return True
        return uses(other) > 2 * uses(word) or (uses(word) == 1 and in_file[other] > 0)

    near = _slips(word)
    real = [one for one in near if one in known or one in _english() or uses(one) > 2 * _RARE]
    likely = [one for one in real if _is_respelling(word, one) and is_likely(one)]
    if not likely and len(word) > _LONG and not is_compound and uses(word) <= _RARE:
        usual = (one for one in in_file if one[0] == word[0] and uses(one) > 2 * uses(word))
        likely = [one for one in usual if _is_respelling(word, one) and near & _slips(one)]
    return max(
        likely,
        key=lambda one: (_uses_in_place(method, word, one), in_file[one], uses(one), len(one), one),
        default="",
    )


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
    """Not so for another ending, British spelling, or a word with something joined on (`xpath`)."""
    if other in word:
        return word == other + "l" and other.endswith("l")  # as in `controll`
    if other[:-1] == word:
        return other[-1] not in "sdr"
    is_british = any(word.replace(*pair) == other for pair in _BRITISH)
    return not is_british and _ENDING.sub("", word) != _ENDING.sub("", other)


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
)
