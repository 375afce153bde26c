"""Makes a model's doc sentences read as prose."""

import itertools
from collections.abc import Sequence

from code2seq_tf.extraction import languages, sentences
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.inference.backends.base import Beam
from code2seq_tf.inference.casing import INITIALISMS

# These may stand twice in a sentence, and none of them can end one.
_LINKS = frozenset(
    """, a an and are as at be by for from given if in into is its of on or specified that the
    their this to using when whether which with""".split()
)
# After one of these a sentence may well repeat itself: "true if it is set, false if it is not".
_CONTRASTS = frozenset({"false", "not", "otherwise"})


def without_loops(beams: Sequence[Beam]) -> list[Beam]:
    """The beams in their order, each cut where it starts to repeat itself, and each once."""
    found: dict[tuple[str, ...], float] = {}
    for words, probability in beams:
        kept = _before_loop(words)
        while len(kept) > 1 and kept[-1] in _LINKS and kept != words:
            kept.pop()
        found.setdefault(tuple(kept), probability)
    return [(list(words), probability) for words, probability in found.items()]


def _before_loop(words: list[str]) -> list[str]:
    """The words before the second use of a pair. A word twice in a row stands once."""
    words = [word for word, _ in itertools.groupby(words)]
    pairs: set[tuple[str, str]] = set()
    for place, pair in enumerate(itertools.pairwise(words)):
        if pair in pairs and pair[1] not in _LINKS:
            return words[:place]
        if pair[1] in _CONTRASTS:
            pairs.clear()
        pairs.add(pair)
    return words


def sentence(words: list[str], example: Example) -> str:
    """The words with a capital and an end mark. In Go, the name stands before the verb."""
    text = sentences.join([word.upper() if word in INITIALISMS else word for word in words])
    opens_with_name = example.language and languages.load(example.language).writes_bare_names
    if opens_with_name and example.name and words and words[0].endswith("s"):
        return f"{example.name} {words[0]}{text[len(words[0]) :]}"
    return text
