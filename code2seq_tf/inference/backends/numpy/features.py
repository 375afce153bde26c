"""From lines of contexts to the arrays of ids that the network reads.

A *word id* is a word's id in the target vocabulary. A method's other words are numbered on from
the vocabulary's end, so that they can be copied.
"""

import itertools
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence, Sized
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from code2seq_tf.config import MAX_SURROUNDINGS
from code2seq_tf.constants import COPYABLE_CATEGORIES, PLACES_A_LENGTH
from code2seq_tf.extraction.contexts import CLASS, leading_surroundings
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.vocabulary import END, END_ID, UNKNOWN, UNKNOWN_ID

Ids = NDArray[np.int64]


class NumpySlots(NamedTuple):
    """What can be copied: each word of a method's distinct leaves, and an end mark after each."""

    ends: Ids  # [methods, 2 * contexts] the leaf at each left end, and then at each right end
    leaves: Ids  # [methods, slots]
    words: Ids  # [methods, slots] ids in the source vocabulary
    places: Ids  # [methods, slots] the leaf's length and the place in it, as one number
    ids: Ids  # [methods, slots] word ids, or -1 for padding
    previous: Ids  # [methods, slots] the id of the word before it in the leaf, or -1

    def of(self, methods: Ids) -> "NumpySlots":
        return NumpySlots._make(part[methods] for part in self)


class Features(NamedTuple):
    positions: Ids  # [methods, contexts] each context's index in its line, or -1 for padding
    lefts: Ids  # [methods, contexts] indices of the batch's distinct terminals
    paths: Ids  # [methods, contexts] indices of the batch's distinct paths
    rights: Ids  # [methods, contexts]
    terminal_words: Ids  # [terminals, words] ids in the source vocabulary
    terminal_lengths: Ids  # [terminals]
    path_nodes: Ids  # [paths, nodes] ids in the vocabulary of nodes
    path_lengths: Ids  # [paths]
    slots: NumpySlots
    extra_words: list[dict[str, int]]  # each method's word ids past the vocabulary


class _Drawn(NamedTuple):
    positions: list[int]
    lefts: list[str]
    paths: list[str]
    rights: list[str]


class _Slot(NamedTuple):
    word: str
    source_id: int
    place: int
    previous: str | None


def _ids(words: Sequence[str]) -> dict[str, int]:
    return {word: number for number, word in enumerate(words)}


def _numbering() -> defaultdict[str, int]:
    """Gives each new key the next number."""
    return defaultdict(itertools.count().__next__)


def _numbers(keys: Iterable[str], numbering: defaultdict[str, int]) -> list[int]:
    return list(map(numbering.__getitem__, keys))


def _matrix(values: Iterable[int], lengths: Ids, padding: int = 0) -> Ids:
    """The values in rows of these lengths. It has at least one column."""
    matrix = np.full((len(lengths), lengths.max(initial=1)), padding, np.int64)
    is_real = np.arange(matrix.shape[1]) < lengths[:, None]
    matrix[is_real] = np.fromiter(values, np.int64, lengths.sum())
    return matrix


def _lengths(rows: Sequence[Sized]) -> Ids:
    return np.fromiter(map(len, rows), np.int64)


def _padded(rows: Sequence[Sequence[int]], padding: int = 0) -> Ids:
    return _matrix(itertools.chain.from_iterable(rows), _lengths(rows), padding)


def _looked_up(rows: Sequence[Sequence[str]], ids: dict[str, int]) -> tuple[Ids, Ids]:
    """The words' ids as a matrix, and the rows' lengths."""
    words, lengths = itertools.chain.from_iterable(rows), _lengths(rows)
    return _matrix(map(ids.get, words, itertools.repeat(UNKNOWN_ID)), lengths), lengths


def _is_copyable(word: str) -> bool:
    """True for a word of letters without capitals. Marks such as METHOD_NAME are not copied."""
    if word.isascii():
        return word.isalpha() and word.islower()
    return all(unicodedata.category(letter) in COPYABLE_CATEGORIES for letter in word)


def _words(text: str, limit: int) -> list[str]:
    return [word for word in text.split("|") if word][:limit]


class NumpyFeaturizer:
    def __init__(self, blueprint: Blueprint) -> None:
        self._blueprint, self._architecture = blueprint, blueprint.architecture
        self._kinds = set(blueprint.kinds)
        self._source_ids = _ids(blueprint.vocabularies.source)
        self._node_ids = _ids(blueprint.vocabularies.nodes)
        self._target_ids = _ids(blueprint.vocabularies.target)
        del self._target_ids[UNKNOWN]  # a leaf that spells this mark is a word like any other

    def __call__(self, lines: Sequence[str]) -> Features:
        methods = [self._draw(line) for line in lines]
        terminals, paths = _numbering(), _numbering()
        # Padding points at the first terminal and the first path, so these must exist.
        terminals[""], paths[""]
        lefts = _padded([_numbers(method.lefts, terminals) for method in methods])
        rights = _padded([_numbers(method.rights, terminals) for method in methods])
        middles = _padded([_numbers(method.paths, paths) for method in methods])
        subtokens = {terminal: self._subtokens(terminal) for terminal in terminals}
        longest = self._blueprint.extraction.max_path_length
        return Features(
            _padded([method.positions for method in methods], -1),
            lefts,
            middles,
            rights,
            *_looked_up(list(subtokens.values()), self._source_ids),
            *_looked_up([path.split("|")[:longest] for path in paths], self._node_ids),
            *self._slots(methods, subtokens),
        )

    def _draw(self, line: str) -> _Drawn:
        """The contexts that the model reads. A line has none if one of those is malformed.

        The surroundings are all taken. The class's name and the paths share k places, and of
        more than k, evenly spaced ones are taken, so that answers are repeatable.
        """
        contexts, k = line.split(), self._architecture.contexts
        leading = [surrounding.kind for surrounding in leading_surroundings(contexts)]
        kinds = [kind for kind in leading[:MAX_SURROUNDINGS] if kind != CLASS]
        positions = [position for position, kind in enumerate(kinds) if kind in self._kinds]
        first = len(kinds)
        if leading[first:] == [CLASS] and CLASS not in self._kinds:
            first += 1
        total = len(contexts) - first
        positions += [first + rank * max(total, k) // k for rank in range(min(total, k))]
        drawn = [contexts[position] for position in positions]
        if {context.count(",") for context in drawn} != {2}:
            return _Drawn([], [], [], [])
        fields = ",".join(drawn).split(",")
        return _Drawn(positions, fields[0::3], fields[1::3], fields[2::3])

    def _subtokens(self, terminal: str) -> list[str]:
        if self._architecture.ablation == "no_token_splitting":
            return [terminal]
        return _words(terminal, self._architecture.leaf_words)

    def _leaf_slots(self, words: list[str]) -> list[_Slot]:
        """A slot for each copyable word, and one for the end mark if the last word is copyable."""
        places = [place for place, word in enumerate(words) if _is_copyable(word)]
        if len(words) - 1 in places:
            places.append(len(words))
        spelt, before = [*words, END], [None, *words]
        return [
            _Slot(
                spelt[place],
                self._source_ids.get(spelt[place], UNKNOWN_ID),
                len(words) * PLACES_A_LENGTH + place,
                before[place],
            )
            for place in places
        ]

    def _slots(
        self, methods: list[_Drawn], subtokens: dict[str, list[str]]
    ) -> tuple[NumpySlots, list[dict[str, int]]]:
        if not self._architecture.copies:
            nothing = np.zeros((len(methods), 0), np.int64)
            return NumpySlots._make(nothing for _ in NumpySlots._fields), [{} for _ in methods]
        slots_of = {terminal: self._leaf_slots(words) for terminal, words in subtokens.items()}
        lefts, rights, leaves, words, places, ids, previous, extra_words = ([] for _ in range(8))
        for method in methods:
            numbers = _numbering()
            lefts.append(_numbers(method.lefts, numbers))
            rights.append(_numbers(method.rights, numbers))
            slots = [slot for terminal in numbers for slot in slots_of[terminal]]
            extra: dict[str, int] = {}
            leaves.append([leaf for terminal, leaf in numbers.items() for _ in slots_of[terminal]])
            words.append([slot.source_id for slot in slots])
            places.append([slot.place for slot in slots])
            ids.append([self._numbered(slot.word, extra) for slot in slots])
            # A word that cannot be written has no id, and nothing follows it.
            previous.append([self._word_id(slot.previous, extra, -1) for slot in slots])
            extra_words.append(extra)
        ends = np.concatenate([_padded(lefts), _padded(rights)], 1)
        return NumpySlots(
            ends,
            _padded(leaves),
            _padded(words),
            _padded(places),
            _padded(ids, -1),
            _padded(previous, -1),
        ), extra_words

    def _numbered(self, word: str, extra: dict[str, int]) -> int:
        """The word's id. A word outside the vocabulary is added to `extra`."""
        if word in self._target_ids:
            return self._target_ids[word]
        return extra.setdefault(word, len(self._blueprint.vocabularies.target) + len(extra))

    def _word_id(self, word: str | None, extra: dict[str, int], missing: int) -> int:
        if word is None:
            return missing
        return self._target_ids.get(word, extra.get(word, missing))

    def word_ids(self, names: Sequence[str], methods: Ids, features: Features) -> Ids:
        """[names, steps] for these methods' `a|b|c` names, with the end mark, padded with -1."""
        if self._architecture.ablation == "no_decoder":
            return _padded([[self._target_ids.get(name, UNKNOWN_ID)] for name in names])
        rows = []
        for name, method in zip(names, methods.tolist(), strict=True):
            words, extra = _words(name, self._architecture.steps - 1), features.extra_words[method]
            rows.append([*(self._word_id(word, extra, UNKNOWN_ID) for word in words), END_ID])
        return _padded(rows, -1)
