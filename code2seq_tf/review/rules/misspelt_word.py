"""`misspelt-word`: a word that neither English nor the model knows, one slip from a likely one.

Finds:
    void bindInterger(Integer n) { bind(n); }
Leaves alone:
    void addHoster(Hoster h) { hosters.add(h); }
"""

import functools
import re
import string
from collections import Counter
from collections.abc import Container

from code2seq_tf.review.behaviour import Behaviour
from code2seq_tf.review.rules.base import Fault, Rule

_LEAST_LETTERS = 5  # a shorter word is one slip from too many others
_LEAST_LETTERS_UNSEEN = 7  # where the file never has the right word
_WORD = re.compile(rb"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
# British spelling has these where American spelling has what follows each.
_BRITISH = (("our", "or"), ("is", "iz"), ("ys", "yz"), ("ence", "ense"), ("tre", "ter"))


def _check(method: Behaviour) -> Fault | None:
    known, own = method.known_words, method.method
    for word in method.words:
        if not known or word in known or len(word) < _LEAST_LETTERS:
            continue
        counts = _words_in(own.source)
        # What the file says outside this name shows whether its author means the word.
        uses = counts[word] - own.source.count(own.name.encode()) * method.words.count(word)
        likely = [other for other in _slips(word) if counts[other] > 2 * max(uses, 0)]
        # `toplist` is two words, so only its own file can show it to be a slip.
        is_compound = any(
            word[:cut] in known and word[cut:] in known for cut in range(1, len(word))
        )
        if not likely and uses <= 0 and len(word) >= _LEAST_LETTERS_UNSEEN and not is_compound:
            likely = [other for other in _slips(word) if other in known]
        if not likely or word in _english():
            continue
        real = [one for one in likely if one in known or one in _english()]
        if right := max(real, key=lambda other: (counts[other], len(other), other), default=""):
            reason = f'has "{word}", which looks like a slip for "{right}"'
            return Fault(reason, name=_corrected(own.name, word, right))
    return None


def _corrected(name: str, word: str, right: str) -> str:
    def in_its_case(match: re.Match[str]) -> str:
        return right.upper() if match[0].isupper() else match[0][0] + right[1:]

    return re.sub(re.escape(word), in_its_case, name, flags=re.IGNORECASE)


def _slips(word: str) -> set[str]:
    """The words that differ by one letter, or by a swap of two.

    The first letter stays, as `xpath` is no slip for `path`, and an ending is a matter of grammar.
    """
    found = {word[:-1]} if word.endswith("ll") else set()  # as in `controll`
    for cut in range(1, len(word)):
        start, rest = word[:cut], word[cut:]
        found |= {start + letter + rest for letter in string.ascii_lowercase}
        if len(rest) > 1:
            found |= {start + letter + rest[1:] for letter in ("", *string.ascii_lowercase)}
            found.add(start + rest[1] + rest[0] + rest[2:])
    return found - {word, word[1:], word[0] + word, *(word.replace(*pair) for pair in _BRITISH)}


@functools.lru_cache(maxsize=2)  # A file's methods come together.
def _words_in(source: bytes) -> Counter[str]:
    return Counter(word.decode().lower() for word in _WORD.findall(source))


@functools.cache
def _english() -> Container[str]:
    from spellchecker import SpellChecker  # It is slow to load, and few changes need it.

    words: Container[str] = SpellChecker().word_frequency.dictionary
    return words


RULE = Rule(
    id="misspelt-word",
    summary="A method's name has a misspelt word",
    description=(
        "The word is not English, is rare in code, and is one letter from a word that the file "
        "uses or that is common in code."
    ),
    advice="Correct the word, so that a search for it finds the method.",
    check=_check,
)
