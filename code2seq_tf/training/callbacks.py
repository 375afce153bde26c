"""The Keras callbacks that steer a run: its clock, learning rate, end and checkpoints."""

import contextlib
import dataclasses
import math
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import tensorflow as tf

from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.training import schedule
from code2seq_tf.training.checkpoints import Checkpoint, Progress, Store
from code2seq_tf.training.cluster import Cluster
from code2seq_tf.training.settling import Plan

FIRST_STEP_SECONDS = 0.1  # the most that the first step counts for
MOST_STEPS = 64  # in one call
CALL_SECONDS = 0.25  # Only between calls can a run be stopped, or show its progress.
CHECKPOINT_SECONDS = 60


class Divergence(keras.callbacks.Callback):
    def __init__(self, progress: Progress, store: Store) -> None:
        super().__init__()
        self._progress, self._store = progress, store

    def on_train_batch_end(self, batch: int, logs: Any = None) -> None:
        if not math.isfinite(logs["loss"]):
            raise self._store.diverged("loss is", self._progress.step)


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


class StepScheduler(keras.callbacks.Callback):
    """The rates of a whole call go to the device at once, so its steps need not wait for the host.

    Make it in the strategy's scope.
    """

    def __init__(self, plan: Plan, progress: Progress) -> None:
        super().__init__()
        self._plan, self._progress = plan, progress
        self._rates = tf.Variable(tf.zeros([MOST_STEPS]), trainable=False)
        self._wanted_steps = 1
        self._seconds_at_begin = 0.0

    def rate_of_step(self, step: tf.Tensor) -> tf.Tensor:
        """The learning rate of one of the call's steps, inside the graph."""
        return tf.gather(self._rates.value(), step % MOST_STEPS)

    def on_train_batch_begin(self, batch: int, logs: Any = None) -> None:
        plan, progress = self._plan, self._progress
        to_validation = plan.validate_every - progress.step % plan.validate_every
        count = int(min(self._wanted_steps, to_validation, plan.step_limit - progress.step))
        rates = [0.0] * MOST_STEPS
        for step in range(progress.step, progress.step + count):
            later = dataclasses.replace(progress, step=step)
            rates[step % MOST_STEPS] = schedule.learning_rate(plan, later)
        self._rates.assign(rates)
        self.model.steps_in_call, self._seconds_at_begin = count, progress.seconds

    def on_train_batch_end(self, batch: int, logs: Any = None) -> None:
        """It goes by the run's seconds, which are the same for all workers."""
        step_seconds = (self._progress.seconds - self._seconds_at_begin) / self.model.steps_in_call
        if 2 * self._wanted_steps * step_seconds < CALL_SECONDS:
            self._wanted_steps = min(2 * self._wanted_steps, MOST_STEPS)
        elif self._wanted_steps * step_seconds > 2 * CALL_SECONDS:
            self._wanted_steps = max(self._wanted_steps // 2, 1)


class Stopping(keras.callbacks.Callback):
    """Stops when the budget or the patience has run out."""

    def __init__(self, plan: Plan, progress: Progress) -> None:
        super().__init__()
        self._plan, self._progress = plan, progress

    def on_train_batch_end(self, batch: int, logs: Any = None) -> None:
        if schedule.is_over(self._plan, self._progress):
            self.model.stop_training = True


class Interruption(keras.callbacks.Callback):
    """Inside its `with` block, Ctrl-C or SIGTERM stops all workers at the end of the call."""

    def __init__(self, cluster: Cluster) -> None:
        super().__init__()
        self.has_happened = False
        self._cluster = cluster
        self._is_signalled = False
        self._handlers: dict[int, Any] = {}

    def __enter__(self) -> None:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                self._handlers[number] = signal.signal(number, self._note)

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def _note(self, number: int, _: Any) -> None:
        self._is_signalled = True
        signal.signal(number, self._handlers[number])  # A second signal stops the run at once.

    def on_train_batch_end(self, batch: int, logs: Any = None) -> None:
        (is_any_signalled,) = self._cluster.highest(self._is_signalled)
        if is_any_signalled:
            self.has_happened = self.model.stop_training = True


class Checkpointing(keras.callbacks.Callback):
    """Saves every minute, after each validation, and when the run stops. Use it in a `with` block.

    A copy of the weights is written while training goes on, one copy at a time.
    """

    def __init__(self, plan: Plan, progress: Progress, store: Store) -> None:
        super().__init__()
        self._plan, self._progress, self._store = plan, progress, store
        self._saved_at = progress.seconds
        self._writer = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        self._writer.shutdown()
        self._finish_writing()

    def on_train_batch_end(self, batch: int, logs: Any = None) -> None:
        progress = self._progress
        is_validated = progress.step % self._plan.validate_every == 0
        is_old = progress.seconds - self._saved_at >= CHECKPOINT_SECONDS
        if is_validated or is_old or self.model.stop_training:
            self._finish_writing()
            self._writing = self._writer.submit(self._write, self._copies(logs.get("is_best")))
            self._saved_at = progress.seconds
        elif self._writing and self._writing.done():
            self._finish_writing()

    def _copies(self, is_best: bool) -> dict[Path, Checkpoint]:
        """The best weights come first, so that no stored run names best weights that it lacks."""
        progress, arrays = dataclasses.replace(self._progress), self.model.training_state()
        copies = {}
        if is_best:
            weights = {name: arrays[name] for name in self.model.named_weights()}
            copies[self._store.best] = Checkpoint(progress, weights)
        return {**copies, self._store.last: Checkpoint(progress, arrays)}

    def _write(self, copies: dict[Path, Checkpoint]) -> None:
        for path, checkpoint in copies.items():
            self._store.write(path, checkpoint)

    def _finish_writing(self) -> None:
        """Waits for the write that is under way, and raises its error."""
        writing, self._writing = self._writing, None
        if writing:
            writing.result()
