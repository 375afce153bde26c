"""What weighs the evidence for a method's names, and its file in a model's folder."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from code2seq_tf.errors import UsageError
from code2seq_tf.inference import exports
from code2seq_tf.inference.predictor import Model
from code2seq_tf.project.naming.evidence import Row
from code2seq_tf.support import storage

Floats = NDArray[np.float32]
FORMAT_VERSION = 1
FILE = "assets.extra/ranker.json"


class Perceptron(NamedTuple):
    mean: Floats  # [inputs]
    scale: Floats  # [inputs]
    first: Floats  # [inputs, hidden]
    bias: Floats  # [hidden]
    second: Floats  # [hidden]
    offset: Floats  # []

    def scores(self, rows: Floats) -> Floats:
        hidden = np.maximum((rows - self.mean) / self.scale @ self.first + self.bias, 0)
        return np.asarray(hidden @ self.second + self.offset)

    def to_json(self) -> dict[str, Any]:
        parts = self._asdict().items()
        return {name: np.round(part.astype(float), 4).tolist() for name, part in parts}

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> "Perceptron":
        return cls(**{name: np.array(part, np.float32) for name, part in document.items()})


class Ranker(NamedTuple):
    inputs: list[str]  # the keys of the evidence, in the order in which the network takes it
    network: Perceptron  # It gives a name's log-odds against none of the names being right.

    def probabilities(self, rows: Sequence[Row]) -> list[float]:
        """That each name is the right one. What they leave of 1 is for all other names."""
        scores = self.network.scores(table(rows, self.inputs)).astype(float)
        return list(np.exp(scores - np.logaddexp.reduce(scores, initial=0)).tolist())


def table(rows: Sequence[Row], inputs: Sequence[str]) -> Floats:
    cells = [list(map(row.get, inputs, itertools.repeat(0.0))) for row in rows]
    return np.array(cells, np.float32)


def write(version: Path, ranker: Ranker) -> None:
    content = {"inputs": ranker.inputs, "network": ranker.network.to_json()}
    storage.write_json(version / FILE, FORMAT_VERSION, content)


def read(version: Path) -> Ranker | None:
    """None for a model that has no ranker."""
    path = version / FILE
    if not path.exists():
        return None
    document = storage.read_json(path, FORMAT_VERSION)
    with storage.fields_of(path):
        inputs = [str(key) for key in document["inputs"]]
        ranker = Ranker(inputs, Perceptron.from_json(document["network"]))
        if len(inputs) != len(ranker.network.first):
            raise ValueError("its inputs are not those of its network")
        # A trial shows whether the other shapes agree, and whether every weight is a number.
        if not np.isfinite(ranker.probabilities([dict.fromkeys(inputs, 1.0)])).all():
            raise ValueError("a weight is not a number")
    return ranker


def for_model(model: Model, is_wanted: bool | None) -> Ranker | None:
    """By default, a model reads the project if it has a ranker. One that has none can borrow the
    bundled model's, as the evidence does not depend on the weights."""
    if is_wanted is False:
        return None
    if model.path and model.uses_ranker and (own := read(model.path)):
        return own
    if not is_wanted:
        return None
    blueprint = model.blueprint
    is_decoded = blueprint.encoder == "paths" and blueprint.architecture.ablation != "no_decoder"
    if blueprint.writes_sentences or not blueprint.languages or not is_decoded:
        raise UsageError(
            f"{model.path}: --project needs a path model that reads source and writes names "
            "word by word"
        )
    return read(exports.locate(None))
