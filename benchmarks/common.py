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
    cpu_seconds: list[float]  # of each of its processes; the command's own come first


class Usage(NamedTuple):
    megabytes: float  # resident
    cpu_seconds: float


def usage(root: int) -> dict[int, Usage]:
    """Of a process and of each of its descendants, on Linux."""
    parents, found = {}, {}
    for file in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError, IndexError):  # The process may have ended meanwhile.
            fields, pid = file.read_bytes().rpartition(b")")[2].split(), int(file.parent.name)
            megabytes = int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6
            seconds = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
            parents[pid], found[pid] = int(fields[1]), Usage(megabytes, seconds)
    family = [root]
    for member in family:
        family += [pid for pid, parent in parents.items() if parent == member]
    return {pid: found[pid] for pid in family if pid in found}


def megabytes(root: int) -> float:
    return sum(process.megabytes for process in usage(root).values())


def watch(command: list[str]) -> Run:
    """Runs a command to its end, and samples its memory and its CPU time."""
    started, memory, cpu_seconds = time.perf_counter(), [], {}
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    while True:
        family = usage(process.pid)
        memory.append(sum(member.megabytes for member in family.values()))
        cpu_seconds |= {pid: member.cpu_seconds for pid, member in family.items()}
        with contextlib.suppress(subprocess.TimeoutExpired):
            output, _ = process.communicate(timeout=0.2)
            break
    if process.returncode:
        sys.exit(f"{' '.join(command)} failed")
    return Run(output, time.perf_counter() - started, memory, list(cpu_seconds.values()))


def peaks_by_tenth(run: Run) -> list[int]:
    """The peak memory in each tenth of the run's time."""
    size = len(run.memory)
    return [round(max(run.memory[n * size // 10 : (n + 1) * size // 10 + 1])) for n in range(10)]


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
