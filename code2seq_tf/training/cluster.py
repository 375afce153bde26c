"""Chooses the devices: the CPU, all local GPUs, or the workers in `TF_CONFIG`."""

import ctypes
import functools
import json
import os
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import tensorflow as tf

from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.support.progress import log

_TRIAL_SIZE = 8192  # rows and columns, which makes 268 MB
_PLACE_IN_GRAPH = re.compile(
    r"Graph execution error|Detected at node|Node: |<stack traces|\d+ root error|\s+(?!\(\d|\s)"
)


@dataclass(frozen=True)
class Cluster:
    strategy: tf.distribute.Strategy
    description: str
    gpus: int = 0  # of this machine
    worker: int = 0  # the chief is 0
    workers: int = 1

    @property
    def is_chief(self) -> bool:
        return self.worker == 0

    @property
    def has_bfloat16(self) -> bool:
        """Whether all the GPUs of all workers multiply it in hardware."""
        details = map(tf.config.experimental.get_device_details, _visible_gpus())
        capabilities = [one.get("compute_capability", (0, 0)) for one in details]
        lacks_it = min(capabilities, default=(0, 0)) < (8, 0)
        return not self.highest(lacks_it)[0]

    def check_gpus(self) -> None:
        """Fails if a GPU cannot multiply two matrices, in about the memory that a step takes."""
        for number in range(self.gpus):
            try:
                with tf.device(f"/GPU:{number}"):
                    # A large copy goes first. On a full card, a tiny allocation retries for ever.
                    square = tf.constant(np.ones([_TRIAL_SIZE] * 2, np.float32))
                    _product(square).numpy()
            except (tf.errors.OpError, RuntimeError) as error:
                raise Code2SeqError(
                    f"GPU {number} cannot be used: {cause_of(error)}. `nvidia-smi` shows what "
                    "holds its memory. CUDA_VISIBLE_DEVICES chooses other GPUs, or with -1 the CPU"
                ) from error

    @functools.cached_property
    def can_compile(self) -> bool:
        """Whether XLA compiles a small function on all workers. If not, it warns with the cause."""
        has_failed = False
        try:
            tf.function(_product, jit_compile=True, autograph=False)(tf.ones([64, 64])).numpy()
        except tf.errors.OpError as error:
            has_failed = True
            log.warning("XLA cannot compile here: %s. The ragged step is used.", cause_of(error))
        return not self.highest(has_failed)[0]

    def highest(self, *values: float) -> list[float]:
        """The largest of each value over all workers, so that they all decide alike."""
        if self.workers == 1:
            return list(values)
        return list(self._gather(tf.constant([values], tf.float64)).numpy().max(0).tolist())

    @functools.cached_property
    def _gather(self) -> Any:
        """It is traced once. Outside a graph, `strategy.gather` would trace one for every call."""

        def gather(row: tf.Tensor) -> tf.Tensor:
            return self.strategy.gather(self.strategy.run(tf.identity, (row,)), 0)

        signature = [tf.TensorSpec([1, None], tf.float64)]
        return tf.function(gather, input_signature=signature, autograph=False)


def _product(square: tf.Tensor) -> tf.Tensor:
    """Like a step, it needs cuBLAS, and when it is compiled also CUDA's library of functions."""
    return tf.reduce_sum(tf.math.log(tf.matmul(square, square)))


def cause_of(error: Exception) -> str:
    """The line of a TensorFlow error that says what went wrong, and not where in the graph."""
    lines = getattr(error, "message", str(error)).splitlines()
    own = (line.strip() for line in lines if line and not _PLACE_IN_GRAPH.match(line))
    return re.sub(r"\{\{.*?\}\} ?", "", next(own, type(error).__name__))[:300].rstrip(". ")


def _visible_gpus() -> list[tf.config.PhysicalDevice]:
    return list(tf.config.get_visible_devices("GPU"))


def _why_no_gpu() -> str:
    if not tf.test.is_built_with_cuda():
        return "this TensorFlow was built without CUDA"
    if os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1"):
        return "CUDA_VISIBLE_DEVICES hides the GPUs"
    try:
        ctypes.CDLL("libcuda.so.1")
    except OSError:
        return "no NVIDIA driver was found (in Docker, add --gpus all)"
    return 'the driver has no GPU, or the CUDA libraries are missing: pip install ".[gpu]"'


def _place_in_cluster() -> tuple[int, int]:
    try:
        settings = json.loads(os.environ.get("TF_CONFIG") or "{}")
        jobs = settings.get("cluster", {})
        tasks = [
            (job, index) for job in ("chief", "worker") for index in range(len(jobs.get(job, ())))
        ]
        if not tasks:
            return 0, 1
        return tasks.index((settings["task"]["type"], settings["task"]["index"])), len(tasks)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise UsageError(
            f"TF_CONFIG must be JSON with a cluster of workers and this one's task: {error}"
        ) from error


def connect() -> Cluster:
    return _connected(*_place_in_cluster(), len(_visible_gpus()))


@functools.cache  # A process can join the other workers only once.
def _connected(worker: int, workers: int, gpus: int) -> Cluster:
    if gpus:
        devices = "1 GPU" if gpus == 1 else f"{gpus} GPUs"
    else:
        devices = f"the CPU, because {_why_no_gpu()}"
    if workers > 1:
        strategy = tf.distribute.MultiWorkerMirroredStrategy()
        description = f"{devices}, as worker {worker + 1} of {workers}"
        return Cluster(strategy, description, gpus, worker, workers)
    strategy = tf.distribute.MirroredStrategy() if gpus > 1 else tf.distribute.get_strategy()
    return Cluster(strategy, devices, gpus)
