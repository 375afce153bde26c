"""Lets requests use the models one at a time, and bounds how long each may wait and work."""

import faulthandler
import json
import pickle
import queue
import signal
import threading
from collections.abc import Callable
from concurrent import futures
from concurrent.futures import Future
from typing import Any, NamedTuple

from werkzeug.exceptions import (
    GatewayTimeout,
    HTTPException,
    InternalServerError,
    ServiceUnavailable,
)

from code2seq_tf.corpus import workers
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.inference import results
from code2seq_tf.support.progress import log
from code2seq_tf.tools.serving.models import Models

CAPACITY = 64  # the request that is being answered, and those that wait
MAX_WAIT_SECONDS = 30
DEADLINE_SECONDS = 20  # of work. It is the shorter, so that the next in line still has its turn.
_LOADING_SECONDS = 600

Outcome = str | Exception | workers.Failure  # an answer is JSON


class _QueuedRequest(NamedTuple):
    work: Callable[..., object]  # It takes the models, and then the arguments.
    arguments: tuple[Any, ...]
    seconds: float
    outcome: "Future[Outcome]"


def _loading() -> _QueuedRequest:
    return _QueuedRequest(Models.warm_up, (), _LOADING_SECONDS, Future())


class RequestQueue:
    """The work is done in a child process, as nothing can stop a thread that is in native code.

    One thread owns that child. It is a daemon, so that the server's exit need not wait for it, and
    `workers` kills the child at that exit.
    """

    def __init__(self, models: Models) -> None:
        self._models = pickle.dumps(models)
        self._slots = threading.BoundedSemaphore(CAPACITY)
        self._jobs = queue.SimpleQueue[_QueuedRequest | None]()
        self._closed: Future[Outcome] = Future()
        threading.Thread(target=self._work, daemon=True).start()

    def start(self) -> None:
        """Loads the models now, and raises what is wrong with them."""
        self._jobs.put(job := _loading())
        outcome = job.outcome.result()
        if isinstance(outcome, workers.Failure):
            raise Code2SeqError(f"cannot load the model: {outcome.detail}")
        if isinstance(outcome, Exception):
            raise outcome

    def run(self, work: Callable[..., object], *arguments: Any) -> str:
        """Waits for the requests that came before, and gives `work(models, *arguments)` as JSON."""
        if not self._slots.acquire(blocking=False):
            raise _unavailable(f"busy: it has {CAPACITY} requests in hand")
        try:
            outcome = self._outcome(_QueuedRequest(work, arguments, DEADLINE_SECONDS, Future()))
        finally:
            self._slots.release()
        if isinstance(outcome, workers.Failure):
            log.error("a request failed: %s", outcome.detail)
            if outcome.reason == "timeout":
                raise GatewayTimeout(f"The request was cut off after {DEADLINE_SECONDS} seconds.")
            raise InternalServerError("The request failed. The server's log has the cause.")
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def close(self) -> None:
        """Turns away the requests in hand, and all later ones."""
        if not self._closed.done():
            self._closed.set_result("")
            self._jobs.put(None)

    def _outcome(self, job: _QueuedRequest) -> Outcome:
        self._jobs.put(job)
        ends = job.outcome, self._closed
        futures.wait(ends, MAX_WAIT_SECONDS, futures.FIRST_COMPLETED)
        if not self._closed.done() and job.outcome.cancel():  # Only one that has not begun can be.
            return _unavailable(f"busy: the turn did not come in {MAX_WAIT_SECONDS} seconds")
        futures.wait(ends, None, futures.FIRST_COMPLETED)
        return job.outcome.result() if job.outcome.done() else _unavailable("stopping")

    def _work(self) -> None:
        while (job := self._jobs.get()) and not self._closed.done():
            if job.outcome.set_running_or_notify_cancel():
                job.outcome.set_result(outcome := self._call(job))
                # A new child loads the models on no request's time.
                is_lost = isinstance(outcome, workers.Failure) and job.work is not Models.warm_up
                if is_lost and not self._closed.done():
                    self._call(_loading())

    def _call(self, job: _QueuedRequest) -> Outcome:
        try:
            return workers.isolated(job.seconds, _in_child, self._models, *job[:3])
        except Exception as error:  # The child cannot be started, or be sent these arguments.
            return workers.Failure("worker_crashed", str(error))


def _in_child(
    models: bytes, work: Callable[..., object], arguments: tuple[Any, ...], seconds: float
) -> str | Exception:
    """The models come pickled, so that a fault in opening them is caught here too."""
    # A service manager signals every process, but the server decides when this one ends.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    # If the server is killed outright, this ends the work instead. It needs no interpreter lock.
    faulthandler.dump_traceback_later(seconds + 5, exit=True)
    try:
        answer = work(pickle.loads(models), *arguments)
        return json.dumps(answer, default=results.plain, separators=(",", ":")) + "\n"
    except (Code2SeqError, HTTPException, ImportError, OSError) as error:
        return error
    finally:
        faulthandler.cancel_dump_traceback_later()


def _unavailable(state: str) -> ServiceUnavailable:
    return ServiceUnavailable(f"The server is {state}. Try again.", retry_after=1)
