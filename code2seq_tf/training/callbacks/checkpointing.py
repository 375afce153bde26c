"""Saves the best weights, and all that a run needs to resume."""

import dataclasses
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.training import variables
from code2seq_tf.training.checkpoints import Checkpoint, Store
from code2seq_tf.training.plan import Plan
from code2seq_tf.training.run_progress import Progress

CHECKPOINT_SECONDS = 60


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
        progress, arrays = dataclasses.replace(self._progress), variables.save(self.model)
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
