"""What a method does, read from the neutral tree. The rules know a method only through this."""

import functools
import re
from typing import NamedTuple

from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.languages.base import Language
from code2seq_tf.extraction.tree import Method
from code2seq_tf.tools.review.codebase import Codebase

# A `return` below one of these labels belongs to another function.
_FUNCTIONS = frozenset({"Method", "Lambda", "AnonymousMethod", "Function", "Class", "Body"})
_STUB = re.compile(r"(?:pass|\.\.\.|return(?: null| nil| None)?);?")
_GIVES_UP = re.compile(r"(?:throw|raise|assert|panic)\b")
_VOID = re.compile(r"void|None|(?:Value)?Task|Promise<void>")
_PLAIN_ASSIGNMENTS = ("Assign", "Assign:=")


class CallSite(NamedTuple):
    name: str
    receiver: int | None
    arguments: list[int]


class Behaviour:
    """Facts about one method. Each is worked out when it is first asked for."""

    def __init__(
        self,
        method: Method,
        language: Language,
        known_words: frozenset[str] = frozenset(),
        codebase: Codebase | None = None,
    ) -> None:
        self.known_words = known_words  # those that the model has met often in code
        self.codebase = codebase or Codebase()
        self.method, self.language, self._tree = method, language, method.tree
        self.words = subtokens.split(method.name)
        self.verb = self.words[0] if self.words else ""

    @functools.cached_property
    def children(self) -> list[list[int]]:
        return self._tree.children()

    def kind(self, node: int) -> str:
        """The node's label without its operator."""
        return self._tree.labels[node].partition(":")[0]

    def text(self, node: int) -> str:
        start, end = self._tree.spans[node]
        return " ".join(self.method.source[start:end].decode("utf-8", "replace").split())

    @property
    def body(self) -> range:
        return range(self.children[0][-1], len(self._tree.labels))

    @functools.cached_property
    def statements(self) -> list[int]:
        """The top level of the body. A body that is one expression is one statement."""
        body = self.body[0]
        return self.children[body] if self.kind(body) in ("Block", "Arrow") else [body]

    @functools.cached_property
    def body_words(self) -> set[str]:
        """The words of its leaves, apart from its own name and its calls of itself."""
        method, terminals = self.method, set()
        for leaf, text in enumerate(self._tree.texts):
            is_own_name = text == method.name and (
                leaf == method.name_leaf or self.language.is_self_call(method, leaf, self.children)
            )
            if not is_own_name:
                terminals.add(self._tree.terminals[leaf])
        return set("|".join(terminals).split("|"))

    @functools.cached_property
    def is_stub(self) -> bool:
        """Whether it is empty, throws or returns null, as one that is to be overridden does."""
        if self.statements and _GIVES_UP.match(self.text(self.statements[-1])):
            return set(self.results) <= {self.statements[-1]}
        return all(_STUB.fullmatch(self.text(node)) for node in self.statements)

    def own_nodes(self, *kinds: str) -> list[int]:
        """The body's nodes of these kinds, without those of the functions inside it."""
        inside: set[int] = set()
        for node in self.body:
            if self._tree.parents[node] in inside or self.kind(node) in _FUNCTIONS:
                inside.add(node)
        return [node for node in self.body if node not in inside and self.kind(node) in kinds]

    @functools.cached_property
    def parameters(self) -> list[int]:
        return self.language.parameters(self.method, self.children)

    @functools.cached_property
    def result_type(self) -> str:
        """The declared type of the result, or an empty string."""
        node = self.language.result(self.method, self.children)
        return "" if node is None else self.text(node).lstrip(": ").strip("'\"")

    @functools.cached_property
    def results(self) -> list[int]:
        """The expressions that it returns."""
        if self.kind(self.body[0]) != "Block":
            return [] if self.is_void else self.statements
        return [value for node in self.own_nodes("Return") for value in self.children[node]]

    @property
    def is_void(self) -> bool:
        """Whether it is declared to have no result. `Task getTask()` gives the task itself."""
        return bool(_VOID.fullmatch(self.result_type)) and "task" not in self.words

    @functools.cached_property
    def returns_nothing(self) -> bool:
        if self.result_type:
            return self.is_void
        return not self.results and not self.own_nodes("Yield")

    @property
    def only_expression(self) -> int | None:
        """What a body of one statement returns or does."""
        return (self.results or self.statements)[0] if len(self.statements) == 1 else None

    @property
    def only_call(self) -> CallSite | None:
        """The call that is all that the method does, if it is one."""
        node = self.only_expression
        if node is None or self.kind(node) != "Call" or not self._is_unconditional(node):
            return None
        first, *rest = self.children[node]
        if rest and self.kind(rest[0]) == "Callee":  # Java has the receiver beside the name.
            return CallSite(self.text(rest[0]), first, rest[1:])
        if self.kind(first) == "Field" and len(self.children[first]) > 1:
            return CallSite(self.text(self.children[first][-1]), self.children[first][0], rest)
        return CallSite(self.text(first).removeprefix("this."), None, rest)

    @property
    def returned_field(self) -> str:
        """The field, if returning it is all that the method does."""
        node = self.only_expression
        is_plain = node is not None and self.results == [node] and self._is_unconditional(node)
        return self.field(self.results[0]) if is_plain else ""

    @property
    def stored_field(self) -> str:
        """The field, if storing its one parameter there is all that the method does."""
        if not self.statements or self._tree.labels[self.statements[0]] not in _PLAIN_ASSIGNMENTS:
            return ""
        first, *rest = self.statements
        target, value = self.children[first][0], self.children[first][-1]
        if len(self.parameters) != 1 or not self.is_variable(value):
            return ""
        is_all = all(re.fullmatch(r"return (?:this|self);?", self.text(node)) for node in rest)
        return self.field(target) if is_all else ""

    def _is_unconditional(self, node: int) -> bool:
        parent = self._tree.parents[node]
        return node in self.statements or (
            parent in self.statements and self.kind(parent) == "Return"
        )

    def is_variable(self, node: int) -> bool:
        """Whether the node is a parameter or a local variable."""
        return self._tree.texts[node] in self.language.variables(self.method)

    def field(self, node: int) -> str:
        """The field of its own object that the node is, or an empty string."""
        parts = self.children[node]
        if self.kind(node) == "Field" and parts:
            is_own = len(parts) == 1 or self.text(parts[0]) in self._own_objects
            return self._tree.texts[parts[-1]] if is_own else ""
        is_bare = self.kind(node) == "Name" and self.language.has_bare_calls
        return self._tree.texts[node] if is_bare and not self.is_variable(node) else ""

    @functools.cached_property
    def _own_objects(self) -> set[str]:
        """With the receiver that Go declares before the name."""
        receiver = re.match(r"func\s*\(\s*(\w+)\s", self.method.header)
        return {"this", *self.language.own_objects, *(receiver.groups() if receiver else ())}
