"""Makes a model's doc sentences and captions read as prose."""

import itertools
import re
from collections.abc import Iterable, Sequence

from code2seq_tf.extraction import languages, sentences, subtokens
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.extraction.languages.initialisms import INITIALISMS
from code2seq_tf.inference.backends.base import Beam
from code2seq_tf.inputs.blueprint import Blueprint

# A doc sentence is unsure if what it adds to the name is less likely than this. The value comes
# from the bundled model's sentences for undocumented methods of the validation projects.
MIN_ADDED_PROBABILITY = 0.1
# These may stand twice in a sentence, and none of them can end one.
_LINKS = frozenset(
    """, a an and are as at be by for from given if in into is its of on or specified that the
    their this to using when whether which with""".split()
)
# After one of these a sentence may well repeat itself: "true if it is set, false if it is not".
_CONTRASTS = frozenset({"false", "not", "otherwise"})
# Some projects open each comment with a heading such as "Method: getSize", which says nothing.
_HEADING = re.compile(r"(?:api )?(?:method|function) (?!to |that |for |which )")
_A_BEFORE_A_VOWEL = re.compile(r"\b([Aa]) (?!one\b|once\b|eu|and\b|or\b|is\b|in\b)(?=[aeio])")


def mended(beams: list[Beam], blueprint: Blueprint) -> list[Beam]:
    """The beams as this model's users get them. Names stay as they are."""
    if not blueprint.writes_sentences:
        return beams
    if blueprint.writes_prose:
        return ranked(beams)
    return _each_once((_without_loop(words), probability) for words, probability in beams)


def ranked(beams: Sequence[Beam]) -> list[Beam]:
    """Doc sentences, each once, and each cut where it starts to repeat itself.

    The best has the likeliest words, as the likeliest whole is too short to say anything.
    Those that had to be cut come last, and so do headings.
    """
    scored = []
    for words, probability in beams:
        kept, per_word = _without_loop(words), sentences.word_probability(words, probability)
        is_sound = kept == words and not _HEADING.match(" ".join(words))
        scored.append((is_sound, per_word, kept, probability))
    scored.sort(key=lambda one: one[:2], reverse=True)
    return _each_once((kept, probability) for _, _, kept, probability in scored)


def is_unsure(words: list[str], probability: float, name: str, blueprint: Blueprint) -> bool | None:
    """Whether the words that a doc sentence adds to its method's name are unlikely together.

    The name is the author's own account of the method, so its words are taken as true, also with
    the ending of "closes". Each other word counts with the sentence's mean probability for a word.
    """
    if not blueprint.writes_prose:
        return None
    own = {form for word in subtokens.split(name) for form in (word, f"{word}s")}
    added = sum(word not in own for word in words)
    return sentences.word_probability(words, probability) ** added < MIN_ADDED_PROBABILITY


def _each_once(beams: Iterable[Beam]) -> list[Beam]:
    found: dict[tuple[str, ...], float] = {}
    for words, probability in beams:
        found.setdefault(tuple(words), probability)
    return [(list(words), probability) for words, probability in found.items()]


def _without_loop(words: list[str]) -> list[str]:
    kept = _before_loop([word for word, _ in itertools.groupby(words)])
    while len(kept) > 1 and kept[-1] in _LINKS and kept != words:
        kept.pop()
    return kept


def _before_loop(words: list[str]) -> list[str]:
    """The words before a pair's second use, or before a word that only links part from itself."""
    pairs: set[tuple[str, str]] = set()
    last_telling = words[0] if words else ""
    for place, (before, word) in enumerate(itertools.pairwise(words), 1):
        if word in _LINKS:
            continue
        if word == last_telling:
            return words[:place]
        if (before, word) in pairs:
            return words[: place - 1]
        if word in _CONTRASTS:
            pairs.clear()
        pairs.add((before, word))
        last_telling = word
    return words


def sentence(words: list[str], example: Example) -> str:
    """The words with a capital and an end mark. In Go, the name stands before the verb."""
    text = sentences.join([word.upper() if word in INITIALISMS else word for word in words])
    text = _A_BEFORE_A_VOWEL.sub(r"\1n ", text)
    opens_with_name = example.language and languages.load(example.language).writes_bare_names
    if opens_with_name and example.name and words and words[0].endswith("s"):
        return f"{example.name} {words[0]}{text[len(words[0]) :]}"
    return text
