"""One row of a table with one seed: it is trained once, and each example is scored once."""

import gc
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from code2seq_tf import api
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.evaluation import comparison
from code2seq_tf.evaluation.metrics import Tally
from code2seq_tf.evaluation.scoring import Outcome
from code2seq_tf.experiments.catalogue import Row
from code2seq_tf.experiments.job import Job
from code2seq_tf.inference import predictor
from code2seq_tf.support import runtime, storage
from code2seq_tf.support.progress import log
from code2seq_tf.training import config_file, planning
from code2seq_tf.training.base_model import BaseModel
from code2seq_tf.training.settling import Plan

FORMAT_VERSION = 1
SCORES_FILE = "outcomes.json"
# These do not change the weights. The data and the base model are compared by their digests.
_INCIDENTAL = ("accumulate_steps", "preset")


@dataclass
class SavedScores:
    """What is kept of a run, so that the table can be written again without the model."""

    settings: dict[str, Any]  # all that decides the weights, the budget among it
    given: list[str]  # those that the table or the user chose
    model: str = ""  # a digest of the weights that were scored
    facts: dict[str, float] = field(default_factory=dict)  # the model's size and speeds
    outcomes: dict[str, list[Outcome]] = field(default_factory=dict)  # of each split's first ones


def _packed(one: Outcome) -> list[Any]:
    traits = None if one.traits is None else sorted(one.traits)
    return [
        *(one.file, one.line, one.length, one.reference, one.prediction, one.probability),
        *(one.tally, traits, one.are_traits_estimated, one.language),
    ]


def _unpacked(row: list[Any]) -> Outcome:
    file, line, length, reference, prediction, probability = row[:6]
    tally, traits, is_estimated, language = row[6:]
    return Outcome(
        str(file),
        int(line),
        int(length),
        list(map(str, reference)),
        list(map(str, prediction)),
        float(probability),
        Tally._make(map(float, tally)),
        traits=None if traits is None else frozenset(traits),
        are_traits_estimated=bool(is_estimated),
        language=str(language),
    )


def write_scores(folder: Path, saved: SavedScores) -> None:
    outcomes = {split: list(map(_packed, found)) for split, found in saved.outcomes.items()}
    document = {"format_version": FORMAT_VERSION, **vars(saved), "outcomes": outcomes}
    storage.write_text(folder / SCORES_FILE, json.dumps(document, separators=(",", ":")) + "\n")


def read_scores(folder: Path) -> SavedScores | None:
    path = folder / SCORES_FILE
    if not path.exists():
        return None
    try:
        stored = storage.read_json(path, FORMAT_VERSION)
        with storage.fields_of(path):
            return SavedScores(
                dict(stored["settings"]),
                list(map(str, stored["given"])),
                str(stored["model"]),
                {name: float(value) for name, value in stored["facts"].items()},
                {split: list(map(_unpacked, rows)) for split, rows in stored["outcomes"].items()},
            )
    except storage.NewerFormatError:
        raise
    except Code2SeqError as error:
        raise Code2SeqError(f"{error}. Delete this file to score the run again") from error


def folder_of(job: Job, row: Row, seed: int) -> Path:
    return job.out / job.table.folder / row.name / f"seed-{seed}"


def _train(planned: Plan, restart: bool) -> dict[str, Any]:
    runtime.import_tensorflow()
    from code2seq_tf.modeling.keras2 import keras

    keras.backend.clear_session()  # The graphs of the run before would stay in memory.
    gc.collect()
    return api.run_plan(planned, restart, with_scores=False)


class Trial:
    """Making one prepares its data, and refuses a folder that holds another run."""

    def __init__(self, job: Job, row: Row, seed: int) -> None:
        self.row, self.seed, self.folder = row, seed, folder_of(job, row, seed)
        self._split, self._restart = job.split, job.restart and job.runs(row)
        settings: dict[str, Any] = job.settings_of(row) | {"seed": seed}
        self._given = sorted(settings.keys() - {"accumulate_steps", "views"})
        preset, base = settings.pop("preset", "default"), settings.pop("init_from", None)
        self.plan = planning.make(
            job.data, self.folder, preset, base, job.access, settings, self._restart
        )
        size = self.plan.dataset.size(job.split)
        if not size:
            raise Code2SeqError(f"{self.plan.dataset.path}: the {job.split} split is empty")
        self._wanted = min(job.test_examples or size, size)
        settled = vars(self.plan.recipe) | config_file.flags(self.plan) | self.plan.identity()
        self._settings = {name: settled[name] for name in settled if name not in _INCIDENTAL}
        self._settings["encoder"] = self.plan.blueprint.encoder
        self._saved = SavedScores(self._settings, self._given)
        if not self._restart:
            self.refresh()

    def __str__(self) -> str:
        return f"{self.row.name}, seed {self.seed}"

    def refresh(self) -> None:
        """Takes what is stored, which another process may have added to."""
        stored = read_scores(self.folder)
        if stored is None:
            return
        changed = [
            name for name, now in self._settings.items() if stored.settings.get(name, now) != now
        ]
        if not stored.model:  # The plan of an unfinished run keeps a flag that is now left out.
            changed += [name for name in stored.given if name not in [*self._given, *changed]]
        if changed:
            raise Code2SeqError(
                f"{self.folder}: holds a run with other settings ({', '.join(changed)}). "
                "Choose another --out, or discard that run with --restart"
            )
        self._saved = stored

    @property
    def outcomes(self) -> list[Outcome]:
        return self._saved.outcomes.get(self._split, [])[: self._wanted]

    @property
    def facts(self) -> dict[str, float]:
        return self._saved.facts

    @property
    def is_finished(self) -> bool:
        return len(self.outcomes) == self._wanted

    def finish(self) -> None:
        """Does what is left. Raises `storage.BusyError` if another process is doing that."""
        with storage.exclusive(self.folder):
            if not self._restart:
                self.refresh()
            if self.is_finished:
                return
            log.info("Row %s.", self)
            write_scores(self.folder, self._saved)
            self._score(_train(self.plan, self._restart))
            write_scores(self.folder, self._saved)

    def _score(self, trained: dict[str, Any]) -> None:
        saved, version = self._saved, Path(trained["model"])
        digest = BaseModel.open(version).digest
        if saved.model != digest:  # The model was deleted, and has been trained again.
            saved.model, saved.outcomes = digest, {}
        known = saved.outcomes.setdefault(self._split, [])
        model, dataset = predictor.load(version), self.plan.dataset
        scored = comparison.score_model(
            self._split, model, dataset, self._split, start=len(known), stop=self._wanted
        )
        known += scored.runs[0]
        saved.facts = {
            "weights": scored.facts["weights"],
            "examples_per_second": scored.facts["examples_per_second"] or 0.0,
            "training_examples": trained["steps"] * self.plan.batch_size,
            "training_examples_per_second": trained["examples_per_second"],
        }
