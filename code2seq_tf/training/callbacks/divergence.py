"""Ends a run whose loss is no longer a number."""

import math
from typing import Any

from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.training.checkpoints import Store
from code2seq_tf.training.run_progress import Progress


class Divergence(keras.callbacks.Callback):
    def __init__(self, progress: Progress, store: Store) -> None:
        super().__init__()
        self._progress, self._store = progress, store

    def on_train_batch_end(self, batch: int, logs: Any = None) -> None:
        if not math.isfinite(logs["loss"]):
            raise self._store.diverged("loss is", self._progress.step)
