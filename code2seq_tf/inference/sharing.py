"""Shares the files of a large job out among worker processes."""

import contextlib
import functools
import heapq
import itertools
import mmap
import pickle
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple, TypeVar

from code2seq_tf.config import check_range
from code2seq_tf.corpus import workers
from code2seq_tf.extraction.reading import SourceFile, Walked
from code2seq_tf.inference.ranking import NameSource, ProjectFinder

SHARE = 100_000  # characters of source, which take about as long as a worker takes to start
_LEAST_SHARES = 4
_MOST_ITEMS = 1_024  # in a share
TIMEOUT_SECONDS = 1_800
_HELD_PROJECTS = 6  # in a worker
_BYTES_PER_PICKLED = 5  # A project's objects take 3.3 times their pickle, and more as it is read.
_SPARE_BYTES = 50_000_000  # for projects that are met later, so that small ones need no new workers
_LEAST_MAPPED = 1_024  # bytes of an array. For a smaller one, the view would cost as much.

R = TypeVar("R")
W = TypeVar("W", bound=Walked)
Work = Callable[[Iterable[Walked], ProjectFinder | None], Iterable[R]]
_Parcel = tuple[Walked, Path | None]  # with the place where its project was put
_bounded: list[workers.Pool] = []


@contextlib.contextmanager
def bounded(jobs: int | None) -> Iterator[None]:
    """For a command's `--jobs`. All the work inside, in any thread, shares so many workers."""
    if jobs is None:
        yield
        return
    check_range("jobs", jobs, 1)
    with workers.pool(jobs) as shared:
        _bounded.append(shared)
        try:
            yield
        finally:
            _bounded.pop()


def pool(worker_bytes: int) -> contextlib.AbstractContextManager[workers.Pool]:
    if _bounded:
        return contextlib.nullcontext(_bounded[-1])
    return workers.pool(worker_bytes=worker_bytes)


def _width(worker_bytes: int) -> int:
    return _bounded[-1].width if _bounded else workers.count(None, worker_bytes)


class _Sent(NamedTuple):
    """The projects of a share's files, as a worker has them. It is `ranking.ProjectFinder`."""

    places: dict[str, Path]  # for the name of each file, where its project was put

    def of(self, opened: SourceFile) -> NameSource | None:
        return _received(self.places[opened.file]) if opened.file in self.places else None

    def expire(self) -> None:
        """A job's projects stay as they were sent."""


def _put(project: NameSource, place: Path) -> None:
    """The large arrays go into a file of their own, which all workers map and so share."""
    spans: list[slice] = []
    with place.with_suffix(".arrays").open("wb") as arrays:

        def stays(buffer: pickle.PickleBuffer) -> bool:
            if buffer.raw().nbytes < _LEAST_MAPPED:
                return True
            start = arrays.tell()
            spans.append(slice(start, start + arrays.write(buffer)))
            arrays.write(bytes(-arrays.tell() % 8))
            return False

        objects = pickle.dumps(project, 5, buffer_callback=stays)
        arrays.write(b"\0")  # An empty file cannot be mapped.
    place.write_bytes(pickle.dumps(spans) + objects)


@functools.lru_cache(_HELD_PROJECTS)
def _received(place: Path) -> NameSource:
    with place.open("rb") as sent, place.with_suffix(".arrays").open("rb") as arrays:
        mapped = memoryview(mmap.mmap(arrays.fileno(), 0, access=mmap.ACCESS_READ))
        buffers = [mapped[span] for span in pickle.load(sent)]
        project: NameSource = pickle.load(sent, buffers=buffers)
    return project


class _Sender:
    """A project is too large to go with each share, so it goes once, through a private folder."""

    def __init__(self, projects: ProjectFinder | None, folder: Path) -> None:
        self._projects = projects
        self._new_places = (folder / str(number) for number in itertools.count())
        self._places = weakref.WeakKeyDictionary[NameSource, Path]()
        self._sizes: list[int] = []
        self.room = _SPARE_BYTES  # that a worker needs for the projects so far

    def send(self, one: Walked) -> _Parcel:
        project = self._projects.of(one) if self._projects and isinstance(one, SourceFile) else None
        if project is None:
            return one, None
        if project not in self._places:
            self._places[project] = next(self._new_places)
            _put(project, self._places[project])
            self._sizes.append(self._places[project].stat().st_size * _BYTES_PER_PICKLED)
            if (held := sum(heapq.nlargest(_HELD_PROJECTS, self._sizes))) > self.room:
                self.room = held + _SPARE_BYTES
        return one, self._places[project]


def results(
    walked: Iterable[Walked],
    projects: ProjectFinder | None,
    here: Work[R],
    for_workers: Callable[[], Work[R] | None],
    worker_bytes: int,
) -> Iterator[R]:
    """What `here` gives for all the files, in their order.

    Args:
        for_workers: Gives what a worker runs in place of `here`, or None if it cannot move there.
        worker_bytes: The memory that a worker takes without a project.
    """
    shares = in_shares(walked, SHARE)
    first = list(itertools.islice(shares, _LEAST_SHARES))
    shares = itertools.chain(first, shares)
    there = for_workers() if len(first) == _LEAST_SHARES and _width(worker_bytes) > 1 else None
    if there is None:
        yield from here(itertools.chain.from_iterable(shares), projects)
        return

    def again_here(parcel: _Parcel, failure: workers.Failure) -> Iterable[R]:
        """What stopped a worker is met again here, where it gives its proper error."""
        return here([parcel[0]], projects)

    # Windows cannot delete a file that a worker still maps.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        sender, work = _Sender(projects, Path(folder)), functools.partial(_in_worker, there)
        chunks = (list(map(sender.send, share)) for share in shares)
        # Where a further project needs more room, the workers are counted anew.
        for room, run in itertools.groupby(chunks, lambda _: sender.room):
            with pool(worker_bytes + room) as own:
                for made in workers.map_chunks(own, work, run, TIMEOUT_SECONDS, again_here):
                    yield from made


def in_shares(walked: Iterable[W], characters: int) -> Iterator[list[W]]:
    share: list[W] = []
    size = 0
    for one in walked:
        share.append(one)
        size += len(one.source.text) if isinstance(one, SourceFile) else 0
        if size >= characters or len(share) == _MOST_ITEMS:
            yield share
            share, size = [], 0
    if share:
        yield share


def _in_worker(there: Work[R], share: list[_Parcel]) -> list[R]:
    places = {one.file: place for one, place in share if place and isinstance(one, SourceFile)}
    return list(there([one for one, _ in share], _Sent(places)))
