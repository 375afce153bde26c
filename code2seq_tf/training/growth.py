"""Fits a base model's weights to larger vocabularies, with little change to its answers."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from code2seq_tf.inputs.vocabulary import UNKNOWN_ID, Vocabularies

# The weights that have a row for each word, and the vocabulary of each.
WORD_WEIGHTS = {
    "source_embeddings": "source",
    "node_embeddings": "nodes",
    "target_embeddings": "target",
    "output_kernel": "target",
    "output_bias": "target",
}


def _new_row(name: str, rows: NDArray[Any], added: int) -> Any:
    if name == "output_bias":
        # All new words together start out no likelier than the least likely old one.
        return rows.min() - math.log(added)
    if name == "output_kernel":
        # A mean of logits is never the highest. The rarest words are the last.
        return rows[-max(len(rows) // 10, 1) :].mean(0)
    return rows[UNKNOWN_ID]  # This is how the base model read the word.


def grown(
    weights: Mapping[str, NDArray[Any]], old: Vocabularies, new: Vocabularies
) -> dict[str, NDArray[Any]]:
    """The weights with a row for each word of `new`. An old word's row moves with the word."""
    result = dict(weights)
    for name in WORD_WEIGHTS.keys() & weights.keys():
        old_words, new_words = getattr(old, WORD_WEIGHTS[name]), getattr(new, WORD_WEIGHTS[name])
        rows = weights[name]
        table = np.empty((len(new_words), *rows.shape[1:]), rows.dtype)
        if added := len(new_words) - len(old_words):
            table[:] = _new_row(name, rows, added)
        places = {word: place for place, word in enumerate(new_words)}
        table[[places[word] for word in old_words]] = rows
        result[name] = table
    return result
