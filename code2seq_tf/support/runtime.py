"""Starts TensorFlow. The commands apply process-wide settings; importing the package never does."""

import contextlib
import importlib
import logging
import os
import sys
import warnings
from collections.abc import Iterator

from code2seq_tf.support import allocation, gpu_kernels, installs

_is_quiet = False


@contextlib.contextmanager
def _no_stderr() -> Iterator[None]:
    """Drops what native code writes to standard error."""
    sys.stderr.flush()
    original = os.dup(2)
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(original, 2)
            os.close(original)


def configure() -> None:
    """Settings for speed and quiet. A variable that is already in the environment wins."""
    global _is_quiet
    allocation.keep_freed_memory()
    _is_quiet = _is_quiet or "TF_CPP_MIN_LOG_LEVEL" not in os.environ
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("TF_FORCE_GPU_ALLOW_GROWTH", "true")
    # The kernels that the driver compiles for a newer GPU must fit its cache, to be compiled once.
    os.environ.setdefault("CUDA_CACHE_MAXSIZE", str(2**32))
    # Newer GPUs would round float32 products to 10 bits, and answer otherwise than a CPU.
    os.environ.setdefault("NVIDIA_TF32_OVERRIDE", "0")
    # oneDNN plans a kernel for each new shape, and here every batch has new shapes.
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")


def run_ops_side_by_side() -> None:
    """On two cores, a small network trains faster with each op on one core than split over both."""
    if (os.cpu_count() or 1) <= 2:
        os.environ.setdefault("TF_NUM_INTRAOP_THREADS", "1")


def import_tensorflow(job: str = "this job") -> None:
    """Imports TensorFlow for `job`, without its start-up noise if `configure` was called."""
    installs.require_tensorflow(job)
    is_first = "tensorflow" not in sys.modules
    try:
        with _no_stderr() if _is_quiet and is_first else contextlib.nullcontext():
            importlib.import_module("tensorflow").config.list_physical_devices()
    except Exception as error:  # A library of another version can make it fail in any way.
        raise installs.broken_tensorflow(job, error) from error
    if _is_quiet and is_first:
        warnings.filterwarnings("ignore", module=r"(tensorflow|keras|tf_keras).*")
        for name in ("tensorflow", "absl"):
            logging.getLogger(name).setLevel(logging.ERROR)
    gpu_kernels.warn_of_newer_gpus()


def start_tensorflow() -> None:
    configure()
    import_tensorflow()
