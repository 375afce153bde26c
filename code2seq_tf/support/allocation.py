"""Makes a process's memory quicker to get and to free. Only the commands call these."""

import atexit
import ctypes
import gc
import os
import platform

_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4


def keep_freed_memory() -> None:
    """Stops glibc from giving large tensors back to the kernel, only to fault them in again."""
    if platform.libc_ver()[0] != "glibc":
        return
    libc = ctypes.CDLL(None)
    libc.mallopt(_M_MMAP_MAX, 0)
    libc.mallopt(_M_TRIM_THRESHOLD, 2**31 - 1)
    # Only the main thread's arena can keep a block of over 64 MB, and threads that all use that
    # arena wait for its lock. So tensors come from a pool of TensorFlow's own.
    os.environ.setdefault("TF_CPU_ALLOCATOR_USE_BFC", "true")


def collect_garbage_rarely() -> None:
    """Parsing makes many lists and few cycles, so a short job need not search them so often."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # or Python would search them all once more as it exits
