"""Starts TensorFlow, and says what to do where it is missing, broken or too old for the GPU.

The commands apply process-wide settings; importing the package never does.
"""

import contextlib
import functools
import importlib.util
import logging
import os
import platform
import re
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.support import allocation
from code2seq_tf.support.progress import log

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
    require_tensorflow(job)
    is_first = "tensorflow" not in sys.modules
    try:
        with _no_stderr() if _is_quiet and is_first else contextlib.nullcontext():
            importlib.import_module("tensorflow").config.list_physical_devices()
    except Exception as error:  # A library of another version can make it fail in any way.
        cause = " ".join(str(error).split())[:300]
        raise Code2SeqError(
            f"{job} needs TensorFlow, which cannot be imported ({type(error).__name__}: {cause}). "
            "Install code2seq-tf into a new virtual environment, as `scripts/setup` does with the "
            "tested versions. TF_CPP_MIN_LOG_LEVEL=0 shows all that TensorFlow prints."
        ) from error
    if _is_quiet and is_first:
        warnings.filterwarnings("ignore", module=r"(tensorflow|keras|tf_keras).*")
        for name in ("tensorflow", "absl"):
            logging.getLogger(name).setLevel(logging.ERROR)
    warn_of_newer_gpus()


def start_tensorflow() -> None:
    configure()
    import_tensorflow()


def _how_to_get_tensorflow() -> str:
    """The advice for this platform. A test holds it equal to the markers in requirements.txt."""
    system, machine, python = sys.platform, platform.machine(), sys.version_info[:2]
    newest_python = {
        ("linux", "x86_64"): (3, 14),
        ("linux", "aarch64"): (3, 14),
        ("darwin", "x86_64"): (3, 11),
        ("darwin", "arm64"): (3, 14),
        ("win32", "AMD64"): (3, 14),
    }.get((system, machine))
    name = {"linux": "Linux", "darwin": "macOS", "win32": "Windows"}.get(system, system)
    if newest_python is None:
        other = "WSL or the Docker image" if system == "win32" else "another machine"
        return f"It has no wheel for {name} on {machine}, so use {other}."
    if python > newest_python:
        return (
            f"No supported version has a wheel for Python 3.{python[1]} on {name} ({machine}), "
            f"so install code2seq-tf under Python 3.{newest_python[1]}."
        )
    return "Install code2seq-tf again, with its dependencies."


def require_tensorflow(job: str) -> None:
    """Fails, with the reason, if TensorFlow is not installed. It does not import it."""
    if sys.modules.get("tensorflow") is None and importlib.util.find_spec("tensorflow") is None:
        raise Code2SeqError(
            f"{job} needs TensorFlow, which is not installed. {_how_to_get_tensorflow()}"
        )


def _capabilities_with_kernels(headers: str) -> list[tuple[int, int]]:
    """The list behind TensorFlow's own warning. The newest one leaves it out of its build info."""
    try:
        header = Path(headers, "third_party/gpus/cuda/cuda_config.h").read_bytes()
    except OSError:  # it was built without CUDA, or installed without its headers
        return []
    listed = b"".join(re.findall(rb"#define TF_CUDA_COMPUTE_CAPABILITIES (.*)", header))
    return [divmod(int(number), 10) for number in re.findall(rb"\d+", listed)]


@functools.cache
def warn_of_newer_gpus() -> None:
    """Repeats a warning of TensorFlow's, which the commands hide with the rest of its log."""
    tf = importlib.import_module("tensorflow")
    built = _capabilities_with_kernels(tf.sysconfig.get_include())
    lacking = set()
    for device in tf.config.get_visible_devices("GPU"):
        details = tf.config.experimental.get_device_details(device)
        if not built or "compute_capability" not in details:  # only NVIDIA's have one
            continue
        major, minor = details["compute_capability"]
        # A kernel also runs on later cards of its own generation.
        if not any((major, 0) <= capability <= (major, minor) for capability in built):
            lacking.add((details.get("device_name", "the GPU"), major, minor))
    advice = "Keep ~/.nv/ComputeCache, or CUDA_CACHE_PATH, so that later runs start at once."
    if tf.__version__.startswith("2.15."):
        advice += (
            " The newest TensorFlow has kernels for more GPUs: install under Python 3.12 to 3.14, "
            "or build the image with --build-arg TENSORFLOW=newest."
        )
    for name, major, minor in sorted(lacking):
        log.warning(
            f"TensorFlow {tf.__version__} has no kernels for {name} (compute capability "
            f"{major}.{minor}). The driver will compile them, which could take 30 minutes or "
            f"longer and shows no progress. {advice}"
        )
