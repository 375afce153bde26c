"""The words of a project's source, which show how its authors spell."""

import functools
import itertools
import string
from collections import Counter
from collections.abc import Iterable

from code2seq_tf.extraction import subtokens

_KEPT = (string.ascii_letters + "_").encode()
_TO_SPACES = bytes(byte if byte in _KEPT else ord(" ") for byte in range(256))
_LONGEST = 80  # letters of an identifier; a longer run is data


class Vocabulary:
    """Counts different identifiers, so a slip stays rare however often its method is called.

    A word of a comment or of a string is an identifier too. No file is parsed.
    """

    def __init__(self, sources: Iterable[bytes]) -> None:
        self._sources = sources  # They are read at the first question.

    @functools.cached_property
    def _identifiers(self) -> set[tuple[str, ...]]:
        found: set[bytes] = set()
        for source in self._sources:
            found.update(source.translate(_TO_SPACES).split())
        return {subtokens.split_name(one.decode()) for one in found if len(one) <= _LONGEST}

    @functools.cached_property
    def words(self) -> Counter[str]:
        return Counter(itertools.chain.from_iterable(self._identifiers))

    @functools.cached_property
    def pairs(self) -> Counter[tuple[str, str]]:
        """Of words that follow each other."""
        return Counter(itertools.chain.from_iterable(map(itertools.pairwise, self._identifiers)))
