"""Process-wide settings. The commands apply them; importing the package never does."""

import contextlib
import ctypes
import importlib
import logging
import os
import platform
import sys
import tempfile
import warnings
from collections.abc import Iterator

_M_TRIM_THRESHOLD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -4, -8
_is_quiet = False


def keep_freed_memory() -> None:
    """Stops glibc from giving large tensors back to the kernel, only to fault them in again."""
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        for option, value in ((_M_MMAP_MAX, 0), (_M_TRIM_THRESHOLD, 2**31 - 1), (_M_ARENA_MAX, 1)):
            libc.mallopt(option, value)


@contextlib.contextmanager
def _held_stderr() -> Iterator[None]:
    """Holds back what native code writes to standard error, and shows it only on a failure."""
    sys.stderr.flush()
    original = os.dup(2)
    with tempfile.TemporaryFile() as held:
        os.dup2(held.fileno(), 2)
        try:
            yield
        except Exception:
            held.seek(0)
            os.write(original, held.read())
            raise
        finally:
            os.dup2(original, 2)
            os.close(original)


def configure() -> None:
    """Settings for speed and quiet. A variable that is already in the environment wins."""
    global _is_quiet
    keep_freed_memory()
    _is_quiet = _is_quiet or "TF_CPP_MIN_LOG_LEVEL" not in os.environ
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("TF_FORCE_GPU_ALLOW_GROWTH", "true")
    # oneDNN plans a kernel for each new shape, and here every batch has new shapes.
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")


def run_ops_side_by_side() -> None:
    """On two cores, a small network trains faster with each op on one core than split over both."""
    if (os.cpu_count() or 1) <= 2:
        os.environ.setdefault("TF_NUM_INTRAOP_THREADS", "1")


def import_tensorflow() -> None:
    """Imports TensorFlow, without its start-up noise if `configure` was called."""
    if "tensorflow" in sys.modules or not _is_quiet:
        return
    with _held_stderr():
        importlib.import_module("tensorflow").config.list_physical_devices()
    warnings.filterwarnings("ignore", module=r"(tensorflow|keras|tf_keras).*")
    for name in ("tensorflow", "absl"):
        logging.getLogger(name).setLevel(logging.ERROR)


def start_tensorflow() -> None:
    configure()
    import_tensorflow()
