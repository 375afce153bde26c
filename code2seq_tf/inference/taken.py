"""Keeps the names that a class already has out of a method's suggestions."""

from collections.abc import Callable, Collection, Sequence

from code2seq_tf.config import MAX_BEAM_WIDTH
from code2seq_tf.inference.backends.base import Beam, Searcher

# From the indices of some methods and a beam width, to the beams of those methods.
SearchRows = Callable[[Sequence[int], int], list[list[Beam]]]


def search_rows(
    search: SearchRows,
    taken: Sequence[Collection[str]],
    beam_width: int,
    widest: int = MAX_BEAM_WIDTH,
) -> list[list[Beam]]:
    """Each method's best `beam_width` beams, less those in its `taken` names (`a|b` strings).

    A method that is left with too few is searched again with twice the width, up to `widest`.
    """
    results: list[list[Beam]] = [[] for _ in taken]
    rows, width = list(range(len(taken))), beam_width
    while rows:
        short = []
        for row, beams in zip(rows, search(rows, width), strict=True):
            free = [beam for beam in beams if "|".join(beam[0]) not in taken[row]]
            results[row] = free[:beam_width]
            if len(free) < beam_width and len(beams) == width < widest:
                short.append(row)
        rows, width = short, min(2 * width, widest)
    return results


def search(
    backend: Searcher, lines: list[str], taken: Sequence[Collection[str]], beam_width: int
) -> list[list[Beam]]:
    """`backend.search` without the `taken` names, which has one entry for each line."""
    return search_rows(
        lambda rows, width: backend.search([lines[row] for row in rows], width), taken, beam_width
    )
