"""Asks a model how likely several names are for each method, which is encoded only once."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from code2seq_tf.extraction.contexts import Example
from code2seq_tf.inference import taken, windows
from code2seq_tf.inference.backends.base import Backend, Beam
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH, Blueprint

Name = tuple[str, ...]  # its words


class Question(NamedTuple):
    example: Example
    names: Sequence[Name]


class Weighing(NamedTuple):
    beams: list[Beam]  # the model's own names, best first, less those that the class has
    # For each name, the probability of each word that the model has room for, and then of the end.
    chances: dict[Name, list[float]]


def weigh(
    backend: Backend, blueprint: Blueprint, questions: Iterable[Question]
) -> Iterator[Weighing]:
    """One answer for each question, in order."""

    def answer(batch: list[Question], lines: list[str]) -> list[Weighing]:
        encoded = backend.encode(lines)
        found = encoded.search(range(len(batch)), SERVING_BEAM_WIDTH)
        in_class = [question.example.taken for question in batch]
        found = taken.without_taken(found, in_class, SERVING_BEAM_WIDTH)
        names = [[name for name in question.names if name] for question in batch]
        of_names = encoded.probabilities_of([["|".join(name) for name in own] for own in names])
        return [
            Weighing(beams, dict(zip(own, of_own, strict=True)))
            for beams, own, of_own in zip(found, names, of_names, strict=True)
        ]

    asked = (Question(*pair) for pair in questions)
    pairs = windows.in_batches(asked, lambda one: blueprint.line(one.example), answer)
    return (weighing for _, weighing in pairs)
