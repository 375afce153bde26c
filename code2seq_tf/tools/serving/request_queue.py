"""Lets requests use the models one at a time, and turns away those that would wait too long."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from werkzeug.exceptions import ServiceUnavailable

CAPACITY = 64  # the request that is being answered, and those that wait
MAX_WAIT_SECONDS = 30
T = TypeVar("T")


class RequestQueue:
    """All work is done in one thread of its own. The allocator keeps freed memory for each thread,
    so under a mere lock every request's thread would come to hold that of a large request."""

    def __init__(self) -> None:
        self._slots = threading.BoundedSemaphore(CAPACITY)
        self._worker = ThreadPoolExecutor(1)

    def run(self, work: Callable[[], T]) -> T:
        """Waits for the requests that came before, and returns what `work` does."""
        deadline = time.monotonic() + MAX_WAIT_SECONDS

        def unless_late() -> T:
            if time.monotonic() > deadline:
                raise _busy(f"the request's turn did not come in {MAX_WAIT_SECONDS} seconds")
            return work()

        if not self._slots.acquire(blocking=False):
            raise _busy(f"it has {CAPACITY} requests in hand")
        try:
            return self._worker.submit(unless_late).result()
        finally:
            self._slots.release()


def _busy(cause: str) -> ServiceUnavailable:
    return ServiceUnavailable(f"The server is busy: {cause}. Try again.", retry_after=1)
