"""Saves all that a run needs to resume."""

from typing import Any

from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.training import variables
from code2seq_tf.training.checkpoints import Checkpoint, Store
from code2seq_tf.training.plan import Plan
from code2seq_tf.training.progress import Progress

CHECKPOINT_SECONDS = 60


class Checkpointing(keras.callbacks.Callback):
    """Saves every minute, after each validation, and when the run stops."""

    def __init__(self, plan: Plan, progress: Progress, store: Store) -> None:
        super().__init__()
        self._plan, self._progress, self._store = plan, progress, store
        self._saved_at = progress.seconds

    def on_train_batch_end(self, batch: int, logs: Any = None) -> None:
        progress = self._progress
        is_validated = progress.step % self._plan.validate_every == 0
        is_old = progress.seconds - self._saved_at >= CHECKPOINT_SECONDS
        if is_validated or is_old or self.model.stop_training:
            self._store.write(self._store.last, Checkpoint(progress, variables.save(self.model)))
            self._saved_at = progress.seconds
