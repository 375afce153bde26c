"""Ranks a model's beams together with names from elsewhere in a method's project.

`index/naming/` finds and weighs those names. This module is all that a model knows of it.
"""

from collections.abc import Container, Iterable, Sequence
from typing import NamedTuple, Protocol

from code2seq_tf.extraction.reading import SourceFile
from code2seq_tf.inference.backends.base import Beam, Encoded
from code2seq_tf.inference.results import Twin


class Ranked(NamedTuple):
    words: list[str]
    probability: float
    twin: Twin | None = None


class Hearing(Protocol):
    """What a project says about one method. A name is its words, joined by `|`."""

    @property
    def offers(self) -> Iterable[str]: ...

    def ranked(self, names: Sequence[str], chances: Sequence[Sequence[float]]) -> list[Ranked]:
        """The names, best first. `chances` are the model's for each word of each, and its end."""


class Project(Protocol):
    """The methods of a project in one language."""

    def hear(self, opened: SourceFile, line: int, name: str) -> Hearing | None:
        """None if no method of another file is at all like this one."""


class Projects(Protocol):
    def of(self, opened: SourceFile) -> Project | None:
        """None for code that has no place, such as a string."""

    def expire(self) -> None:
        """Says that files may have changed since they were read."""


def ranked(
    encoded: Encoded,
    found: Sequence[list[Beam]],
    hearings: Sequence[Hearing | None],
    unusable: Sequence[Container[str]],
) -> list[list[Ranked]]:
    """For each encoded method, its beams and its usable offers. Without a hearing, its beams."""
    names: list[list[str]] = []
    for beams, hearing, barred in zip(found, hearings, unusable, strict=True):
        own = ["|".join(words) for words, _ in beams]
        offers = [name for name in hearing.offers if name not in barred] if hearing else []
        names.append(list(dict.fromkeys(own + offers)) if hearing and beams else [])
    chances = encoded.chances(names) if any(names) else [[] for _ in names]
    return [
        hearing.ranked(own, of_own) if hearing and own else [Ranked(*beam) for beam in beams]
        for beams, hearing, own, of_own in zip(found, hearings, names, chances, strict=True)
    ]
