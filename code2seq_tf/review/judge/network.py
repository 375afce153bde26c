"""A network with one hidden layer, from a name's evidence to the log-odds that it is wrong."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
HIDDEN = 24
_BATCH = 256
_RATE = 0.005
_DECAY = 1.0


class Network(NamedTuple):
    mean: Floats  # [inputs]
    scale: Floats  # [inputs]
    first: Floats  # [inputs, hidden]
    bias: Floats  # [hidden]
    second: Floats  # [hidden]
    offset: Floats  # []

    @classmethod
    def untrained(cls, rows: Floats, generator: np.random.Generator) -> "Network":
        inputs = rows.shape[1]
        parts = (
            rows.mean(0),
            np.maximum(rows.std(0), 0.3),
            generator.normal(0, inputs**-0.5, (inputs, HIDDEN)),
            np.zeros(HIDDEN),
            generator.normal(0, HIDDEN**-0.5, HIDDEN),
            np.zeros(()),
        )
        return cls(*(np.asarray(part, np.float32) for part in parts))

    def scores(self, rows: Floats) -> Floats:
        hidden = np.maximum((rows - self.mean) / self.scale @ self.first + self.bias, 0)
        return np.asarray(hidden @ self.second + self.offset)

    def trained(
        self,
        rows: Floats,
        is_wrong: Floats,
        weights: Floats,
        steps: int,
        generator: np.random.Generator,
    ) -> "Network":
        """A copy after some steps of AdamW on the weighted cross-entropy."""
        rows = (rows - self.mean) / self.scale
        learnt = [np.array(part) for part in self[2:]]
        first, bias, second, offset = learnt
        means, squares = ([np.zeros_like(part) for part in learnt] for _ in range(2))
        for step in range(1, steps + 1):
            batch = generator.integers(len(rows), size=_BATCH)
            inputs = rows[batch]
            hidden = np.maximum(inputs @ first + bias, 0)  # [batch, hidden]
            chances = 0.5 + 0.5 * np.tanh(0.5 * (hidden @ second + offset))
            at_output = (chances - is_wrong[batch]) * weights[batch] / _BATCH
            at_hidden = np.outer(at_output, second) * (hidden > 0)
            slopes = (inputs.T @ at_hidden, at_hidden.sum(0), at_output @ hidden, at_output.sum())
            pace = _RATE * (1 - step / steps)
            for part, slope, mean, square in zip(learnt, slopes, means, squares, strict=True):
                mean += 0.1 * (slope - mean)
                square += 0.01 * (slope * slope - square)
                part -= pace * mean / (np.sqrt(square / (1 - 0.99**step)) + 1e-6)
            first *= 1 - pace * _DECAY
        return Network(self.mean, self.scale, *learnt)
