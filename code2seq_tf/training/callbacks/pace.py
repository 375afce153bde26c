"""Decides how many steps the next call makes, and the learning rate of each."""

import dataclasses
from typing import Any

import tensorflow as tf

from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.training import schedule
from code2seq_tf.training.plan import Plan
from code2seq_tf.training.run_progress import Progress

MOST_STEPS = 64  # in one call
CALL_SECONDS = 0.25  # Only between calls can a run be stopped, or show its progress.


class Pace(keras.callbacks.Callback):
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
