"""Sets the learning rate before each step."""

from typing import Any

from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.training import schedule
from code2seq_tf.training.plan import Plan
from code2seq_tf.training.progress import Progress


class LearningRate(keras.callbacks.Callback):
    def __init__(self, plan: Plan, progress: Progress) -> None:
        super().__init__()
        self._plan, self._progress = plan, progress

    def on_train_batch_begin(self, batch: int, logs: Any = None) -> None:
        self.model.optimizer.learning_rate = schedule.learning_rate(self._plan, self._progress)
