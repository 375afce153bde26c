"""Tells how many of a test's examples a model has learnt from.

A model keeps the digests of a sample of its training examples. Paths and splits cannot tell:
a source may be moved, copied in part or packed, and its split shifts as files come and go.
"""

import base64
import hashlib
import itertools
import re
from typing import Any, NamedTuple

from code2seq_tf.config import Corpus
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.extraction.languages import language_of

SAMPLE = 50_000
_DIGEST_BYTES = 6


class Learnt(NamedTuple):
    """One source of a model's training examples. A fine-tuned model has several."""

    data: str  # as the user gave it
    flags: list[str]  # those that decided its split
    digests: frozenset[bytes]
    share: float  # of the training examples that the sample holds

    @classmethod
    def of(cls, dataset: Dataset, data: str, corpus: Corpus) -> "Learnt":
        """The stored order is random, so the first examples are a sample."""
        sample = itertools.islice(dataset.examples("training"), SAMPLE)
        share = SAMPLE / max(dataset.size("training"), SAMPLE)
        return cls(data, flags_of(corpus), frozenset(map(digest, sample)), share)

    def to_json(self) -> dict[str, Any]:
        packed = base64.b64encode(b"".join(sorted(self.digests))).decode()
        return {**self._asdict(), "digests": packed}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Learnt":
        packed = base64.b64decode(stored["digests"], validate=True)
        starts = range(0, len(packed), _DIGEST_BYTES)
        digests = frozenset(packed[start : start + _DIGEST_BYTES] for start in starts)
        flags = list(map(str, stored["flags"]))
        return cls(str(stored["data"]), flags, digests, float(stored["share"]))


def flags_of(corpus: Corpus) -> list[str]:
    flags = []
    for name, value in vars(corpus).items():
        if value:
            flags += [f"--{name}"] if value is True else [f"--{name}", str(value)]
    return flags


def digest(example: Example) -> bytes:
    """Exports hold these, so what goes into one must never change.

    It has the source file's name without its folders, as unrelated projects have many a getter
    in common. It has no line, which any edit above the method would move.
    """
    file = re.split(r"[/\\!]", example.file)[-1] if language_of(example.file) else ""
    contexts, leaves = example.contexts, example.tree.terminals if example.tree else []
    code = contexts.terminals + contexts.paths or example.tokens or leaves
    content = " ".join([file, *example.target, "", *code]).encode("utf-8", "replace")
    return hashlib.blake2b(content, digest_size=_DIGEST_BYTES).digest()
