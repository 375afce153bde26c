"""Works out, once for a file, which methods are alike and which call which."""

import functools
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from code2seq_tf.extraction import hiding, sentences, subtokens
from code2seq_tf.extraction.languages.base import Language
from code2seq_tf.extraction.tree import Method

# A method is compared with the others of its block, and with this many on each side of the block.
BLOCK = 128
MARGIN = 64
# Likeness reads this many nodes of a method at most, which bounds the cost of a comparison.
MAX_NODES = 400
MAX_CALLS = 16


class Facts(NamedTuple):
    """What is asked about a method again and again."""

    children: list[list[int]]
    leaves: list[int]  # those that have a spelling, but for the method's own name
    # The first of those that have words, each with its label and its parent's.
    worded: list[tuple[int, tuple[str, str]]]
    result: str  # the first words of the type that it returns
    result_leaf: int  # where those stand, or -1
    signature: tuple[str, ...]  # equal for two methods that take the same parameters
    is_override: bool


class Call(NamedTuple):
    caller: int  # the number of the method that holds it
    leaf: int


class FileMethods:
    """The methods of a file, in source order."""

    def __init__(self, methods: Sequence[Method], language: Language) -> None:
        self.methods, self.language = methods, language
        self.facts = [self._facts(method) for method in methods]
        self._declared = {method.name for method in methods}
        self._features = [self._features_of(number) for number in range(len(methods))]
        self._sentences: dict[int, list[str]] = {}
        self._block_start = -1
        self._block: NDArray[np.float64] = np.zeros((0, 0))

    def _facts(self, method: Method) -> Facts:
        tree = method.tree
        children = tree.children()
        leaves = [leaf for leaf, text in enumerate(tree.texts) if text and leaf != method.name_leaf]
        signature = self.language.signature(method, children) if children else ()
        worded = [
            (leaf, (tree.labels[leaf], tree.labels[tree.parents[leaf]]))
            for leaf in leaves
            if leaf < MAX_NODES and tree.terminals[leaf][0].isalpha()
        ]
        returned = self.language.result(method, children) if children else None
        result_leaf = -1
        if returned is not None:
            end = next((node for node in children[0] if node > returned), len(children))
            result_leaf = next((node for node in range(returned, end) if tree.terminals[node]), -1)
        result = tree.terminals[result_leaf] if result_leaf >= 0 else ""
        is_override = self.language.is_override(method)
        return Facts(children, leaves, worded, result, result_leaf, signature, is_override)

    def _features_of(self, number: int) -> list[str]:
        """A method's shapes, leaves and words.

        A use of a method of this file is one feature, and is not split into words. Renaming that
        method then renames the feature, and changes no likeness.
        """
        method = self.methods[number]
        if not method.has_body:
            return []
        tree = method.tree
        labels = tree.labels[:MAX_NODES]
        features = [
            f"{labels[parent]}>{label}"
            for label, parent in zip(labels[1:], tree.parents[1:], strict=False)
        ]
        for leaf in self.facts[number].leaves:
            if leaf >= MAX_NODES:
                break
            text, terminal = tree.texts[leaf], tree.terminals[leaf]
            if text in self._declared and self.language.may_name_method(method, leaf):
                features.append(f"({text}")
                continue
            if labels[leaf] == "Str" and (embedded := self.language.embedded(method, leaf)):
                uses = [one for one in embedded if one.name in self._declared]
                features += [f"({one.name}" for one in uses]
                text = hiding.text_without(text, uses)
                terminal = subtokens.string_terminal(text)
            features.append(f"={text}")
            features += terminal.split("|")
        return list(dict.fromkeys(features))

    def sentence(self, number: int) -> list[str]:
        """The words of a method's first doc sentence. A comma would end a context, so it goes."""
        if number not in self._sentences:
            words = sentences.summary(self.methods[number].comment, self.language.plain_text)
            self._sentences[number] = [word for word in words if word != ","]
        return self._sentences[number]

    def likeness(self, number: int) -> dict[int, float]:
        """How like the method each one near it is, from 0 to 1: the cosine of their features.

        The likest come first, and of two that are equally like it, the nearer.
        """
        start = number - number % BLOCK
        first = max(start - MARGIN, 0)
        if start != self._block_start:
            self._block = _cosines(self._features[first : start + BLOCK + MARGIN])
            self._block_start = start
        cosines = self._block[number - first]
        others = np.arange(first, first + len(cosines))
        order = np.lexsort((abs(others - number), -cosines))
        return dict(zip(others[order].tolist(), cosines[order].tolist(), strict=True))

    @functools.cached_property
    def calls(self) -> dict[str, list[Call]]:
        """For each name, the first calls of it on the class's own object, by other methods."""
        calls = defaultdict[str, list[Call]](list)
        for number, (method, facts) in enumerate(zip(self.methods, self.facts, strict=True)):
            for leaf in facts.leaves:
                name = method.tree.texts[leaf]
                if name not in self._declared or name == method.name:
                    continue
                has_room = len(calls[name]) < MAX_CALLS
                if has_room and self.language.is_self_call(method, leaf, facts.children):
                    calls[name].append(Call(number, leaf))
        return calls


def _cosines(bags: Sequence[list[str]]) -> NDArray[np.float64]:
    """A feature counts for more the fewer of these methods have it."""
    numbers: dict[str, int] = {}
    columns = np.array([numbers.setdefault(f, len(numbers)) for bag in bags for f in bag], int)
    rows = np.repeat(np.arange(len(bags)), [len(bag) for bag in bags])
    holders = np.bincount(columns)
    weights = np.log(1 + len(bags) / holders)
    lengths = np.sqrt(np.bincount(rows, weights[columns] ** 2, len(bags)))
    # A feature of one method alone adds to no product, so it needs no column.
    is_shared = holders > 1
    kept = is_shared[columns]
    vectors = np.zeros((len(bags), int(is_shared.sum())))
    vectors[rows[kept], np.cumsum(is_shared)[columns[kept]] - 1] = weights[columns[kept]]
    vectors /= np.maximum(lengths, 1e-9)[:, None]
    # Rounding makes ties the same on every machine.
    # `einsum` stays on one core, where BLAS would start threads in each of the workers.
    cosines: NDArray[np.float64] = np.round(np.einsum("af,bf->ab", vectors, vectors), 4)
    return cosines
