"""Makes a model's doc sentences read as prose."""

import itertools
from collections.abc import Sequence

from code2seq_tf.extraction import languages, sentences, subtokens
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


def without_loops(beams: Sequence[Beam], example: Example) -> list[Beam]:
    """The beams in their order, each cut where it starts to repeat itself, and each once."""
    found: dict[tuple[str, ...], float] = {}
    for words, probability in beams:
        start = len(_opening_name(words, example))
        kept = words[:start] + _before_loop(words[start:])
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


def _opening_name(words: list[str], example: Example) -> list[str]:
    """The method's name, if the sentence opens with it, as sentences in Go do."""
    name = subtokens.split(example.name)
    opens_so = example.language and languages.load(example.language).writes_bare_names
    return name if opens_so and words[: len(name)] == name else []


def sentence(words: list[str], example: Example) -> str:
    """The words with a capital and an end mark, and with names and initialisms as they are."""
    name = _opening_name(words, example)
    rest = [word.upper() if word in INITIALISMS else word for word in words[len(name) :]]
    if not name:
        return sentences.join(rest)
    return example.name + sentences.join([example.name, *rest])[len(example.name) :]
