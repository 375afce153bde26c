"""Scores the weights on a sample of the validation split, and notes the best."""

import dataclasses
import functools
import itertools
from typing import Any

import tensorflow as tf

from code2seq_tf.corpus import records, workers
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.evaluation import scoring
from code2seq_tf.extraction.contexts import Contexts
from code2seq_tf.inference.backends.base import Beam
from code2seq_tf.inference.backends.saved_model import beams_from
from code2seq_tf.inputs.features import Featurizer
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.modeling.model import Code2Seq
from code2seq_tf.modeling.signatures import Signatures
from code2seq_tf.support.progress import log
from code2seq_tf.training import schedule
from code2seq_tf.training.callbacks import Clock
from code2seq_tf.training.checkpoints import Checkpoint, Progress, Store
from code2seq_tf.training.cluster import Cluster
from code2seq_tf.training.settling import Plan

# The stored order is random, so the first examples are a sample. Large corpora can afford more.
FEWEST_EXAMPLES, MOST_EXAMPLES = 5_000, 50_000
_MOST_THREADS = 10  # each has a batch in the device's memory


def scoring_threads() -> int:
    """On a GPU, a search is mostly the splitting of strings, which the host's cores share."""
    wanted = min(workers.cores(), _MOST_THREADS) if tf.config.get_visible_devices("GPU") else 0
    return max(wanted, scoring.THREADS)


class _RecordSearcher:
    """A `BeamSearcher` that takes serialized records in place of lines."""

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


class Validation(keras.callbacks.Callback):
    """Adds its scores to the step's `logs`, as `validation/f1` and so on, and `is_best`.

    A validation that is due also takes place in a run that is being interrupted. Otherwise the
    resumed run could choose other weights than one that never stopped.
    """

    def __init__(
        self,
        plan: Plan,
        progress: Progress,
        store: Store,
        cluster: Cluster,
        clock: Clock,
        signatures: Signatures,
    ) -> None:
        super().__init__()
        self._plan, self._progress, self._store = plan, progress, store
        self._cluster, self._clock, self._signatures = cluster, clock, signatures
        self._metric = scoring.headline(plan.blueprint.writes_sentences)

    def on_train_begin(self, logs: Any = None) -> None:
        base, target = self._plan.base, self._plan.blueprint.extraction.target
        is_rival = base and base.blueprint.extraction.target == target
        if is_rival and self._progress.best_score is None:
            self._validate_base()

    def on_train_batch_end(self, batch: int, logs: Any = None) -> None:
        plan, progress = self._plan, self._progress
        if progress.step % plan.validate_every and not schedule.is_over(plan, progress):
            return
        if not plan.dataset.size("validation"):
            progress.best_score, progress.best_step, logs["is_best"] = 0.0, progress.step, True
            return
        scores = self._scores(self._signatures)
        logs.update({f"validation/{name}": value for name, value in scores.items()})
        score = scores[self._metric]
        if self._is_best(score):
            progress.best_score, progress.best_step, progress.stale = score, progress.step, 0
            logs["is_best"] = True
        elif progress.step <= progress.best_step:
            progress.stale = 0  # A resumed run repeats the steps that led to the best weights.
        else:
            progress.stale += 1
        is_best = progress.best_step == progress.step
        log.info(
            "Step %d, epoch %.1f: validation %s %.2f (%s)",
            progress.step,
            progress.step / plan.steps_per_epoch,
            self._metric.upper(),
            score,
            "best so far" if is_best else f"best {progress.best_score:.2f}",
        )

    def _is_best(self, score: float) -> bool:
        best = self._progress.best_score
        if best is None:
            return True
        if self._progress.best_step == 0:
            return score >= best  # A tie with the base model goes to the one that has learnt more.
        return score > best

    def _validate_base(self) -> None:
        """The base model itself, with its own words, is the first best. So fine-tuning never
        ends below it, whatever the new words cost."""
        base = self._plan.base
        assert base
        if not self._plan.dataset.size("validation"):
            return
        model = Code2Seq(base.blueprint)
        model.assign(base.weights())
        score = self._scores(Signatures(model, Featurizer(base.blueprint)))[self._metric]
        log.info("Before fine-tuning: validation %s %.2f", self._metric.upper(), score)
        self._progress.best_score, self._progress.best_step = score, 0
        if self._cluster.is_chief:
            checkpoint = Checkpoint(self._progress, model.arrays(), base.blueprint)
            self._store.write(self._store.best, checkpoint)

    @functools.cached_property
    def _sample(self) -> ValidationSample:
        return ValidationSample(self._plan.dataset)

    def _scores(self, signatures: Signatures) -> dict[str, float]:
        with self._clock.validating():
            scores = self._sample.scores(signatures)
        (scores[self._metric],) = self._cluster.highest(scores[self._metric])
        return scores
