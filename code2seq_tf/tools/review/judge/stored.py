"""A judge, and its file in a model's folder."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from code2seq_tf.support import storage
from code2seq_tf.support.perceptron import Perceptron

# A change to what a number in `evidence` means raises this, as a change to the layout does.
FORMAT_VERSION = 1
FILE = "assets.extra/judge.json"


@dataclass(frozen=True)
class Judge:
    inputs: list[str]  # the keys of the evidence, in the order in which the networks take it
    networks: list[Perceptron]  # their scores are averaged
    threshold: float  # the score that few true names reach
    thresholds: dict[str, float]  # the same for each language that had enough examples
    examples: dict[str, int]  # how many methods it learnt from, by language
    path: Path = Path(FILE)

    def excess(self, evidence: Mapping[str, float], language: str) -> float:
        """The log-odds that a name is wrong, less the threshold."""
        with storage.fields_of(self.path):
            row = np.array([[evidence[key] for key in self.inputs]], np.float32)
        score = sum(float(network.scores(row)[0]) for network in self.networks) / len(self.networks)
        return score - self.thresholds.get(language, self.threshold)


def write(version: Path, judge: Judge) -> None:
    networks = [one.to_json() for one in judge.networks]
    content = {name: value for name, value in vars(judge).items() if name != "path"}
    storage.write_json(version / FILE, FORMAT_VERSION, {**content, "networks": networks})


def read(version: Path) -> Judge | None:
    """None for a model that has no judge."""
    path = version / FILE
    if not path.exists():
        return None
    document = storage.read_json(path, FORMAT_VERSION)
    with storage.fields_of(path):
        judge = Judge(
            [str(key) for key in document["inputs"]],
            [Perceptron.from_json(one) for one in document["networks"]],
            float(document["threshold"]),
            {language: float(value) for language, value in document["thresholds"].items()},
            dict(document["examples"]),
            path,
        )
        if not judge.networks:
            raise ValueError("it has no network")
        # A trial shows whether the shapes agree, and whether every weight is a number.
        trials = [
            judge.excess(dict.fromkeys(judge.inputs, 1), one) for one in ("", *judge.thresholds)
        ]
        if not np.isfinite(trials).all():
            raise ValueError("a weight is not a number")
    return judge
