"""The Keras callbacks that only report on a run."""

import contextlib
import statistics
from collections import deque
from pathlib import Path
from time import monotonic
from typing import Any

import tensorflow as tf

from code2seq_tf.corpus import workers
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.support.progress import bar, log
from code2seq_tf.training import schedule
from code2seq_tf.training.checkpoints import Progress
from code2seq_tf.training.settling import Plan

RECENT_CALLS = 20
SUMMARY_STEPS = 20
WATCHED_SECONDS = 30
MOST_WAITING = 0.25  # as a share of that time


class ProgressBar(keras.callbacks.Callback):
    """Use it in a `with` block."""

    def __init__(self, plan: Plan, progress: Progress) -> None:
        super().__init__()
        self._plan, self._progress = plan, progress
        self._losses: deque[float] = deque(maxlen=RECENT_CALLS)
        self._bar: Any = None

    def __enter__(self) -> None:
        layout = "{desc} {percentage:3.0f}%|{bar}|{postfix}"
        self._bar = bar("training", total=1.0, bar_format=layout, miniters=0)
        log.addFilter(self._make_room)

    def __exit__(self, *_: object) -> None:
        log.removeFilter(self._make_room)
        self._bar.close()

    def _make_room(self, _: object) -> bool:
        """Clears the bar before each message, which would otherwise start on the bar's line."""
        self._bar.clear()
        return True

    def on_train_batch_end(self, batch: int, logs: Any = None) -> None:
        plan, progress = self._plan, self._progress
        self._losses.append(float(logs["loss"]))
        share = min(schedule.spent(plan, progress), 1.0)
        if share:
            seconds, until = progress.seconds * (1 - share) / share, ""
        else:  # Only early stopping ends this run, so the bar shows the epoch.
            epochs = progress.step / plan.steps_per_epoch
            share = epochs % 1
            seconds, until = progress.seconds / epochs * (1 - share), " in the epoch"
        self._bar.set_postfix_str(
            f"step {progress.step}, loss {statistics.fmean(self._losses):.2f}, "
            f"{schedule.examples_per_second(plan, progress):.0f} examples/s, "
            f"{self._bar.format_interval(seconds)} left{until}",
            refresh=False,
        )
        self._bar.update(share - self._bar.n)


class Summaries(keras.callbacks.Callback):
    """Use it in a `with` block. A run goes on without its curves if they cannot be written."""

    def __init__(self, plan: Plan, progress: Progress, folder: Path) -> None:
        super().__init__()
        self._plan, self._progress, self._folder = plan, progress, folder
        self._losses: list[float] = []
        self._writer: Any = None
        self._has_failed = False

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        if self._writer:
            with contextlib.suppress(tf.errors.OpError):
                self._writer.close()

    def on_train_batch_end(self, batch: int, logs: Any = None) -> None:
        plan, progress = self._plan, self._progress
        self._losses.append(float(logs["loss"]))
        values = {name: value for name, value in logs.items() if name.startswith("validation/")}
        if progress.step % SUMMARY_STEPS < self.model.steps_in_call or self.model.stop_training:
            values["loss"] = statistics.fmean(self._losses)
            values["learning_rate"] = schedule.learning_rate(plan, progress)
            values["examples_per_second"] = schedule.examples_per_second(plan, progress)
            self._losses.clear()
        if values and not self._has_failed:
            self._write(values)

    def _write(self, values: dict[str, float]) -> None:
        try:
            self._writer = self._writer or tf.summary.create_file_writer(str(self._folder))
            with self._writer.as_default(step=self._progress.step):
                for name, value in values.items():
                    tf.summary.scalar(name, value)
        except tf.errors.OpError as error:
            self._has_failed = True
            cause = error.message.strip().partition("\n")[0]
            log.warning("%s: cannot write, so TensorBoard's curves end: %s", self._folder, cause)


class Compilations(keras.callbacks.Callback):
    """It does so once for each size of batch that is reported. The ragged step reports none."""

    def __init__(self) -> None:
        super().__init__()
        self._sizes: set[float] = set()

    @property
    def count(self) -> int:
        return len(self._sizes)

    def on_train_batch_end(self, batch: int, logs: Any = None) -> None:
        sizes = set(logs["sizes"].flat) if "sizes" in logs else set()
        if self._sizes and sizes - self._sizes:
            log.info("A batch needed more room, so the step was compiled for its size too.")
        self._sizes |= sizes


class Starvation(keras.callbacks.Callback):
    """Warns once in a run. `waited` holds the seconds for which batches have been waited for."""

    def __init__(self, waited: tf.Variable) -> None:
        super().__init__()
        self._waited = waited
        self._since: tuple[float, float] | None = None  # the clock, and `waited` at that time
        self._has_warned = False

    def on_train_batch_end(self, batch: int, logs: Any = None) -> None:
        now = monotonic()
        if self._has_warned or (self._since and now - self._since[0] < WATCHED_SECONDS):
            return
        waited = float(self._waited.numpy())
        share = (waited - self._since[1]) / (now - self._since[0]) if self._since else 0
        self._since = now, waited
        if share > MOST_WAITING:
            self._has_warned = True
            log.warning(
                "the input limits this run: the step waited for it %.0f%% of the time. More than "
                "these %d cores would help. A compiled run is faster after its first epoch, if "
                "the cache's disk has room.",
                100 * share,
                workers.cores(),
            )
