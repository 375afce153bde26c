"""What every backend offers. A *line* is one method as `Blueprint.line` spells it."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol, runtime_checkable

from code2seq_tf.errors import UsageError
from code2seq_tf.inference.prefixes import Prefix

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Beam = tuple[list[str], float]  # the words and their probability
_ONLY_SEARCHES = "only names, sentences and vectors come through a server"
CANNOT_CONSTRAIN = "--prefix needs a path model that runs here, as no other can search by it"


class Followed(NamedTuple):
    """How a model would write one given sequence: a step for each word, then the end mark.

    The steps after the end mark are zero.
    """

    word_probabilities: "NDArray[np.float32]"  # [steps]
    copied: "NDArray[np.float32]"  # [steps] the share of each probability that is from copying
    attention: "NDArray[np.float32]"  # [steps, contexts read] the mean of the heads
    positions: "NDArray[np.int32]"  # [contexts read] each one's index in the line, or -1


class BeamSearcher(Protocol):
    def search(self, lines: list[str], beam_width: int) -> list[list[Beam]]:
        """Each line's beams, best first. An empty or malformed line has none."""


class Writer(Protocol):
    """A batch of lines, for which names can be found and weighed."""

    def search(self, rows: Sequence[int], beam_width: int) -> list[list[Beam]]:
        """The beams of the lines with these indices."""

    def probabilities_of(self, names: Sequence[Sequence[str]]) -> list[list[list[float]]]:
        """Takes any number of `a|b` names for each line. For each name, it gives the probability
        of each word that the model has room for, and then of the end."""


class Encoded(Writer, Protocol):
    """A batch of lines, about which several questions can be asked."""

    def starting_with(self, prefix: Prefix) -> Writer:
        """The same lines, where it is known that each name has this prefix."""

    def follow(self, sequences: list[str]) -> list[Followed]:
        """Takes one sequence for each line, as words joined by `|`."""

    def copied_from(self, sequences: list[str]) -> list["NDArray[np.float32]"]:
        """For each line, [steps, 2, contexts read]: each end's share in copying the step's word.

        Only a path model that copies can say this.
        """


@runtime_checkable
class Backend(BeamSearcher, Protocol):
    def encode(self, lines: list[str]) -> Encoded: ...

    def embed(self, lines: list[str]) -> "NDArray[np.float32]":
        """Unit vectors [lines, size]. That of an empty or malformed line is zero."""


class SearchOnly(Encoded):
    """Lines for a searcher that keeps no encoding, so each question reads them again."""

    def __init__(self, searcher: BeamSearcher, lines: list[str]) -> None:
        self._searcher, self._lines = searcher, lines

    def search(self, rows: Sequence[int], beam_width: int) -> list[list[Beam]]:
        return self._searcher.search([self._lines[row] for row in rows], beam_width)

    def starting_with(self, prefix: Prefix) -> Writer:
        raise UsageError(CANNOT_CONSTRAIN)

    def follow(self, sequences: list[str]) -> list[Followed]:
        raise UsageError(_ONLY_SEARCHES)

    def copied_from(self, sequences: list[str]) -> list["NDArray[np.float32]"]:
        raise UsageError(_ONLY_SEARCHES)

    def probabilities_of(self, names: Sequence[Sequence[str]]) -> list[list[list[float]]]:
        """`follow` takes only one name for each line at a time."""
        probabilities: list[list[list[float]]] = [[] for _ in names]
        for one_each in itertools.zip_longest(*names):
            followed = self.follow([name or "" for name in one_each])
            for name, own, of_line in zip(one_each, followed, probabilities, strict=True):
                if name is not None:
                    words = sum(1 for word in name.split("|") if word)
                    of_line.append(own.word_probabilities[: words + 1].tolist())
        return probabilities


def beams_of(sequences: Sequence[str], probabilities: Sequence[float]) -> list[Beam]:
    """One row of the serving signature's outputs, in which an unfilled beam is empty."""
    pairs = zip(sequences, probabilities, strict=True)
    return [(text.split("|"), float(probability)) for text, probability in pairs if text]
