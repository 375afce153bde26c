"""Keeps the names that a method cannot take, such as its siblings', out of its suggestions."""

from collections.abc import Callable, Container, Sequence

from code2seq_tf.config import MAX_BEAM_WIDTH
from code2seq_tf.extraction import languages
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.extraction.tree import Method
from code2seq_tf.inference.backends.base import Beam

# From the indices of some methods and a beam width, to the beams of those methods.
SearchRows = Callable[[Sequence[int], int], list[list[Beam]]]


class Unusable(Container[str]):
    """The `a|b` names that a method's class has, and the words that would spell a keyword."""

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
