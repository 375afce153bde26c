"""Tells how many of a test's examples a model has learnt from.

A run keeps the digests of a sample of its training examples. Paths and splits cannot tell:
a source may be moved, copied in part or packed, and its split shifts as files come and go.
"""

import base64
import dataclasses
import hashlib
import itertools
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

from code2seq_tf.config import Corpus
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.extraction.languages import language_of

SAMPLE = 50_000
# Fewer learnt examples than this share of a test move its score by less than a point.
LEAST_OVERLAP = 0.01
_DIGEST_BYTES = 6


class Learnt(NamedTuple):
    """One source of a model's training examples. A fine-tuned model has several."""

    data: str  # its path, or a corpus's name
    corpus: Corpus  # the settings that decided its split
    digests: frozenset[bytes]
    share: float  # of the training examples that the sample holds
    held_out: frozenset[bytes] | None  # of all test examples; format 1 lacks them

    @classmethod
    def of(cls, dataset: Dataset, data: str | Path, corpus: Corpus) -> "Learnt":
        """The stored order is random, so the first examples are a sample."""
        sample = itertools.islice(dataset.examples("training"), SAMPLE)
        share = SAMPLE / max(dataset.size("training"), SAMPLE)
        held_out = frozenset(map(digest, dataset.examples("test")))
        place = os.path.abspath(data) if os.path.exists(data) else str(data)
        return cls(place, corpus, frozenset(map(digest, sample)), share, held_out)

    def is_at(self, data: str | Path) -> bool:
        return bool(self.data) and os.path.realpath(self.data) == os.path.realpath(data)

    def completed(self, corpus: Corpus) -> Corpus:
        """`corpus`, with training's choice for each setting that it leaves open."""
        given = {name: value for name, value in vars(corpus).items() if value}
        return dataclasses.replace(self.corpus, **given)

    def to_json(self) -> dict[str, Any]:
        return {
            "data": self.data,
            "flags": flags_of(self.corpus),
            "digests": _packed(self.digests),
            "share": self.share,
            "held_out": None if self.held_out is None else _packed(self.held_out),
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Learnt":
        share, held_out = float(stored["share"]), stored.get("held_out")
        if not 0 < share <= 1:
            raise ValueError(f"share is {share}")
        corpus, digests = _corpus_of(stored["flags"]), _unpacked(stored["digests"])
        held_out = None if held_out is None else _unpacked(held_out)
        return cls(str(stored["data"]), corpus, digests, share, held_out)


def _packed(digests: frozenset[bytes]) -> str:
    return base64.b64encode(b"".join(sorted(digests))).decode()


def _unpacked(text: str) -> frozenset[bytes]:
    packed = base64.b64decode(text, validate=True)
    starts = range(0, len(packed), _DIGEST_BYTES)
    return frozenset(packed[start : start + _DIGEST_BYTES] for start in starts)


def _corpus_of(flags: list[str]) -> Corpus:
    """The inverse of `flags_of`."""
    settings: dict[str, Any] = {}
    words = iter(flags)
    for flag in words:
        name = flag.removeprefix("--")
        settings[name] = isinstance(getattr(Corpus(), name), bool) or next(words, None)
    return Corpus(**settings)


def flags_of(corpus: Corpus) -> list[str]:
    flags = []
    for name, value in vars(corpus).items():
        if value:
            flags += [f"--{name}"] if value is True else [f"--{name}", str(value)]
    return flags


def digest(example: Example) -> bytes:
    """Runs hold these, so what goes into one must never change.

    It has the source file's name without its folders, as unrelated projects have many a getter
    in common. It has no line, which any edit above the method would move.
    """
    file = re.split(r"[/\\!]", example.file)[-1] if language_of(example.file) else ""
    contexts, leaves = example.contexts, example.tree.terminals if example.tree else []
    code = contexts.terminals + contexts.paths or example.tokens or leaves
    content = " ".join([file, *example.target, "", *code]).encode("utf-8", "replace")
    return hashlib.blake2b(content, digest_size=_DIGEST_BYTES).digest()
