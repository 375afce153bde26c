"""Says when the device waits for its input."""

from time import monotonic
from typing import Any

import tensorflow as tf

from code2seq_tf.corpus import workers
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.support.progress import log

WATCHED_SECONDS = 30
MOST_WAITING = 0.25  # as a share of that time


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
