"""Counts how often XLA compiles the step."""

from typing import Any

from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.support.progress import log


class Compilations(keras.callbacks.Callback):
    """It does so once for each size of batch that the step reports. The usual step reports none."""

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
