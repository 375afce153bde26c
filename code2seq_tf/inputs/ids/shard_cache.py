"""Has shards turned into ids in worker processes, and keeps the results for later epochs."""

import errno
import json
import mmap
import shutil
import tempfile
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from code2seq_tf.corpus import workers
from code2seq_tf.corpus.dataset import Dataset, Shard
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.ids.tables import IdTables, shard_to_ids
from code2seq_tf.support.progress import log

# This much of the disk stays free. A shard that finds no room is read again in each epoch.
SPARE_BYTES = 5_000_000_000
_SHARD_SECONDS = 3600  # A shard takes a few seconds, but a disk may be slow and shared.
_WORKER_BYTES = 400_000_000
_SHARDS_AHEAD = 4  # for each worker, so that they go on while the step is being compiled


class _Place(NamedTuple):
    """Where an array lies in the file."""

    offset: int
    dtype: Any
    shape: tuple[int, ...]


class ShardCache:
    """Use it in a `with` block. Its file has no name, so not even a killed run leaves it behind."""

    def __init__(
        self, dataset: Dataset, blueprint: Blueprint, folder: Path, jobs: int | None = None
    ) -> None:
        self.failure: Code2SeqError | None = None  # `tf.data` would hide it in an error of its own
        self._dataset, self._folder = dataset, folder
        self._blueprint = json.dumps(blueprint.to_json())
        # The step and the draws need two of the cores.
        self._width = jobs or min(workers.count(None, _WORKER_BYTES), max(workers.cores() - 2, 1))
        self._has_room = True
        self._pool = ThreadPoolExecutor(self._width)
        self._started: dict[Shard, Future[IdTables | None]] = {}
        self._kept: dict[Shard, list[_Place]] = {}
        self._lock = threading.Lock()

    def __enter__(self) -> "ShardCache":
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._file = tempfile.TemporaryFile(buffering=0, dir=self._folder)
        except OSError as error:
            raise Code2SeqError(
                f"{self._folder}: cannot write: {error.strerror}; set CODE2SEQ_CACHE to a folder "
                "that can be written"
            ) from error
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
        with self._lock:
            self._file.close()

    def each(self, shards: Iterable[Shard]) -> Iterator[IdTables]:
        """The shards in this order, while those that come next are being made."""
        for shard in workers.read_ahead(map(self._start, shards), _SHARDS_AHEAD * self._width):
            yield self.get(shard)

    def get(self, shard: Shard) -> IdTables:
        started = self._started.pop(self._start(shard), None)
        if started and (unkept := started.result()):
            return unkept
        if not self._started:  # This ends the idle processes. The new pool has none until needed.
            self._pool.shutdown(wait=False)
            self._pool = ThreadPoolExecutor(self._width)
        with self._lock:
            # TensorFlow takes these arrays without a copy, as each starts on a page of its own.
            return IdTables(
                *(
                    np.memmap(self._file, place.dtype, "c", place.offset, place.shape)
                    for place in self._kept[shard]
                )
            )

    def _start(self, shard: Shard) -> Shard:
        if shard not in self._kept and shard not in self._started:
            self._started[shard] = self._pool.submit(self._make, shard)
        return shard

    def _make(self, shard: Shard) -> IdTables | None:
        """Returns the shard's ids if it could not be kept."""
        path = self._dataset.path.absolute() / shard.file
        ids = workers.isolated(_SHARD_SECONDS, shard_to_ids, path, self._blueprint)
        if isinstance(ids, workers.Failure):
            self.failure = Code2SeqError(f"{path}: cannot read the shard: {ids.detail}")
            raise self.failure
        return None if self._keep(shard, ids) else ids

    def _keep(self, shard: Shard, ids: IdTables) -> bool:
        """False once the disk has no more room, as with a quota."""
        size = sum(array.nbytes for array in ids)
        with self._lock:
            if not self._has_room:
                return False
            try:
                if shutil.disk_usage(self._folder).free - size < SPARE_BYTES:
                    raise OSError(errno.ENOSPC, "the disk is nearly full")
                self._kept[shard] = [self._append(array) for array in ids]
            except OSError as error:
                self._has_room = False
                log.warning(
                    "%s: cannot keep more ids (%s), so other shards are read anew in each epoch",
                    self._folder,
                    error.strerror,
                )
            return self._has_room

    def _append(self, array: Any) -> _Place:
        end = self._file.seek(0, 2)
        offset = self._file.seek(end + -end % mmap.PAGESIZE)
        unwritten = array.data.cast("B")
        while unwritten:
            unwritten = unwritten[self._file.write(unwritten) :]
        return _Place(offset, array.dtype, array.shape)
