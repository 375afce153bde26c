"""Shows how far a run has come."""

import statistics
from collections import deque
from typing import Any

from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.support.progress import bar, log
from code2seq_tf.training import schedule
from code2seq_tf.training.plan import Plan
from code2seq_tf.training.run_progress import Progress

RECENT_CALLS = 20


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
