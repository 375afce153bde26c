"""The words that a model knows, chosen from a dataset's counts."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from code2seq_tf.config import Architecture, Recipe
from code2seq_tf.constants import COPYABLE_CATEGORIES

END, UNKNOWN = "</s>", "<UNK>"
END_ID, UNKNOWN_ID = 0, 1  # the end mark is also the decoder's first input
# The pattern of the words that the pointer can copy, for TensorFlow and for `regex`.
COPYABLE = "[" + "".join(rf"\p{{{category}}}" for category in COPYABLE_CATEGORIES) + "]+"


def has_whole_leaves(architecture: Architecture, view: str) -> bool:
    """Whether a source word is a whole leaf, and not one of its subtokens."""
    return architecture.ablation == "no_token_splitting" or view in ("whole_paths", "name_paths")


def _merged(*groups: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(itertools.chain([END, UNKNOWN], *groups)))


def _commonest(counts: Mapping[str, int], limit: int, min_count: int) -> list[str]:
    """`counts` has the commonest first. The first few are kept however rare they are."""
    ranked = enumerate(itertools.islice(counts.items(), limit))
    return [word for rank, (word, count) in ranked if count >= min_count or rank < 20]


@dataclass(frozen=True)
class Vocabularies:
    """A word's id is its index. With tied embeddings, `source` starts with `target`."""

    source: list[str]
    target: list[str]
    nodes: list[str]

    @classmethod
    def from_counts(
        cls,
        counts: Mapping[str, Mapping[str, int]],
        examples: int,
        architecture: Architecture,
        recipe: Recipe,
        view: str = "paths",
    ) -> "Vocabularies":
        """Sizes that the recipe leaves open grow with the square root of the corpus.

        Rare words are left out on purpose then. New projects are full of unknown words, so the
        model has to meet some in training.
        """
        whole_leaves = has_whole_leaves(architecture, view)
        whole_names = architecture.ablation == "no_decoder"
        scale = math.sqrt(examples)
        source = _commonest(
            counts["leaves" if whole_leaves else "subtokens"],
            recipe.source_vocabulary or max(int(scale * (100 if whole_leaves else 8)), 1000),
            1 if recipe.source_vocabulary or examples < 500 else 3,
        )
        target = _commonest(
            counts["names" if whole_names else "targets"],
            recipe.target_vocabulary or max(int(scale * (3 if architecture.copies else 12)), 1000),
            1 if recipe.target_vocabulary or examples < 500 else 2,
        )
        return cls([], [], []).extended(cls(source, target, list(counts["nodes"])), architecture)

    def extended(self, other: "Vocabularies", architecture: Architecture) -> "Vocabularies":
        """These words, and then the new ones of `other`."""
        target = _merged(self.target, other.target)
        shared = target if architecture.tie_embeddings else []
        source = _merged(shared, self.source, other.source)
        return Vocabularies(source, target, _merged(self.nodes, other.nodes))
