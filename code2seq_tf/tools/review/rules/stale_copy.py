"""`stale-copy`: a near copy whose body turned a word to its opposite, and whose name did not.

Finds, beside `void readAll(Box b) { check(b); disk.read(b.all()); }`:
    void readNamed(Box b) { check(b); disk.write(b.all()); }
Leaves alone:
    void readNamed(Box b) { disk.read(b.all()); log.write(b); }
"""

import functools
from difflib import SequenceMatcher

from code2seq_tf.extraction import subtokens
from code2seq_tf.tools.review.behaviour import Behaviour
from code2seq_tf.tools.review.opposites import OPPOSITES
from code2seq_tf.tools.review.rules.base import Fault, Rule

_LEAST_ALIKE = 0.8  # of the two methods' words, in their order
_MOST_WORDS = 1_000  # The comparison takes quadratic time.


def _check(method: Behaviour) -> Fault | None:
    for word in method.words:
        opposite = OPPOSITES.get(word, word)
        if opposite in method.words or word in method.body_words:
            continue
        if opposite in method.body_words and (original := _original(method, word, opposite)):
            reason = f"says {word}, but is a copy of {original} with {opposite} in its place"
            return Fault(reason, [opposite if one == word else one for one in method.words])
    return None


def _original(method: Behaviour, word: str, opposite: str) -> str:
    """The likest method whose name has the word, as its code has where this has the opposite."""
    own = _words_after(method.method.name, method.text(0))
    turned = [word if one == opposite else one for one in own]
    matcher, best, name = SequenceMatcher(None, (), turned, False), _LEAST_ALIKE, ""
    for entry in method.codebase.by_word.get((method.language.name, word), ()):
        code = entry.opened.source.data[entry.start : entry.end]
        theirs = _words_after(entry.name, code.decode("utf-8", "replace"))
        if word in theirs and opposite not in theirs:
            matcher.set_seq1(theirs)
            if matcher.quick_ratio() >= best and matcher.ratio() >= best:
                best, name = matcher.ratio(), f"`{entry.name}`"
    return name


@functools.lru_cache(maxsize=4_096)
def _words_after(name: str, code: str) -> list[str]:
    return subtokens.split(code.partition(name)[2])[:_MOST_WORDS]


RULE = Rule(
    id="stale-copy",
    summary="A copied method kept a word that its body no longer has",
    description=(
        "The method is nearly the same as another, but its body has the opposite of a word, such "
        "as write for read, while both names have that word."
    ),
    advice="Check whether the body or the name is the wrong one.",
    check=_check,
    is_default=False,
)
