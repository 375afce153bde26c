"""Warns of a GPU that is newer than the kernels that TensorFlow was built with."""

import functools
import importlib
import re
from pathlib import Path

from code2seq_tf.support.progress import log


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
