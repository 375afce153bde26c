"""What the benchmarks share."""

import contextlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from code2seq_tf.config import Corpus
from code2seq_tf.corpus import cache


class Run(NamedTuple):
    output: str
    seconds: float
    memory: list[float]  # megabytes resident in all its processes, five times a second


def megabytes(root: int) -> float:
    """The resident memory of a process and all its descendants, on Linux."""
    parents, pages = {}, {}
    for file in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError, IndexError):  # The process may have ended meanwhile.
            fields, pid = file.read_bytes().rpartition(b")")[2].split(), int(file.parent.name)
            parents[pid], pages[pid] = int(fields[1]), int(fields[21])
    family = [root]
    for member in family:
        family += [pid for pid, parent in parents.items() if parent == member]
    return sum(pages.get(pid, 0) for pid in family) * os.sysconf("SC_PAGE_SIZE") / 1e6


def watch(command: list[str]) -> Run:
    """Runs a command to its end, and samples its memory."""
    started, memory = time.perf_counter(), []
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    while True:
        memory.append(megabytes(process.pid))
        with contextlib.suppress(subprocess.TimeoutExpired):
            output, _ = process.communicate(timeout=0.2)
            break
    if process.returncode:
        sys.exit(f"{' '.join(command)} failed")
    return Run(output, time.perf_counter() - started, memory)


def code2seq(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "code2seq_tf", *map(str, arguments)]


def dataset_for(model: Any, data: str) -> Any:
    return cache.prepare(data, model.blueprint.extraction, Corpus(), cache.Access())


def tfidf() -> Any:
    """A vectorizer of examples, over the subtokens of the leaves that the model reads."""
    from sklearn.feature_extraction.text import TfidfVectorizer

    def subtokens(terminals: list[str]) -> list[str]:
        return [word for word in "|".join(terminals).split("|") if word != "METHOD_NAME"]

    return TfidfVectorizer(analyzer=subtokens, sublinear_tf=True, dtype=np.float32)


def report(**figures: Any) -> None:
    rounded = {k: round(v, 2) if isinstance(v, float) else v for k, v in figures.items()}
    print(json.dumps(rounded), flush=True)
