"""A small network with one hidden layer, which turns rows of evidence into scores."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]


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
