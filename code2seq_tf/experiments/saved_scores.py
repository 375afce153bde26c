"""What a table keeps of a run, so that the table can be written again without the model."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.evaluation.metrics import Tally
from code2seq_tf.evaluation.scoring import Outcome
from code2seq_tf.support import storage

FORMAT_VERSION = 1
FILE = "outcomes.json"


@dataclass
class SavedScores:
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


def write(folder: Path, saved: SavedScores) -> None:
    outcomes = {split: list(map(_packed, found)) for split, found in saved.outcomes.items()}
    document = {"format_version": FORMAT_VERSION, **vars(saved), "outcomes": outcomes}
    storage.write_text(folder / FILE, json.dumps(document, separators=(",", ":")) + "\n")


def read(folder: Path) -> SavedScores | None:
    path = folder / FILE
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
