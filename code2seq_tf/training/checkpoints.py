"""A run's stored state. Each checkpoint is one `.npz` file, which is replaced whole."""

import json
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.support import storage
from code2seq_tf.support.progress import log
from code2seq_tf.training.schedule import Progress

FORMAT_VERSION = 1
FOLDER = "training"


class Checkpoint(NamedTuple):
    progress: Progress
    arrays: dict[str, NDArray[Any]]


class Run(NamedTuple):
    identity: dict[str, Any]
    blueprint: Blueprint
    result: dict[str, Any] | None  # once it has been exported


class Store:
    """The files in `<model>/training/`."""

    def __init__(self, model_folder: Path) -> None:
        self.folder = model_folder / FOLDER
        self.last, self.previous, self.best = (
            self.folder / f"{name}.npz" for name in ("last", "previous", "best")
        )
        self.logs = self.folder / "tensorboard"
        self._run = self.folder / "run.json"

    def read_run(self) -> Run | None:
        if not self._run.exists():
            return None
        stored = storage.read_json(self._run, FORMAT_VERSION)
        with storage.fields_of(self._run):
            return Run(
                stored["identity"], Blueprint.from_json(stored["blueprint"]), stored["result"]
            )

    def write_run(self, run: Run) -> None:
        content = {**run._asdict(), "blueprint": run.blueprint.to_json()}
        storage.write_json(self._run, FORMAT_VERSION, content)

    def clear(self) -> None:
        for path in (self.previous, self.last, self.best, self.logs, self._run):
            storage.remove(path)

    def write(self, path: Path, checkpoint: Checkpoint) -> None:
        state = json.dumps({"format_version": FORMAT_VERSION, **vars(checkpoint.progress)})
        with storage.staged(path) as temporary:
            with temporary.open("wb") as out:
                np.savez(out, state=np.array(state), **checkpoint.arrays)  # type: ignore[arg-type, unused-ignore]
            if path == self.last and path.exists():
                path.replace(self.previous)

    def read(self, path: Path) -> Checkpoint:
        try:
            with np.load(path, allow_pickle=False) as stored:
                arrays = dict(stored)
            state = storage.checked(path, json.loads(str(arrays.pop("state"))), FORMAT_VERSION)
            return Checkpoint(Progress(**state), arrays)
        except (OSError, ValueError, EOFError, KeyError, TypeError, zipfile.BadZipFile) as error:
            raise DamagedError(f"{path}: damaged checkpoint: {error}") from error

    def latest(self) -> Checkpoint | None:
        """The last checkpoint, or the one before if that is damaged."""
        present = [path for path in (self.last, self.previous) if path.exists()]
        if not present:
            return None
        try:
            return self.read(present[0])
        except DamagedError as error:
            if len(present) == 1:
                raise DamagedError(f"{error}; --restart starts the run again") from error
            log.warning("%s; going on from %s", error, self.previous)
            checkpoint = self.read(self.previous)
            self.last.unlink(missing_ok=True)  # or the next save would put it over the good one
            return checkpoint


class DamagedError(Code2SeqError):
    """A checkpoint that cannot be read."""
