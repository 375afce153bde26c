"""Runs calls in child processes, so that a crash or a hang costs one call.

An executor's threads, local or in a Dask worker, each own one child and wait for it.

The kept pools were tried. When one of eight calls ended its worker, `ProcessPoolExecutor` and
loky failed all eight, and neither can stop one call that hangs. Pebble can, but it starts its
workers through `multiprocessing`, which ran a caller's unguarded script again and then failed.
"""

import contextlib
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

from code2seq_tf.errors import Code2SeqError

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
    """Calls `function` in this thread's child process, and replaces the child if it fails."""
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
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


class Pool(NamedTuple):
    executor: Executor
    width: int


@contextlib.contextmanager
def pool(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Pool]:
    """Workers on this machine, or a Dask cluster's."""
    if scheduler is None:
        threads = ThreadPoolExecutor(jobs or cores())
        try:
            yield Pool(threads, jobs or cores())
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
