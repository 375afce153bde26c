"""The Keras callback that sets the rate, validates, saves, and stops a run."""

import contextlib
import itertools
import math
import signal
import threading
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import tensorflow as tf

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.evaluation import scoring
from code2seq_tf.inference.engines import Searcher
from code2seq_tf.modeling import optimizers
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.support.progress import bar, log
from code2seq_tf.training import schedule
from code2seq_tf.training.checkpoints import Checkpoint, Store
from code2seq_tf.training.cluster import Cluster
from code2seq_tf.training.plan import Plan

CHECKPOINT_SECONDS = 60
LOG_STEPS = 20
# The stored order is random, so the first ones are a sample. Large corpora can afford more.
VALIDATION_EXAMPLES = (5_000, 50_000)


class Supervisor(keras.callbacks.Callback):
    def __init__(
        self,
        plan: Plan,
        progress: schedule.Progress,
        store: Store,
        cluster: Cluster,
        engine: Searcher,
    ) -> None:
        super().__init__()
        self.plan, self.progress, self.store = plan, progress, store
        self.cluster, self.engine = cluster, engine
        self.is_interrupted = False
        self._losses: list[float] = []
        self._saved_at = progress.seconds
        self._clock = time.monotonic()
        self._metric = scoring.headline(plan.blueprint.writes_sentences)
        self._writer = tf.summary.create_noop_writer()
        self._bar: Any = None

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """Shows the bar, and makes Ctrl-C or SIGTERM stop the run after its step is saved."""
        handlers: dict[int, Any] = {}

        def interrupt(number: int, _: Any) -> None:
            self.is_interrupted = True
            signal.signal(number, handlers[number])  # a second one stops it at once

        if threading.current_thread() is threading.main_thread():
            handlers |= {n: signal.signal(n, interrupt) for n in (signal.SIGINT, signal.SIGTERM)}
        if self.cluster.is_chief:
            self._writer = tf.summary.create_file_writer(str(self.store.logs))
        layout = "{desc} {percentage:3.0f}%|{bar}|{postfix}"
        try:
            with bar("training", total=1.0, bar_format=layout, miniters=0) as self._bar:
                yield
        finally:
            self._writer.close()
            for number, handler in handlers.items():
                signal.signal(number, handler)

    def on_train_begin(self, logs: Any = None) -> None:
        if self.plan.base and self.progress.step == 0:
            self.validate()  # so that fine-tuning never ends below where it began

    def on_train_batch_begin(self, batch: int, logs: Any = None) -> None:
        self.model.optimizer.learning_rate = schedule.learning_rate(self.plan, self.progress)

    def on_train_batch_end(self, batch: int, logs: Any = None) -> None:
        progress, loss = self.progress, float(logs["loss"])
        if not math.isfinite(loss):
            raise self._diverged("loss is")
        progress.step += 1
        seconds, stop = self.cluster.highest(self._tick(), self.is_interrupted)
        progress.seconds, self.is_interrupted = progress.seconds + seconds, bool(stop)
        self._losses.append(loss)
        is_due = progress.step % self.plan.validate_every == 0
        if (is_due or schedule.is_over(self.plan, progress)) and not stop:
            self.validate()
        self.model.stop_training = bool(stop) or schedule.is_over(self.plan, progress)
        if progress.step % LOG_STEPS == 0 or self.model.stop_training:
            self._report(
                loss=np.mean(self._losses),
                learning_rate=schedule.learning_rate(self.plan, progress),
            )
            self._report(examples_per_second=schedule.examples_per_second(self.plan, progress))
        self._show()
        if (
            is_due
            or self.model.stop_training
            or progress.seconds - self._saved_at >= CHECKPOINT_SECONDS
        ):
            variables = self.model.named_weights()
            self._save(
                self.store.last, variables | optimizers.state(self.model.optimizer, variables)
            )
            self._saved_at = progress.seconds

    def _tick(self) -> float:
        before, self._clock = self._clock, time.monotonic()
        return self._clock - before

    def _diverged(self, what: str) -> Code2SeqError:
        return Code2SeqError(
            f"the {what} NaN or infinite after step {self.progress.step}. The last good "
            f"checkpoint, if any, is kept in {self.store.folder}; try a lower --learning_rate"
        )

    def _save(self, path: Any, variables: dict[str, tf.Variable]) -> None:
        if self.cluster.is_chief:
            arrays = {name: variable.numpy() for name, variable in variables.items()}
            if not all(np.isfinite(array).all() for array in arrays.values()):
                raise self._diverged("weights are")
            self.store.write(path, Checkpoint(self.progress, arrays))

    def validate(self) -> None:
        progress, dataset = self.progress, self.plan.dataset
        sentences = self.plan.blueprint.writes_sentences
        count = int(np.clip(dataset.size("training") // 100, *VALIDATION_EXAMPLES))
        self._tick()
        sample = itertools.islice(dataset.examples("validation"), count)
        scores = scoring.summarize(scoring.outcomes(self.engine, sample, sentences), sentences)
        score, seconds = self.cluster.highest(scores[self._metric], self._tick())
        progress.seconds += seconds
        progress.validation_seconds += seconds
        is_best = (
            progress.best_score is None or score > progress.best_score or not scores["examples"]
        )
        progress.stale = 0 if is_best else progress.stale + 1
        if is_best:
            progress.best_score, progress.best_step = score, progress.step
            self._save(self.store.best, self.model.named_weights())
        if scores["examples"]:
            self._report(**{f"validation/{name}": value for name, value in scores.items()})
            self._bar.clear()
            epoch = progress.step / self.plan.steps_per_epoch
            note = "best so far" if is_best else f"best {progress.best_score:.2f}"
            log.info(
                "Step %d, epoch %.1f: validation %s %.2f (%s)",
                *(progress.step, epoch, self._metric.upper(), score, note),
            )

    def _report(self, **values: Any) -> None:
        with self._writer.as_default(step=self.progress.step):
            for name, value in values.items():
                tf.summary.scalar(name, value)

    def _show(self) -> None:
        progress, share = self.progress, min(schedule.spent(self.plan, self.progress), 1.0)
        del self._losses[:-LOG_STEPS]
        if not share:  # only early stopping ends this run, so the bar is for the epoch
            epochs = progress.step / self.plan.steps_per_epoch
            share, left, until = (
                epochs % 1,
                progress.seconds / epochs * (1 - epochs % 1),
                " in the epoch",
            )
        else:
            left, until = progress.seconds * (1 - share) / share, ""
        self._bar.set_postfix_str(
            f"step {progress.step}, loss {np.mean(self._losses):.2f}, "
            f"{schedule.examples_per_second(self.plan, progress):.0f} examples/s, "
            f"{self._bar.format_interval(left)} left{until}",
            refresh=False,
        )
        self._bar.update(share - self._bar.n)
