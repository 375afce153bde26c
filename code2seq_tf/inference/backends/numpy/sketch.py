"""A method's vector: the mean of its contexts, beside a sketch of its likeliest names.

The mean says what the code is made of, and the sketch says what it would be called.
"""

import functools
from collections.abc import Sequence

import numpy as np

from code2seq_tf.constants import SKETCH_SALTS, SKETCH_SIZE
from code2seq_tf.inference.backends.base import Beam
from code2seq_tf.inference.backends.numpy.farmhash import fingerprint64
from code2seq_tf.inference.backends.numpy.network import Floats


@functools.lru_cache(maxsize=1 << 15)
def _cells(feature: str) -> list[tuple[int, int]]:
    """For each salt, the feature's place in the sketch and its sign."""
    codes = [fingerprint64((salt + feature).encode()) % (2 * SKETCH_SIZE) for salt in SKETCH_SALTS]
    return [(code // 2, 1 if code % 2 else -1) for code in codes]


def _sketch(beams: Sequence[Beam]) -> list[float]:
    """Each word and each whole name counts with the square root of the name's probability."""
    sketch = [0.0] * SKETCH_SIZE
    for words, probability in beams:
        for feature in [*words, "|".join(words) + "|"]:
            for place, sign in _cells(feature):
                sketch[place] += sign * probability**0.5
    return sketch


def _unit(rows: Floats) -> Floats:
    return np.asarray(rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-6))


def vectors(means: Floats, beams: Sequence[Sequence[Beam]]) -> Floats:
    sketches = np.array([_sketch(own) for own in beams], np.float32)
    return _unit(np.concatenate([_unit(means), _unit(sketches)], 1))
