"""Counts a run's steps and seconds."""

import contextlib
import time
from collections.abc import Iterator
from typing import Any

from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.training.cluster import Cluster
from code2seq_tf.training.run_progress import Progress

FIRST_STEP_SECONDS = 0.1  # the most that the first step counts for


class Clock(keras.callbacks.Callback):
    """All workers take the time of the slowest, so that they end a budget in minutes together.

    Nearly all of the first step is tracing and compiling, which a budget should not pay for.
    """

    def __init__(self, progress: Progress, cluster: Cluster) -> None:
        super().__init__()
        self._progress, self._cluster = progress, cluster
        self._read_at = time.monotonic()

    def on_train_batch_end(self, batch: int, logs: Any = None) -> None:
        self._progress.step += self.model.steps_in_call
        if batch == 0:
            self._read_at = max(self._read_at, time.monotonic() - FIRST_STEP_SECONDS)
        self._advance()

    @contextlib.contextmanager
    def validating(self) -> Iterator[None]:
        self._advance()
        yield
        self._progress.validation_seconds += self._advance()

    def _advance(self) -> float:
        """Adds the seconds since the last call to the run's, and returns them."""
        before, self._read_at = self._read_at, time.monotonic()
        (seconds,) = self._cluster.highest(self._read_at - before)
        self._progress.seconds += seconds
        return seconds
