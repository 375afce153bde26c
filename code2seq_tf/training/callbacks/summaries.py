"""Writes the curves that TensorBoard shows."""

import contextlib
import statistics
from pathlib import Path
from typing import Any

import tensorflow as tf

from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.support.progress import log
from code2seq_tf.training import schedule
from code2seq_tf.training.plan import Plan
from code2seq_tf.training.run_progress import Progress

SUMMARY_STEPS = 20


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
