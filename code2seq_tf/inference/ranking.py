"""Chooses the names that are shown: a model's beams, with names from elsewhere in the project.

`project/naming/` finds and weighs those names. This module is all that a model knows of it.
"""

import dataclasses
from collections.abc import Callable, Container, Sequence
from typing import NamedTuple, Protocol

from code2seq_tf.config import MAX_BEAM_WIDTH
from code2seq_tf.extraction import languages, subtokens
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.extraction.reading import SourceFile
from code2seq_tf.extraction.tree import Method
from code2seq_tf.extraction.usable import UsableNames
from code2seq_tf.inference import prose
from code2seq_tf.inference.backends.base import Beam, Encoded, Writer
from code2seq_tf.inference.prefixes import NO_PREFIX, Prefix
from code2seq_tf.inference.results import Twin
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH, Blueprint

# From the indices of some methods and a beam width, to the beams of those methods.
SearchRows = Callable[[Sequence[int], int], list[list[Beam]]]


class Unusable(Container[str]):
    """For a method that is known only by its record, as a scored one is: the `a|b` names that its
    class has, and the words that would spell a keyword.

    The rest of `UsableNames` asks what the method is called now, which would leak into scores.
    """

    def __init__(self, example: Example, method: Method) -> None:
        self._taken, self._method = example.taken, method
        self._language = languages.of_example(example)

    def __contains__(self, name: object) -> bool:
        if name in self._taken:
            return True
        # Go's `type` is a keyword, but an exported method may be called `Type`.
        language, method = self._language, self._method
        spelt = language.spell([str(name)], method) if name in language.keywords else ""
        return language.is_reserved(spelt, method)


def without_taken(
    found: Sequence[list[Beam]],
    taken: Sequence[Container[str]],
    beam_width: int,
    search_again: SearchRows | None = None,
) -> list[list[Beam]]:
    """Each method's best `beam_width` beams, less those in its `taken` names (`a|b` strings).

    A method that is left with too few is searched again with twice the width, until it has enough.
    """
    results: list[list[Beam]] = [[] for _ in found]
    rows, width = list(range(len(found))), beam_width
    while True:
        short = []
        for row, beams in zip(rows, found, strict=True):
            free = [beam for beam in beams if "|".join(beam[0]) not in taken[row]]
            results[row] = free[:beam_width]
            if len(free) < beam_width and len(beams) == width:
                short.append(row)
        if not short or search_again is None or width >= MAX_BEAM_WIDTH:
            return results
        rows, width = short, min(2 * width, MAX_BEAM_WIDTH)
        found = search_again(rows, width)


class Ranked(NamedTuple):
    words: list[str]
    probability: float
    twin: Twin | None = None


class Reranker(Protocol):
    """A project's names for one method, and its ranking. A name is its words, joined by `|`."""

    offers: list[str]

    @property
    def inherited(self) -> Container[str]:
        """The names of the methods that its supertypes have, as they are spelt."""

    def offers_with(self, prefix: Prefix) -> list[str]:
        """As `offers`, from among all the project's names that have the prefix."""

    def ranked(
        self, names: Sequence[str], probabilities: Sequence[Sequence[float]]
    ) -> list[Ranked]:
        """The names, best first, given the model's probability for each word and each end."""


# It takes the line and the name of a file's method.
RerankerFor = Callable[[int, str], Reranker | None]


class NameSource(Protocol):
    """The methods of a project in one language. It can be sent to another process."""

    def around(self, opened: SourceFile) -> RerankerFor: ...


class ProjectFinder(Protocol):
    def of(self, opened: SourceFile) -> NameSource | None:
        """None for code that has no place, such as a string."""

    def expire(self) -> None:
        """Says that files may have changed since they were read."""


def _as_twin_spells(name: str, present: str, twin: Twin | None) -> str:
    """Words have no digits, so only a twin can tell that `mdHash` is `md5Hash`. A twin that starts
    otherwise may be public where this method is private."""
    if twin is None or name == present or twin.name[0] != name[0]:
        return name
    return twin.name if subtokens.split(twin.name) == subtokens.split(name) else name


class Speller:
    """Spells words as a name for a method in a file. It contains the unusable `a|b` names."""

    def __init__(
        self,
        method: Method,
        spell: Callable[[list[str]], str],
        usable: UsableNames,
        reranker: Reranker | None,
        prefix: Prefix = NO_PREFIX,
    ) -> None:
        self._method, self._spell, self._usable = method, spell, usable
        self._inherited, self._prefix = reranker.inherited if reranker else (), prefix

    def __contains__(self, name: object) -> bool:
        return not self._is_usable(self.text(str(name).split("|")))

    def text(self, words: list[str], twin: Twin | None = None) -> str:
        name = self._spell(words)
        lent = self._prefix.with_digits(_as_twin_spells(name, self._method.name, twin))
        return lent if twin and self._is_usable(lent) else self._prefix.with_digits(name)

    def _is_usable(self, name: str) -> bool:
        """Spelling may drop a word that the prefix needs, as it does with C#'s `Async`."""
        fits = self._prefix.fits(subtokens.split(name))
        return fits and self._usable.allows(self._method, name, self._inherited)


class Unnamed(NamedTuple):
    """A method whose name or sentence is to be chosen."""

    example: Example
    method: Method
    reranker: Reranker | None = None
    speller: Speller | None = None  # None where its file is not at hand

    def unusable(self, blueprint: Blueprint) -> Container[str]:
        """A dataset may know the class's other names where the model does not read them."""
        example = self.example
        if not blueprint.extraction.surroundings:
            example = dataclasses.replace(example, taken=[])
        if blueprint.writes_sentences:
            return example.taken
        return self.speller or Unusable(example, self.method)


def _usable_offers(
    reranker: Reranker | None, unusable: Container[str], prefix: Prefix = NO_PREFIX
) -> list[str]:
    if reranker is None:
        return []
    offers = reranker.offers_with(prefix) if prefix else reranker.offers
    return [name for name in offers if name not in unusable]


def _ranked(
    writer: Writer,
    found: Sequence[list[Beam]],
    beam_width: int,
    unusable: Sequence[Container[str]],
    rerankers: Sequence[Reranker | None],
    prefix: Prefix,
) -> list[list[Ranked]]:
    """The best usable names for each encoded method, whose beams of this width are `found`.

    A method for which the project offers no usable name keeps its beams as they are.
    """
    offers = [
        _usable_offers(reranker, barred, prefix) if beams else []
        for reranker, barred, beams in zip(rerankers, unusable, found, strict=True)
    ]
    offered = [row for row, own in enumerate(offers) if own]
    unoffered = [[] if own else beams for own, beams in zip(offers, found, strict=True)]
    plain = without_taken(unoffered, unusable, beam_width, writer.search)
    results = [[Ranked(*beam) for beam in beams] for beams in plain]
    if not offered:
        return results

    width = max(beam_width, SERVING_BEAM_WIDTH)  # The ranker has learnt to choose among so many.
    searched = [found[row] for row in offered]
    if width > beam_width:
        searched = writer.search(offered, width)
    by_row = dict(zip(offered, searched, strict=True))
    wide = [by_row.get(row, []) for row in range(len(found))]
    usable = without_taken(wide, unusable, width, writer.search)
    names = [
        list(dict.fromkeys(["|".join(words) for words, _ in beams] + own))
        for beams, own in zip(usable, offers, strict=True)
    ]
    for row, (reranker, probabilities) in enumerate(
        zip(rerankers, writer.probabilities_of(names), strict=True)
    ):
        if reranker and probabilities:
            results[row] = reranker.ranked(names[row], probabilities)[:beam_width]
    return results


def searched_width(blueprint: Blueprint, beam_width: int) -> int:
    """The best doc sentence is chosen among several, also if only one is asked for."""
    return max(beam_width, SERVING_BEAM_WIDTH) if blueprint.writes_prose else beam_width


def choose(
    encoded: Encoded,
    blueprint: Blueprint,
    methods: Sequence[Unnamed],
    beam_width: int,
    wider: Sequence[list[Ranked]] = (),
    prefix: Prefix = NO_PREFIX,
) -> list[list[Ranked]]:
    """What `predict` shows for each encoded method, best first. Scoring takes the same.

    Args:
        wider: The result at `SERVING_BEAM_WIDTH`, if that is known and is the greater width.
            It saves work, as a project's names are always ranked among at least so many beams.
        prefix: What every name starts with. The probabilities are then among such names.
    """
    writer = encoded.starting_with(prefix) if prefix else encoded
    width = searched_width(blueprint, beam_width)
    unusable = [one.unusable(blueprint) for one in methods]
    rerankers = [one.reranker for one in methods]
    known = {n: own for n, own in enumerate(wider) if _usable_offers(rerankers[n], unusable[n])}
    rows = [row for row in range(len(methods)) if row not in known]
    beams = dict(zip(rows, writer.search(rows, width) if rows else [], strict=True))
    found = [beams.get(row, []) for row in range(len(methods))]
    results = _ranked(writer, found, width, unusable, rerankers, prefix)
    if blueprint.writes_sentences:
        mended = (prose.mended([one[:2] for one in own], blueprint) for own in results)
        return [[Ranked(*beam) for beam in own] for own in mended]
    return [known.get(row, own)[:width] for row, own in enumerate(results)]
