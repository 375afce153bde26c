"""What a method does, read from the neutral tree. The rules know a method only through this."""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.languages.base import Language
from code2seq_tf.extraction.tree import Method

# A `return` below one of these labels belongs to another function.
_FUNCTIONS = frozenset({"Method", "Lambda", "AnonymousMethod", "Function", "Class", "Body"})
_BLOCKS = frozenset({"Block", "Case", "SwitchSection", "Go", "Defer"})
_NOTHING = frozenset({"Null", "None", "Nil", "Undefined"})
_THROWS = frozenset({"Throw", "Raise", "Assert"})
_STUBS = frozenset({"Throw", "Raise", "Assert", "Pass", "Ellipsis", "Str"})
_STUB_TEXT = re.compile(r"return (?:null|nil|None);?")
_GIVES_UP = re.compile(
    r"(?i)(?:return )?(?:[\w.]+\.)?_?(?:panic|unreachable|throw\w*)\("
    r"|(?:return )?[\w.(]*(?:not_?|un)implemented"
)
_RETURNS_ITSELF = re.compile(r"return ?(?:\(.+\) ?)?(?:this|self\(\)) ?;?")
_CHANGES = frozenset({"Assign", "Delete", "Inc", "Dec", "Send"})
_CHANGING_OPERATORS = (":++", ":--", ":delete")
_VOID = re.compile(r"void|None|(?:[\w.]+\.)?(?:Value)?Task|Promise<void>")
_CALLBACK = re.compile(r"(?i)cb|done|next|fn|resolve|\w*callback")
_FILLERS = frozenset({"get", "set", "is", "has", "to", "of", "on"})
_MAX_VALUES = 2
_MAX_QUOTE = 50


class Call(NamedTuple):
    node: int
    name: str
    receiver: int | None  # None for a call on the method's own object, or on no object
    arguments: list[int]

    @property
    def verb(self) -> str:
        return next(iter(subtokens.split(self.name)), "")


class Write(NamedTuple):
    target: int
    value: int | None  # None for `x++`, `x += 1` and `del x`


class Behaviour:
    """Facts about one method. Each is worked out when it is first asked for."""

    def __init__(self, method: Method, language: Language) -> None:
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

    def quote(self, node: int) -> str:
        """The node's source for a message, cut short if it is long."""
        text = self.field(node) or re.sub(r"^(?:this|self)\.", "", self.text(node))
        return f"`{text}`" if len(text) <= _MAX_QUOTE else f"`{text[: _MAX_QUOTE - 3]}...`"

    def names_below(self, node: int) -> set[str]:
        names, pending = set(), [node]
        while pending:
            below = pending.pop()
            pending += self.children[below]
            if self.kind(below) == "Name":
                names.add(self._tree.texts[below])
        return names

    @functools.cached_property
    def statements(self) -> list[int]:
        """The top level of the body. A body that is one expression is one statement."""
        body = self.children[0][-1]
        return self.children[body] if self.kind(body) in (*_BLOCKS, "Arrow") else [body]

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
    def echoes_name(self) -> bool:
        """Whether a telling word of the name, or a short form of one, is in the method."""
        telling = set(self.words) - _FILLERS
        return any(
            word == other or (min(len(word), len(other)) >= 3 and _is_prefix(word, other))
            for other in self.body_words
            for word in telling
        )

    @functools.cached_property
    def is_stub(self) -> bool:
        """Whether it is empty, throws or returns null, as one that is to be overridden does."""
        for last in self.statements[-1:]:
            gives_up = self.kind(last) in ("Throw", "Raise") or _GIVES_UP.match(self.text(last))
            if gives_up and set(self.results) <= {last, *self.children[last]}:
                return True
        return all(
            self.kind(node) in _STUBS or _STUB_TEXT.fullmatch(self.text(node))
            for node in self.statements
        )

    @functools.cached_property
    def _body(self) -> range:
        return range(self.children[0][-1], len(self._tree.labels))

    @property
    def body_leaves(self) -> list[int]:
        return [node for node in self._body if self._tree.texts[node]]

    @functools.cached_property
    def _own_nodes(self) -> list[int]:
        """The nodes of the body, without those of the functions inside it."""
        inside: set[int] = set()
        for node in self._body:
            if self._tree.parents[node] in inside or self.kind(node) in _FUNCTIONS:
                inside.add(node)
        return [node for node in self._body if node not in inside]

    @functools.cached_property
    def _variables(self) -> frozenset[str]:
        """The names of its parameters and local variables."""
        return self.language.variables(self.method) - self._own_objects

    @functools.cached_property
    def parameters(self) -> dict[str, str]:
        """Each parameter's name, and the whole of its declaration."""
        found = {}
        for node in self.language.parameters(self.method, self.children):
            for name in sorted(self.names_below(node) & self._variables) or [self.text(node)]:
                found[name] = self.text(node)
        return found

    @functools.cached_property
    def result_type(self) -> str:
        """The declared type of the result, or an empty string."""
        node = self.language.result(self.method, self.children)
        if node is None:  # a type guard of TypeScript, such as `x is Safe`
            guards = (
                one for one in self.children[0] if self.kind(one) == "TypePredicateAnnotation"
            )
            node = next(guards, None)
        kind = "" if node is None else self.text(node).lstrip(": ").strip("'\"")
        return "error" if re.fullmatch(r"\(\w+ error\)", kind) else kind  # Go may name it

    @functools.cached_property
    def results(self) -> list[int]:
        """The expressions that it returns, apart from null."""
        if self.kind(self._body[0]) not in _BLOCKS and not _VOID.fullmatch(self.result_type):
            values = self.statements
        else:
            returns = (node for node in self._own_nodes if self.kind(node) == "Return")
            values = [value for node in returns for value in self.children[node]]
        return [value for value in values if self.kind(value) not in _NOTHING]

    @functools.cached_property
    def returns_nothing(self) -> bool:
        if self.result_type:
            is_about_task = "task" in self.words and self.result_type.endswith("Task")
            return bool(_VOID.fullmatch(self.result_type)) and not is_about_task
        gives = (node for node in self._own_nodes if self.kind(node) in ("Return", "Yield"))
        has_value = any(self.children[node] or self.kind(node) == "Yield" for node in gives)
        return not has_value and not self.results

    def main_result(self, values: list[int]) -> int:
        """Of some of its results, the first in the last `return`."""
        parents = self._tree.parents
        return next(node for node in values if parents[node] == parents[values[-1]])

    @property
    def gives_value(self) -> bool:
        """Whether it ever gives more than null. Named results need no word after `return`."""
        has_named_results = self.language.has_named_results and bool(self.result_type)
        return bool(self.results) or self.yields or has_named_results

    @functools.cached_property
    def returns_itself(self) -> bool:
        """Whether its only result is its own object."""
        returns = [node for node in self._own_nodes if self.kind(node) == "Return"]
        # C#'s `this` is no node, so its `return` has only its text to show.
        giving = [node for node in returns if self.children[node] or "this" in self.text(node)]
        return bool(giving) and all(
            _RETURNS_ITSELF.fullmatch(self.text(node))
            or any(map(self._is_own_object, self.children[node][-1:]))
            for node in giving
        )

    @functools.cached_property
    def is_fluent(self) -> bool:
        """Whether it returns its own object, or another of its class."""
        owner = self.method.owner
        if owner and re.match(rf"\*?(?:{re.escape(owner)}|Self)\b(?! \|)", self.result_type):
            return "static" not in self.language.modifiers(self.method)
        return self.returns_itself

    @functools.cached_property
    def yields(self) -> bool:
        return any(self.kind(node) == "Yield" for node in self._own_nodes)

    @property
    def defines_function(self) -> bool:
        return len(self._own_nodes) < len(self._body)

    @functools.cached_property
    def throws(self) -> bool:
        return any(self.kind(node) in _THROWS for node in self._own_nodes)

    @functools.cached_property
    def calls(self) -> list[Call]:
        return [self._call(node) for node in self._body if self.kind(node) == "Call"]

    @functools.cached_property
    def commands(self) -> list[Call]:
        """The calls whose result is not used."""
        statements = set() if self.results else set(self.statements)

        def is_statement(node: int) -> bool:
            parent = self._tree.parents[node]
            if self.kind(parent) == "Await":
                return is_statement(parent)
            is_branch = self.kind(parent) in ("If", "For", "Foreach", "While", "Else")
            is_followed = self.method.source.startswith(b";", self._tree.spans[node][1])
            return self.kind(parent) in _BLOCKS or node in statements or (is_branch and is_followed)

        return [call for call in self.calls if is_statement(call.node)]

    def _call(self, node: int) -> Call:
        parts = self.children[node]
        named = [index for index, part in enumerate(parts) if self.kind(part) == "Callee"]
        if named:  # Java has the receiver, the name and the arguments side by side
            before, name, arguments = parts[: named[0]], parts[named[0]], parts[named[0] + 1 :]
        elif parts and self.kind(parts[0]) == "Field" and self.children[parts[0]]:
            *before, name = self.children[parts[0]]
            arguments = parts[1:]
        else:
            before, name, arguments = [], parts[0] if parts else node, parts[1:]
        # JavaScript's `Base.open.call(this, key)` is a call of `open` on the method's own object.
        is_indirect = self.text(name) in ("call", "apply") and not self.language.has_bare_calls
        if is_indirect and before and arguments and self.kind(before[0]) == "Field":
            name = self.children[before[0]][-1]
            before, arguments = arguments[:1], arguments[1:]
        receiver = before[0] if before and not self._is_own_object(before[0]) else None
        return Call(node, self.text(name).partition("<")[0], receiver, arguments)

    def _is_own_object(self, node: int) -> bool:
        return self.kind(node) == "This" or self._tree.texts[node] in self._own_objects

    @functools.cached_property
    def _own_objects(self) -> set[str]:
        """With the receiver that Go declares before the name."""
        before = (node for node in self.children[0] if node < self.method.name_leaf)
        receivers = (self.names_below(node) for node in before if self.kind(node) == "Params")
        return set(self.language.own_objects).union(*receivers)

    @functools.cached_property
    def writes(self) -> list[Write]:
        """Its assignments, apart from those to its own variables."""
        return [write for write in self._assignments() if not self._is_variable(write.target)]

    def _assignments(self) -> Iterator[Write]:
        for node in self._body:
            label, parts = self._tree.labels[node], self.children[node]
            if self.kind(self._tree.parents[node]) == "Initializer":  # of an object that is new
                continue
            is_plain = label in ("Assign", "Assign:=") and bool(parts)
            if is_plain and self.language.has_flat_assignments and len(parts) % 2 == 0:
                yield from map(Write, parts[: len(parts) // 2], parts[len(parts) // 2 :])
            elif is_plain:
                yield Write(parts[0], parts[-1])
            elif parts and (label.endswith(_CHANGING_OPERATORS) or self.kind(node) in _CHANGES):
                yield Write(parts[0], None)

    def earlier_values(self, node: int) -> list[int]:
        """What was last assigned, before this use, to the variable or the field that it is."""
        text, start = self.text(node), self._tree.spans[node][0]
        given = self._values.get(text, [])
        return [value for value in given if self._tree.spans[value][1] <= start][-_MAX_VALUES:]

    @functools.cached_property
    def _values(self) -> dict[str, list[int]]:
        values: dict[str, list[int]] = {}
        for node in self._body:
            parts = self.children[node]
            if self.kind(node) in ("Assign", "Var") and len(parts) > 1:
                values.setdefault(self.text(parts[0]), []).append(parts[-1])
        return values

    @functools.cached_property
    def callbacks(self) -> set[str]:
        """The parameters that it calls, or that are named as a callback is."""
        called = {call.name for call in self.calls if call.receiver is None}
        return {name for name in self.parameters if name in called or _CALLBACK.fullmatch(name)}

    def _is_variable(self, node: int) -> bool:
        name = self._tree.texts[node]
        if self.kind(node) in ("PatternList", "TuplePattern"):
            return all(self._is_variable(part) for part in self.children[node])
        return name in self._variables and name not in self._shared_names

    @functools.cached_property
    def _shared_names(self) -> set[str]:
        shared = (node for node in self._body if self.kind(node) in ("Global", "Nonlocal"))
        return {name for node in shared for name in self.names_below(node)}

    def field(self, node: int) -> str:
        """The field of its own object that the node is, or an empty string."""
        parts = self.children[node]
        if self.kind(node) == "Field" and parts:
            is_own = len(parts) == 1 or self._is_own_object(parts[0])
            return self._tree.texts[parts[-1]] if is_own else ""
        is_bare = self.kind(node) == "Name" and self.language.has_bare_calls
        return self._tree.texts[node] if is_bare and not self._is_variable(node) else ""

    def root(self, node: int) -> str:
        """The name at the start of `a.b[c].d()`."""
        while self.children[node] and self.kind(node) in ("Field", "Index", "Call"):
            if self.field(node):
                return ""
            node = self.children[node][0]
        return self._tree.texts[node]

    def is_local(self, node: int | None) -> bool:
        """Whether the node starts with a variable of the method's own that is no parameter."""
        name = "" if node is None else self.root(node)
        return name in self._variables - self._shared_names and name not in self.parameters

    def is_new(self, node: int | None) -> bool:
        """Whether the node starts with an object that is made there, as `new A().b()` does."""
        while node is not None and self.children[node] and self.kind(node) in ("Field", "Call"):
            node = self.children[node][0]
        return node is not None and self.kind(node) == "New"

    def is_parameter(self, node: int | None) -> bool:
        return node is not None and self._tree.texts[node] in self.parameters

    def summary(self) -> str:
        """What the body does, such as "returns `size`", if a few words can say it."""
        if len(self.statements) != 1:
            return ""
        (statement,) = self.statements
        if self.results and self.kind(statement) == "Return":
            return f"returns {self.quote(self.results[0])}"
        if self.writes and self.kind(statement) == "Assign":
            return f"sets {self.quote(self.writes[0].target)}"
        return f"calls {self.quote(statement)}" if self.kind(statement) == "Call" else ""


def _is_prefix(first: str, second: str) -> bool:
    return first.startswith(second) or second.startswith(first)
