"""The neutral syntax tree that every parser produces."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple


class Tree:
    """Nodes in parallel lists, in pre-order, so that no walk needs recursion. Node 0 is the root.

    A node without children is a leaf. `terminals` has its words joined by `|`, and `texts` its
    spelling. `spans` are offsets into the UTF-8 source, where the parser gives them.
    """

    __slots__ = ("labels", "parents", "spans", "terminals", "texts")

    def __init__(self) -> None:
        self.labels: list[str] = []
        self.parents: list[int] = []
        self.terminals: list[str] = []
        self.texts: list[str] = []
        self.spans: list[tuple[int, int]] = []

    def add(
        self,
        label: str,
        parent: int,
        terminal: str = "",
        text: str = "",
        span: tuple[int, int] = (0, 0),
    ) -> int:
        """Appends a node and returns its number. The root's parent is -1."""
        self.labels.append(label)
        self.parents.append(parent)
        self.terminals.append(terminal)
        self.texts.append(text)
        self.spans.append(span)
        return len(self.labels) - 1

    def terminal(self, leaf: int) -> str:
        """A leaf without words of its own, such as `return;` or `{}`, stands for its kind."""
        return self.terminals[leaf] or self.labels[leaf].partition(":")[0].lower()

    def children(self) -> list[list[int]]:
        children: list[list[int]] = [[] for _ in self.parents]
        for node, parent in enumerate(self.parents[1:], 1):
            children[parent].append(node)
        return children

    def is_first_child(self, node: int) -> bool:
        return self.parents[node] == node - 1

    def is_member_name(self, leaf: int) -> bool:
        """Whether the leaf is the `b` of `a.b`."""
        parent = self.parents[leaf]
        return self.labels[parent] == "Field" and self.spans[leaf][1] == self.spans[parent][1]

    def route(self, left: int, right: int) -> list[int]:
        """The nodes on the way from one node to another, both included."""
        up, down = [left], [right]
        while up[-1] != down[-1]:
            deeper = up if up[-1] > down[-1] else down  # a parent's number is below its child's
            deeper.append(self.parents[deeper[-1]])
        return up + down[-2::-1]


@dataclass(slots=True, eq=False)
class Scope:
    """A class, or the file for functions outside any. Its methods share one such object."""

    supertypes: list[str] = field(default_factory=list)
    fields: dict[str, str] = field(default_factory=dict)  # each one's type, which may be empty
    is_anonymous: bool = False


@dataclass(slots=True)
class Method:
    """A method as a parser found it."""

    name: str
    line: int  # of the name, from 1
    first_line: int
    last_line: int
    tree: Tree = field(default_factory=Tree)
    name_leaf: int = -1
    owner: str = ""  # the enclosing class's name
    owner_span: tuple[int, int] = (0, 0)
    comment: str = ""  # the doc comment with its markup
    header: str = ""  # the source before the name: annotations, decorators and modifiers
    has_body: bool = True
    is_nameless: bool = False  # as a constructor or a callback is; only `duplicates` reads these
    error_line: int = 0  # of the first syntax error
    error_column: int = 0
    too_large: bool = False
    scope: Scope = field(default_factory=Scope)
    is_member: bool = False  # of a class or an object, where a function is not
    source: bytes = b""  # the whole file, which the spans point into
    variables: frozenset[str] | None = None  # kept here by `Language.variables`
    remark: str = ""  # the first comment inside it
    # Finds its keywords and punctuation, which are not in the tree, each after its offset.
    symbols: Callable[[], list[tuple[int, str]]] = list

    def overlaps(self, other: "Method") -> bool:
        """Whether one of the two is declared inside the other."""
        if not self.tree.spans or not other.tree.spans:
            return False
        (start, end), (other_start, other_end) = self.tree.spans[0], other.tree.spans[0]
        return start < other_end and other_start < end


class Gap(NamedTuple):
    """A part of a file that gives no method, and why."""

    kind: str  # "method" or "region"
    line: int
    reason: str
    detail: str
    column: int = 0


class Parsed(NamedTuple):
    methods: Iterable[Method]  # in source order
    gaps: Sequence[Gap] = ()
    error: tuple[int, int] | None = None  # the line and column of the first syntax error
