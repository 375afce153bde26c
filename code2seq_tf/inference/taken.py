"""Keeps the names that a class already has out of a method's suggestions."""

from collections.abc import Callable, Collection, Sequence

from code2seq_tf.config import MAX_BEAM_WIDTH
from code2seq_tf.inference.backends.base import Beam, Searcher

# From the indices of some methods and a beam width, to the beams of those methods.
SearchRows = Callable[[Sequence[int], int], list[list[Beam]]]


def without_taken(
    found: Sequence[list[Beam]],
    taken: Sequence[Collection[str]],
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


def search(
    backend: Searcher, lines: list[str], taken: Sequence[Collection[str]], beam_width: int
) -> list[list[Beam]]:
    """`backend.search` without the `taken` names, which has one entry for each line."""

    def search_again(rows: Sequence[int], width: int) -> list[list[Beam]]:
        return backend.search([lines[row] for row in rows], width)

    return without_taken(backend.search(lines, beam_width), taken, beam_width, search_again)
