"""Ranks a model's beams together with names from elsewhere in a method's project.

`project/naming/` finds and weighs those names. This module is all that a model knows of it.
"""

from collections.abc import Callable, Container, Sequence
from typing import NamedTuple, Protocol

from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.reading import SourceFile
from code2seq_tf.inference import taken
from code2seq_tf.inference.backends.base import Beam, Encoded
from code2seq_tf.inference.results import Twin
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH


class Ranked(NamedTuple):
    words: list[str]
    probability: float
    twin: Twin | None = None


class Hearing(Protocol):
    """What a project says about one method. A name is its words, joined by `|`."""

    offers: list[str]

    def ranked(self, names: Sequence[str], chances: Sequence[Sequence[float]]) -> list[Ranked]:
        """The names, best first. `chances` are the model's for each word of each, and its end."""


Hear = Callable[[int, str], Hearing | None]  # It takes the line and the name of a file's method.


class Project(Protocol):
    """The methods of a project in one language. It can be sent to another process."""

    def around(self, opened: SourceFile) -> Hear: ...


class Projects(Protocol):
    def of(self, opened: SourceFile) -> Project | None:
        """None for code that has no place, such as a string."""

    def expire(self) -> None:
        """Says that files may have changed since they were read."""


def as_twin_spells(name: str, present: str, twin: Twin | None) -> str:
    """Words have no digits, so only a twin can tell that `mdHash` is `md5Hash`. A twin that starts
    otherwise may be public where this method is private."""
    if twin is None or name == present or twin.name[0] != name[0]:
        return name
    return twin.name if subtokens.split(twin.name) == subtokens.split(name) else name


def usable_offers(hearing: Hearing | None, unusable: Container[str]) -> list[str]:
    return [name for name in hearing.offers if name not in unusable] if hearing else []


def ranked(
    encoded: Encoded,
    found: Sequence[list[Beam]],
    beam_width: int,
    unusable: Sequence[Container[str]],
    hearings: Sequence[Hearing | None],
) -> list[list[Ranked]]:
    """The best usable names for each encoded method, whose beams of this width are `found`.

    A method for which the project offers no usable name keeps its beams as they are.
    """
    offers = [
        usable_offers(hearing, barred) if beams else []
        for hearing, barred, beams in zip(hearings, unusable, found, strict=True)
    ]
    heard = [row for row, own in enumerate(offers) if own]
    unheard = [[] if own else beams for own, beams in zip(offers, found, strict=True)]
    plain = taken.without_taken(unheard, unusable, beam_width, encoded.search)
    results = [[Ranked(*beam) for beam in beams] for beams in plain]
    if not heard:
        return results

    wide = [found[row] for row in heard]
    if beam_width < SERVING_BEAM_WIDTH:  # The ranker has learnt to choose among so many.
        wide = encoded.search(heard, SERVING_BEAM_WIDTH)
    names: list[list[str]] = [[] for _ in found]
    for row, beams in zip(heard, wide, strict=True):
        own = ("|".join(words) for words, _ in beams)
        names[row] = list(dict.fromkeys([n for n in own if n not in unusable[row]] + offers[row]))
    for row, (hearing, chances) in enumerate(zip(hearings, encoded.chances(names), strict=True)):
        if hearing and chances:
            results[row] = hearing.ranked(names[row], chances)[:beam_width]
    return results
