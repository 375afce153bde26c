"""Ranks methods for an English phrase, by BM25F over the stems of their words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from code2seq_tf.errors import UsageError
from code2seq_tf.extraction import subtokens
from code2seq_tf.inference.results import Located, location
from code2seq_tf.project.naming.neighbours import highest
from code2seq_tf.project.store import hashed
from code2seq_tf.tools.search import terms
from code2seq_tf.tools.search.catalogue import Catalogue


class Field(NamedTuple):
    weight: float
    dilution: float  # how far a word counts less in a longer field, from 0 to 1


# `benchmarks/search.py` hides comments, so their weight is a choice. The rest were tuned with it.
FIELDS = {
    "name": Field(8, 0.5),
    "code": Field(1.2, 0.9),
    "comments": Field(3, 0.5),
    "owner": Field(1.5, 0),
}
_FILE_WEIGHT = 1.5
_SATURATION = 4
_RARITY_POWER = 0.7
_WHOLE_NAME = 0.6  # the gain for a name whose words are all in the phrase
_ABBREVIATION = 0.3  # the weight of a word's first three or four letters
_FADING = 0.05  # A phrase starts with what matters most.
_TEST_SHARE = 0.8
_FILLERS = frozenset(
    "a an the of this that it its be are given specified which will and or".split()
)


@dataclass(frozen=True)
class Match(Located):
    score: float  # higher is better; it compares only within one search


class Found(NamedTuple):
    matches: list[Match]  # best first
    tests_left_out: int  # among the methods that have a word of the phrase


def weighted_terms(phrase: str) -> dict[int, float]:
    found = subtokens.split(phrase)
    if not found:
        raise UsageError(f"the phrase has no word to search for: {phrase[:60]!r}")
    weights: dict[int, float] = {}
    for place, word in enumerate([word for word in found if word not in _FILLERS] or found):
        forms = {terms.stem(word[:size]): _ABBREVIATION for size in (3, 4)} | {terms.stem(word): 1}
        for form, weight in forms.items():
            term = hashed(form)
            weights[term] = max(weights.get(term, 0), weight / (1 + _FADING * place))
    return weights


class PhraseSearch:
    def __init__(self, catalogue: Catalogue, fields: Mapping[str, Field] = FIELDS) -> None:
        self._catalogue = catalogue
        self._fields = {}
        for kind, (weight, dilution) in fields.items():
            bags = catalogue.bags(kind)
            lengths = bags.sizes * np.count_nonzero(bags.sizes) / max(len(bags.terms), 1)
            self._fields[kind] = bags, bags.owners(), weight / (1 - dilution + dilution * lengths)
        names = (PurePath(one.opened.file).stem for one in catalogue.files)
        self._file_terms = [set(terms.stems(name)) for name in names]
        self._shares = np.where(catalogue.are_tests(), _TEST_SHARE, 1)

    def search(self, phrase: str, top: int, with_tests: bool) -> Found:
        """A method that has none of the words is no match."""
        scores = self.scores(phrase)
        is_left_out = self._catalogue.are_unasked_tests() & (scores > 0) & (not with_tests)
        matches = [
            Match(**location(self._catalogue[number]), score=float(scores[number]))
            for number in highest(scores * ~is_left_out, top)
        ]
        return Found(matches, int(is_left_out.sum()))

    def scores(self, phrase: str) -> NDArray[np.float32]:
        size = len(self._catalogue)
        scores, in_name = np.zeros(size), np.zeros(size)
        for term, weight in weighted_terms(phrase).items():
            in_files = np.array([term in own for own in self._file_terms])
            counts = _FILE_WEIGHT * in_files[self._catalogue.file_numbers]
            for kind, (bags, owners, weights) in self._fields.items():
                found = np.bincount(owners[bags.terms == term], minlength=size)
                counts += found * weights
                if kind == "name":
                    in_name += found / np.maximum(bags.sizes, 1)
            holders = np.count_nonzero(counts)
            rarity = math.log(1 + (size - holders + 0.5) / (holders + 0.5)) ** _RARITY_POWER
            scores += weight * rarity * counts / (counts + _SATURATION)
        return np.asarray(scores * (1 + _WHOLE_NAME * in_name) * self._shares, np.float32)
