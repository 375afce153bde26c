"""An example with its views, and their `.c2s` text form."""

import itertools
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from code2seq_tf.config import MAX_STORED_CONTEXTS
from code2seq_tf.errors import InputError

METHOD_NAME = "METHOD_NAME"
CLASS = "class"
# In a line, the class's name has this middle, which all models know. Other kinds start with `@`.
CLASS_MIDDLE = "Class|Member"


@dataclass(slots=True)
class Contexts:
    """A bag of contexts that holds each terminal and path once. Words are joined by `|`."""

    terminals: list[str]
    paths: list[str]  # in order of first use
    indices: list[int]  # every context's left terminal, then every path, then every right terminal

    @classmethod
    def of(cls, lefts: Sequence[str], paths: Sequence[str], rights: Sequence[str]) -> "Contexts":
        # A string gets the next free number when it is first looked up.
        terminal_ids = defaultdict[str, int](itertools.count().__next__)
        path_ids = defaultdict[str, int](itertools.count().__next__)
        indices = list(map(terminal_ids.__getitem__, lefts))
        indices += map(path_ids.__getitem__, paths)
        indices += map(terminal_ids.__getitem__, rights)
        return cls(list(terminal_ids), list(path_ids), indices)

    @classmethod
    def parse(cls, strings: Sequence[str]) -> "Contexts":
        """The inverse of `strings`."""
        parts = ",".join(strings).split(",") if strings else []
        return cls.of(parts[0::3], parts[1::3], parts[2::3])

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


class Surrounding(NamedTuple):
    """One fact about a method that is not a path in its tree, such as a sibling's name."""

    kind: str  # `CLASS`, or one of `config.KINDS`
    marks: tuple[str, ...]  # say more, such as how like the method a sibling is
    words: str  # joined by `|`
    other: str = METHOD_NAME  # the words that these are tied to

    @property
    def middle(self) -> str:
        """What stands in a context in place of a path."""
        return CLASS_MIDDLE if self.kind == CLASS else "|".join([f"@{self.kind}", *self.marks])

    def __str__(self) -> str:
        return f"{self.words},{self.middle},{self.other}"

    @classmethod
    def parse(cls, context: str) -> "Surrounding | None":
        """The inverse of `str`. It gives None for a path context, and for a malformed one."""
        if context.count(",") != 2:
            return None
        words, middle, other = context.split(",")
        if middle == CLASS_MIDDLE:
            return cls(CLASS, (), words, other)
        if not middle.startswith("@"):
            return None
        kind, *marks = middle[1:].split("|")
        return cls(kind, tuple(marks), words, other)


class Nodes(NamedTuple):
    """A method's syntax tree as parallel lists, in pre-order."""

    labels: list[str]
    parents: list[int]  # -1 for the root
    terminals: list[str]  # empty for an inner node


@dataclass(slots=True)
class Example:
    """One method or snippet, with the words to learn and the place that it came from.

    `contexts`, `surroundings`, `tokens` and `tree` are its views. One that was not asked for is
    empty.
    """

    file: str
    line: int
    name: str
    target: list[str]
    contexts: Contexts
    length: int = 0  # in lines; 0 when there is no source
    language: str = ""  # empty for an imported `.c2s` line
    references: list[str] = field(default_factory=list)  # sentences as people wrote them
    fingerprint: bytes = b""  # equal for exact duplicates
    surroundings: list[Surrounding] = field(default_factory=list)  # the class's name is last
    tokens: list[str] = field(default_factory=list)
    tree: Nodes | None = None
    # Out of "override", "test", "fixed" and "holds_name". It is None where they are not known.
    traits: frozenset[str] | None = None
    # The names, as `a|b`, that the class already has with this method's parameters.
    taken: list[str] = field(default_factory=list)

    def strings(self, kinds: Collection[str] | None = None) -> list[str]:
        """The surroundings of these kinds, or of all, and then the path contexts."""
        shown = [str(one) for one in self.surroundings if kinds is None or one.kind in kinds]
        return shown + self.contexts.strings()

    def words(self) -> list[str]:
        """The distinct terminals of all its views."""
        ends = [end for one in self.surroundings for end in (one.words, one.other)]
        leaves = filter(None, self.tree.terminals) if self.tree else ()
        return list(dict.fromkeys([*ends, *self.contexts.terminals, *self.tokens, *leaves]))

    def labels(self) -> list[str]:
        """The paths, marks and node labels of all its views, some of them joined by `|`."""
        middles = [one.middle for one in self.surroundings]
        return middles + self.contexts.paths + (self.tree.labels if self.tree else [])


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


def leading_surroundings(contexts: Sequence[str]) -> list[Surrounding]:
    """The surroundings with which a line's contexts start. The class's name ends them."""
    found = []
    for context in contexts:
        surrounding = Surrounding.parse(context)
        if surrounding is None:
            break
        found.append(surrounding)
        if surrounding.kind == CLASS:
            break
    return found


def parse_line(line: str, file: str = "", number: int = 0) -> Example:
    """Reads `target context context ...`. A line with too many contexts is thinned evenly."""
    label, *fields = line.split()
    # A caption's commas are words of their own, and a context's are not.
    if label.count(",") == 2 and "," not in label.split("|"):
        raise InputError("malformed_line", "the line starts with a context, not with a target")
    if not fields:
        raise InputError("no_contexts", "the line has a target but no context")
    for position, context in enumerate(fields, 1):
        if context.count(",") != 2:
            raise InputError(
                "malformed_line", f"context {position} is not left,path,right: {context[:60]!r}"
            )
    if len(fields) > MAX_STORED_CONTEXTS:
        total = len(fields)
        fields = [fields[i * total // MAX_STORED_CONTEXTS] for i in range(MAX_STORED_CONTEXTS)]
    surroundings = leading_surroundings(fields)
    contexts = Contexts.parse(fields[len(surroundings) :])
    target = [word for word in label.split("|") if word]
    return Example(file, number, "|".join(target), target, contexts, surroundings=surroundings)
