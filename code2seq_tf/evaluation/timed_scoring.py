"""Runs a model for a comparison, and notes its size and speed."""

import itertools
import time
from pathlib import Path
from typing import Any

from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.evaluation import scoring
from code2seq_tf.evaluation.comparison import ScoredModel
from code2seq_tf.inference import weights
from code2seq_tf.inference.backends.base import Beam, Searcher
from code2seq_tf.inference.backends.saved_model import SavedModelBackend
from code2seq_tf.inference.predictor import Model
from code2seq_tf.support import progress


class _Timed:
    """Times the searches of one width. The wider ones only serve `top_5` and taken names."""

    def __init__(self, searcher: Searcher, beam_width: int) -> None:
        self._searcher, self._beam_width = searcher, beam_width
        self.lines, self.seconds = 0, 0.0

    def search(self, lines: list[str], beam_width: int) -> list[list[Beam]]:
        if beam_width != self._beam_width:
            return self._searcher.search(lines, beam_width)
        if not self.lines:
            self._searcher.search(lines[:1], beam_width)  # A graph's first call also sets it up.
        started = time.perf_counter()
        beams = self._searcher.search(lines, beam_width)
        self.seconds += time.perf_counter() - started
        self.lines += len(lines)
        return beams


def size(version: Path) -> dict[str, Any]:
    return {
        "weights": sum(array.size for array in weights.read(version).values()),
        "bytes": sum(file.stat().st_size for file in version.rglob("*") if file.is_file()),
    }


def run(
    name: str,
    model: Model,
    dataset: Dataset,
    split: str,
    *,
    start: int = 0,
    stop: int | None = None,
    beam_width: int = 1,
    with_top: bool = False,
) -> ScoredModel:
    """Scores the examples from `start` to `stop`. Their order is random, so they are a sample."""
    assert model.path
    stop = min(stop or dataset.size(split), dataset.size(split))
    timed, blueprint = _Timed(model.backend, beam_width), model.blueprint
    examples = itertools.islice(dataset.examples(split), start, stop)
    with progress.bar(progress.escaped(name), iterable=examples, total=stop - start) as bar:
        results = scoring.outcomes(
            timed, blueprint, bar, beam_width, with_top=with_top, with_traits=True
        )
    facts = {
        **size(model.path),
        "examples_per_second": timed.lines / timed.seconds if timed.seconds else None,
        "backend": "tensorflow" if isinstance(model.backend, SavedModelBackend) else "numpy",
    }
    return ScoredModel(name, [results], facts)
