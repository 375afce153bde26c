"""Examples as path contexts, and their `.c2s` text form."""

import itertools
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from code2seq_tf.config import MAX_STORED_CONTEXTS
from code2seq_tf.errors import InputError

METHOD_NAME = "METHOD_NAME"
# The path from the enclosing class's name to the method's. It is always the first context.
CLASS_PATH = "Class|Member"


@dataclass(slots=True)
class Contexts:
    """A bag of contexts that holds each terminal and path once. Words are joined by `|`."""

    terminals: list[str]
    paths: list[str]  # in order of first use
    indices: list[int]  # every context's left terminal, then every path, then every right terminal

    @classmethod
    def of(cls, lefts: list[str], paths: list[str], rights: list[str]) -> "Contexts":
        terminal_ids, path_ids = (defaultdict[str, int](itertools.count().__next__) for _ in "tp")
        indices = list(map(terminal_ids.__getitem__, lefts))
        indices += map(path_ids.__getitem__, paths)
        indices += map(terminal_ids.__getitem__, rights)
        return cls(list(terminal_ids), list(path_ids), indices)

    def __len__(self) -> int:
        return len(self.indices) // 3

    def strings(self) -> list[str]:
        """Each context as `left,path,right`."""
        terminals, paths, indices, size = self.terminals, self.paths, self.indices, len(self)
        columns = indices[:size], indices[size : 2 * size], indices[2 * size :]
        return [
            f"{terminals[left]},{paths[path]},{terminals[right]}"
            for left, path, right in zip(*columns, strict=True)
        ]

    def line(self) -> str:
        """A `.c2s` line without its label, which is what a served model takes."""
        return " ".join(self.strings())


@dataclass(slots=True)
class Example:
    """One method or snippet, with the words to learn and the place that it came from."""

    file: str
    line: int
    name: str
    target: list[str]
    contexts: Contexts
    length: int = 0  # in lines; 0 when there is no source
    language: str = ""  # empty for an imported `.c2s` line
    references: list[str] = field(default_factory=list)  # sentences as people wrote them
    fingerprint: bytes = b""  # equal for exact duplicates


class Skip(NamedTuple):
    """A line of a dataset's report: something that was left out, where it is and why."""

    kind: str  # "folder", "file", "method", or "region" for a part of a file that was read
    file: str
    line: int
    reason: str
    detail: str = ""

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.line else self.file
        return f"{place}: {self.detail or self.reason.replace('_', ' ')}"


def parse_line(line: str, max_contexts: int = MAX_STORED_CONTEXTS) -> tuple[list[str], Contexts]:
    """Reads `target context context ...`. A line with too many contexts is thinned evenly."""
    label, *fields = line.split()
    if label.count(",") == 2 and "|" in label.split(",")[1].strip("|"):
        raise InputError("malformed_line", "the line starts with a context, not with a target")
    if not fields:
        raise InputError("no_contexts", "the line has a target but no context")
    for number, context in enumerate(fields, 1):
        if context.count(",") != 2:
            raise InputError(
                "malformed_line", f"context {number} is not left,path,right: {context[:60]!r}"
            )
    if len(fields) > max_contexts:
        fields = [fields[i * len(fields) // max_contexts] for i in range(max_contexts)]
    parts = ",".join(fields).split(",")
    target = [word for word in label.split("|") if word]
    return target, Contexts.of(parts[0::3], parts[1::3], parts[2::3])
