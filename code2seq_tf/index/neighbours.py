"""A method's nearest methods in other files, by TF-IDF over its leaves and their words.

catalogue = Catalogue.of(Selection([project]), Outcome())
for entry, likeness in Neighbours(catalogue).of(method, language, "src/Box.java"):
    ...
"""

import os
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from code2seq_tf.extraction.languages.base import Language
from code2seq_tf.extraction.tree import Method
from code2seq_tf.index import terms
from code2seq_tf.index.catalogue import Catalogue, Entry, Integers, best


class Near(NamedTuple):
    entry: Entry
    likeness: float  # a cosine, from 0 to 1


class Neighbours:
    """No method's own name plays a part, on either side."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        bags = catalogue.bags("leaves")
        # Sorted by term, each term's methods are one run.
        pairs = bags.terms.astype(np.uint64) << np.uint64(32) | bags.owners().astype(np.uint64)
        pairs, counts = np.unique(pairs, return_counts=True)
        self._methods = pairs.astype(np.uint32).astype(np.int32)
        self._terms, self._starts, self._holders = np.unique(
            (pairs >> np.uint64(32)).astype(np.uint32), return_index=True, return_counts=True
        )
        weights = (1 + np.log(counts)) * np.repeat(self._rarity(self._holders), self._holders)
        lengths = np.sqrt(np.bincount(self._methods, weights**2, len(catalogue)))
        self._weights = (weights / lengths[self._methods]).astype(np.float32)
        self._files: dict[str, list[int]] = defaultdict(list)
        for number, one in enumerate(catalogue.files):
            self._files[os.path.realpath(one.opened.file)].append(number)
        self._languages = np.array([one.opened.language for one in catalogue.files], str)

    def of(self, method: Method, language: Language, file: str, top: int = 8) -> list[Near]:
        """The nearest in the same language, best first. Those that share no term are left out.

        The method need not be in the index, so it may come from an editor's buffer.
        """
        own, counts = np.unique(np.array(terms.leaves(method, language), "u4"), return_counts=True)
        if not len(self._terms):
            return []
        places = np.minimum(np.searchsorted(self._terms, own), len(self._terms) - 1)
        holders = np.where(self._terms[places] == own, self._holders[places], 0)
        weights = (1 + np.log(counts)) * self._rarity(holders)
        weights /= max(float(np.linalg.norm(weights)), 1e-9)
        scores = np.zeros(len(self._catalogue), np.float32)
        for start, size, weight in zip(self._starts[places], holders, weights, strict=True):
            run = slice(start, start + size)
            scores[self._methods[run]] += weight * self._weights[run]
        is_open = self._languages == language.name
        is_open[self._files.get(os.path.realpath(file), [])] = False
        scores *= is_open[self._catalogue.file_numbers]
        return [Near(self._catalogue[n], min(float(scores[n]), 1.0)) for n in best(scores, top)]

    def _rarity(self, holders: Integers) -> NDArray[np.float64]:
        return np.asarray(1 + np.log((1 + len(self._catalogue)) / (1 + holders)))
