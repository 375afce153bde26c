"""Keras callbacks with one job each. `fitting.py` lists them in their order."""

from code2seq_tf.training.callbacks.checkpointing import Checkpointing
from code2seq_tf.training.callbacks.clock import Clock
from code2seq_tf.training.callbacks.compilations import Compilations
from code2seq_tf.training.callbacks.divergence import Divergence
from code2seq_tf.training.callbacks.pace import Pace
from code2seq_tf.training.callbacks.progress_bar import ProgressBar
from code2seq_tf.training.callbacks.starvation import Starvation
from code2seq_tf.training.callbacks.stopping import Interruption, Stopping
from code2seq_tf.training.callbacks.summaries import Summaries
from code2seq_tf.training.callbacks.validation import Validation

__all__ = [
    "Checkpointing",
    "Clock",
    "Compilations",
    "Divergence",
    "Interruption",
    "Pace",
    "ProgressBar",
    "Starvation",
    "Stopping",
    "Summaries",
    "Validation",
]
