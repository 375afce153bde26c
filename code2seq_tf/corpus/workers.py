"""Runs calls in child processes, so that a crash or a hang costs one call.

An executor's threads, local or in a Dask worker, each own one child and wait for it.

The kept pools were tried. When one of eight calls ended its worker, `ProcessPoolExecutor` and
loky failed all eight, and neither can stop one call that hangs. Pebble can, but it starts its
workers through `multiprocessing`, which ran a caller's unguarded script again and then failed.
"""

import contextlib
import math
import os
import pickle
import subprocess
import sys
import threading
import traceback
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from code2seq_tf.corpus import limits
from code2seq_tf.errors import Code2SeqError

WORKER_BYTES = 250_000_000  # One that extracts and counts Java was measured at up to 200 MB.
MEMORY_SHARE = 0.75  # of what is available. The rest is for the parent, and for large inputs.
ATTEMPTS = 3  # of a call whose worker ends, as the system may kill one through no fault of the call

T = TypeVar("T")
R = TypeVar("R")
_local = threading.local()


class Failure(NamedTuple):
    reason: str  # "worker_crashed", "timeout", or "internal_error" for a bug of ours
    detail: str


def _stop(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    with contextlib.suppress(OSError, ValueError):
        process.communicate()


class _Child:
    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [
                sys.executable,
                "-c",
                f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()",
                *sys.path,
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the parent; a child ends when its input does
        )
        self.stop = weakref.finalize(self, _stop, self.process)


def isolated(timeout: float, function: Callable[..., T], *arguments: Any) -> T | Failure:
    """Calls `function` in this thread's child process. If the child ends, a new one tries again."""
    for _ in range(ATTEMPTS):
        result = _attempt(timeout, function, arguments)
        if not isinstance(result, Failure) or result.reason != "worker_crashed":
            break
    return result


def _attempt(timeout: float, function: Callable[..., T], arguments: tuple[Any, ...]) -> T | Failure:
    child = getattr(_local, "child", None)
    if child is None or child.process.poll() is not None:
        child = _local.child = _Child()
    process, expired = child.process, threading.Event()
    assert process.stdin and process.stdout

    def expire() -> None:
        expired.set()
        process.kill()

    timer = threading.Timer(timeout, expire)
    timer.daemon = True
    timer.start()
    try:
        pickle.dump((function, arguments), process.stdin)
        process.stdin.flush()
        result: T | Failure = pickle.load(process.stdout)
        return result
    except (EOFError, OSError, pickle.UnpicklingError):
        child.stop()
        if expired.is_set():
            return Failure("timeout", f"not finished after {timeout:g} seconds")
        return Failure("worker_crashed", f"the worker ended with code {process.returncode}")
    finally:
        timer.cancel()


def serve() -> None:
    """The child's loop."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Each core has a worker of its own.
    replies = sys.stdout.buffer
    sys.stdout = sys.stderr  # A stray `print` must not get into the replies.
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            function, arguments = pickle.load(sys.stdin.buffer)
            try:
                result = function(*arguments)
            except MemoryError:
                result = Failure("worker_crashed", "the worker ran out of memory")
            except Exception as error:
                result = Failure("internal_error", _bug_report(error))
            pickle.dump(result, replies)
            replies.flush()


def _bug_report(error: Exception) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{Path(frame.filename).name}:{frame.lineno}"
    return f"a bug in code2seq, not in this input: {type(error).__name__} at {place}: {error}"


def read_ahead(started: Iterable[T], count: int) -> Iterator[T]:
    """Takes `count` more of `started` than it has given, so that their work is under way."""
    waiting: deque[T] = deque()
    for one in started:
        waiting.append(one)
        if len(waiting) > count:
            yield waiting.popleft()
    yield from waiting


def cores() -> int:
    """How many this process can keep busy, by its affinity and its container's quota."""
    visible = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return math.ceil(min(visible, limits.cpu_quota()))


def count(jobs: int | None, worker_bytes: int) -> int:
    """How many workers to start: `jobs` if the user chose, or else as many as have a core and
    `worker_bytes` of memory each."""
    if jobs:
        return jobs
    import psutil  # Most commands start no worker.

    available = min(psutil.virtual_memory().available, limits.memory_left())
    return max(min(cores(), int(MEMORY_SHARE * available / worker_bytes)), 1)


class Pool(NamedTuple):
    executor: Executor
    width: int


@contextlib.contextmanager
def pool(
    jobs: int | None = None, scheduler: str | None = None, worker_bytes: int = WORKER_BYTES
) -> Iterator[Pool]:
    """Workers on this machine, or a Dask cluster's."""
    if scheduler is None:
        width = count(jobs, worker_bytes)
        threads = ThreadPoolExecutor(width)
        try:
            yield Pool(threads, width)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
        return
    try:
        from distributed import Client
    except ImportError:
        raise Code2SeqError('--scheduler needs Dask: pip install ".[dask]"') from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
        client.wait_for_workers(1, timeout=60)
    except (OSError, ValueError) as error:
        raise Code2SeqError(f"{scheduler}: no Dask scheduler with workers: {error}") from error
    with client:
        yield Pool(client.get_executor(pure=False), jobs or sum(client.nthreads().values()))


def map_chunks(
    pool: Pool,
    function: Callable[[list[T]], Sequence[R]],
    chunks: Iterable[list[T]],
    timeout: float,
    on_failure: Callable[[T, Failure], Iterable[R]],
    ahead: int = 4,
) -> Iterator[list[R]]:
    """What `function` gives for each chunk, in their order.

    A chunk that fails is tried again item by item, so that one item costs no other.

    Args:
        on_failure: Gives, in this process, the results of an item that fails by itself.
        ahead: How many chunks for each worker are started before they are asked for.
    """

    def start(chunk: list[T]) -> tuple[list[T], "Future[Any]"]:
        return chunk, pool.executor.submit(isolated, timeout, function, chunk)

    def collect(chunk: list[T], future: "Future[Any]") -> list[R]:
        results = future.result()
        if not isinstance(results, Failure):
            return list(results)
        if len(chunk) == 1:
            return list(on_failure(chunk[0], results))
        retries = [start([item]) for item in chunk]
        return [result for retry in retries for result in collect(*retry)]

    return (collect(*started) for started in read_ahead(map(start, chunks), ahead * pool.width))
