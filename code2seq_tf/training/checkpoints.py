"""A run's stored state. Each checkpoint is one `.npz` file, which is replaced whole."""

import contextlib
import io
import json
import tokenize
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from code2seq_tf import migrations
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.support import storage
from code2seq_tf.support.progress import log

FOLDER = "training"
_DAMAGE = (
    OSError,
    ValueError,
    EOFError,
    KeyError,
    TypeError,
    SyntaxError,  # NumPy parses each array's header as a literal
    tokenize.TokenError,
    RuntimeError,  # a changed bit can make a member look encrypted, or strangely compressed
    zipfile.BadZipFile,
    zlib.error,
)


@dataclass
class Progress:
    """The part of a run's state that is not weights. Checkpoints store it."""

    step: int = 0
    seconds: float = 0  # of training and validation, over all starts
    validation_seconds: float = 0
    best_score: float | None = None
    best_step: int = 0
    stale: int = 0  # validations since the best


class DamagedError(Code2SeqError):
    """A checkpoint that cannot be read."""


class Checkpoint(NamedTuple):
    progress: Progress
    arrays: dict[str, NDArray[Any]]
    blueprint: Blueprint | None = None  # of a base model's weights; otherwise it is the run's


class Run(NamedTuple):
    identity: dict[str, Any]
    blueprint: Blueprint
    result: dict[str, Any] | None  # once it has been exported
    given: list[str]  # the settings that the user chose, by flags or by a preset
    has_outdated_data: bool  # as `Dataset.is_outdated` says it
    has_base_digest: bool = True  # otherwise `identity` says only whether there was a base model
    bundled: str = "bundled"  # the model that `--init_from bundled` means to this run


class Store:
    """The files in `<model>/training/`."""

    def __init__(self, model_folder: Path) -> None:
        self.folder = model_folder / FOLDER
        self.last = self.folder / "last.npz"
        self.previous = self.folder / "previous.npz"
        self.best = self.folder / "best.npz"
        self.logs = self.folder / "tensorboard"
        self.config = self.folder / "config.toml"
        self._run = self.folder / "run.json"

    @property
    def has_checkpoint(self) -> bool:
        return self.last.exists() or self.previous.exists()

    def read_run(self) -> Run | None:
        if not self._run.exists():
            return None
        try:
            stored = storage.read_json(self._run, migrations.RUN_FORMAT, migrations.run)
            with storage.fields_of(self._run):
                return Run(
                    dict(stored["identity"]),
                    Blueprint.from_json(stored["blueprint"]),
                    stored["result"] and {**stored["result"], "model": stored["result"]["model"]},
                    list(stored["given"]),
                    stored["has_outdated_data"],
                    stored["has_base_digest"],
                    str(stored["bundled"]),
                )
        except Code2SeqError as error:
            raise Code2SeqError(f"{error}. `train --restart` discards this run") from error

    def write_run(self, run: Run) -> None:
        content = {**run._asdict(), "blueprint": run.blueprint.to_json()}
        storage.write_json(self._run, migrations.RUN_FORMAT, migrations.run_to_store(content))

    def clear(self) -> None:
        for path in (self.previous, self.last, self.best, self.logs, self._run):
            storage.remove(path)

    def diverged(self, what: str, step: int) -> Code2SeqError:
        return Code2SeqError(
            f"the {what} NaN or infinite after step {step}. The last good checkpoint, if any, "
            f"is kept in {self.folder}; try a lower --learning_rate"
        )

    def write(self, path: Path, checkpoint: Checkpoint) -> None:
        """Replaces a checkpoint, but never with weights that are not numbers."""
        if not all(np.isfinite(array).all() for array in checkpoint.arrays.values()):
            raise self.diverged("weights are", checkpoint.progress.step)
        state = {"format_version": migrations.RUN_FORMAT, **vars(checkpoint.progress)}
        if checkpoint.blueprint:
            state["blueprint"] = checkpoint.blueprint.to_json()
        arrays: dict[str, Any] = {"state": np.array(json.dumps(state)), **checkpoint.arrays}
        try:
            with storage.staged(path) as temporary:
                # After a failed write NumPy leaves its archive open, and that prints a traceback
                # when it is collected. So NumPy writes to memory.
                archive = io.BytesIO()
                np.savez(archive, **arrays)
                temporary.write_bytes(archive.getbuffer())
                if path == self.last and path.exists():
                    path.replace(self.previous)
        except Code2SeqError as error:
            raise Code2SeqError(
                f"{error}. The same command resumes from the last checkpoint, if there is one"
            ) from error

    def read(self, path: Path) -> Checkpoint:
        try:
            with path.open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
                arrays = dict(stored)
            state = json.loads(str(arrays.pop("state")))
            state = storage.checked(path, state, migrations.RUN_FORMAT, migrations.checkpoint)
            blueprint = state.pop("blueprint")
            return Checkpoint(
                Progress(**state), arrays, Blueprint.from_json(blueprint) if blueprint else None
            )
        except _DAMAGE as error:
            raise DamagedError(f"{path}: damaged checkpoint: {error}") from error

    def latest(self) -> Checkpoint | None:
        """The last checkpoint, or the one before if that is damaged."""
        faults = []
        for path in (self.last, self.previous):
            if not path.exists():
                continue
            try:
                checkpoint = self.read(path)
            except DamagedError as error:
                faults.append(str(error))
                continue
            if faults:
                log.warning("%s; going on from %s", faults[0], path)
                self.last.unlink(missing_ok=True)  # The next save would put it over the good one.
            return checkpoint
        if faults:
            raise DamagedError(f"{'; '.join(faults)}; --restart starts the run again")
        return None

    def read_best(self) -> Checkpoint | None:
        """The best checkpoint. It is None if there is none yet, or if it is damaged."""
        if not self.best.exists():
            return None
        try:
            return self.read(self.best)
        except DamagedError as error:
            log.warning("%s; going on without it", error)
            return None

    def find(self, step: int) -> Checkpoint | None:
        """The last or the previous checkpoint, if it is whole and was written at this step."""
        for path in (self.last, self.previous):
            with contextlib.suppress(DamagedError):
                checkpoint = self.read(path)
                if checkpoint.progress.step == step:
                    return checkpoint
        return None
