"""The validation examples that a run scores again and again."""

import dataclasses
import itertools
from typing import Any

import tensorflow as tf

from code2seq_tf.corpus import records, workers
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.evaluation import scoring
from code2seq_tf.extraction.contexts import Contexts
from code2seq_tf.inference.backends.base import Beam
from code2seq_tf.inference.backends.saved_model import beams_from
from code2seq_tf.modeling.signatures import Signatures

# The stored order is random, so the first examples are a sample. Large corpora can afford more.
FEWEST_EXAMPLES, MOST_EXAMPLES = 5_000, 50_000
_MOST_THREADS = 10  # each has a batch in the device's memory


def scoring_threads() -> int:
    """On a GPU, a search is mostly the splitting of strings, which the host's cores share."""
    wanted = min(workers.cores(), _MOST_THREADS) if tf.config.get_visible_devices("GPU") else 0
    return max(wanted, scoring.THREADS)


class _RecordSearcher:
    """A `Searcher` that takes serialized records in place of lines."""

    def __init__(self, signatures: Signatures) -> None:
        self._search = signatures.search_records

    def search(self, lines: list[Any], beam_width: int) -> list[list[Beam]]:
        return beams_from(self._search, lines, beam_width)


class ValidationSample:
    """It keeps the records as they are stored, so Python need not spell their contexts out."""

    def __init__(self, dataset: Dataset) -> None:
        count = min(max(dataset.size("training") // 100, FEWEST_EXAMPLES), MOST_EXAMPLES)
        self._examples, self._records = [], {}
        for record in itertools.islice(dataset.serialized("validation"), count):
            views: Any = {"contexts": Contexts([], [], []), "surroundings": [], "tokens": []}
            example = dataclasses.replace(records.parse(record), **views, tree=None)
            self._examples.append(example)
            self._records[id(example)] = record

    def scores(self, signatures: Signatures) -> dict[str, float]:
        blueprint = signatures.blueprint
        results = scoring.outcomes(
            _RecordSearcher(signatures),
            blueprint,
            self._examples,
            line_of=lambda example: self._records[id(example)],
            threads=scoring_threads(),
        )
        return scoring.summarize(results, blueprint.writes_sentences)
