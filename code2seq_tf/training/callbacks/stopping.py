"""The two ways in which a run stops well: its schedule ends, or the user asks."""

import signal
import threading
from typing import Any

from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.training import schedule
from code2seq_tf.training.cluster import Cluster
from code2seq_tf.training.plan import Plan
from code2seq_tf.training.run_progress import Progress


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
