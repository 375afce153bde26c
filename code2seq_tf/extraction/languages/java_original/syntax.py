"""Rebuilds a tree-sitter tree as JavaParser 3.0.0-alpha.4 has it, under the original's short names.

That parser's oddities decide the child indices, so they are kept: the order of the children, the
empty name in a call, and the ranges that it gets wrong.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import tree_sitter

from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.languages.java_original import labels

UNKNOWN = -1  # an offset that JavaParser lacks, and takes for the start of the file
Span = tuple[int, int]


@dataclass(slots=True, eq=False)
class Node:
    label: str
    span: Span  # where it is in the source
    children: list["Node"] = field(default_factory=list)
    text: str = ""  # A node without children is a leaf if it has this, and else only has an index.
    begin: int = UNKNOWN  # where JavaParser believes it to be
    end: int = UNKNOWN
    comment: str = ""


def _node(label: str, span: Span, children: list[Node], text: str = "") -> Node:
    """A node that starts with a child of unknown place has no known start either."""
    is_lost = any(child.span[0] == span[0] and child.begin == UNKNOWN for child in children)
    return Node(label, span, children, text, UNKNOWN if is_lost else span[0], span[1])


def _around(label: str, child: Node, *others: Node) -> Node:
    return Node(label, child.span, [child, *others], "", child.begin, child.end)


class CompilationUnit(NamedTuple):
    root: Node
    methods: dict[Span, Node]
    comments: list[Span]  # in order


def convert(root: tree_sitter.Node, source: bytes) -> CompilationUnit:
    """Children are built before their parents, so nothing recurses."""
    nodes, comments = [root], []
    for node in nodes:
        if node.type.endswith("comment"):
            comments.append(node.byte_range)
        elif node.type not in labels.LEAVES:
            nodes += node.named_children
    built: dict[int, list[Node]] = {}
    methods: dict[Span, Node] = {}
    for node in reversed(nodes):
        if not node.type.endswith("comment"):
            built[node.id] = _Parts(node, source, built).build()
            methods |= {one.span: one for one in built[node.id] if one.label == "Mth"}
    return CompilationUnit(
        _node("CompilationUnit", root.byte_range, built[root.id]), methods, sorted(comments)
    )


class _Parts:
    """What has been built for a tree-sitter node's children, by their field or else their kind."""

    def __init__(self, node: tree_sitter.Node, source: bytes, built: dict[int, list[Node]]) -> None:
        self.node, self.span, self.source = node, node.byte_range, source
        self.all: list[Node] = []
        self.by = defaultdict[str, list[Node]](list)
        self.symbols: list[str] = []
        for index, child in enumerate(node.children):
            if not child.is_named:
                self.symbols.append(child.type)
            elif found := built.pop(child.id, None):
                self.all += found
                self.by[node.field_name_for_child(index) or child.type] += found

    def build(self) -> list[Node]:
        kind = self.node.type
        if self.span[0] == self.span[1]:  # a token that error recovery made up
            return []
        if kind in labels.LEAVES:
            return [self._leaf(labels.LEAVES[kind])]
        if kind in labels.SPLICED:
            return self.all
        # A method's name is `_` and the kind. The methods count on the parts that the grammar
        # demands, and a syntax error may have taken those.
        special = getattr(self, f"_{kind}", None)
        if special and not self._lacks_a_part():
            made: Node | list[Node] = special()
            return made if isinstance(made, list) else [made]
        label, order = labels.INNER.get(kind) or (subtokens.pascal_case(kind.split("_")), "")
        return [self._make(label, order)]

    def _lacks_a_part(self) -> bool:
        return self.node.has_error and any(
            child.is_error or child.start_byte == child.end_byte for child in self.node.children
        )

    def _text(self) -> str:
        return self.source[self.span[0] : self.span[1]].decode("utf-8", "replace")

    def _leaf(self, label: str) -> Node:
        text = self._text()
        if label == "IntEx" and text[-1] in "lL":
            label = "LongEx"
        return _node(labels.of_type(text) if label == "Cls" else label, self.span, [], text)

    def _make(self, label: str, order: str = "") -> Node:
        """`order` lists the parts, and by default they are all taken as the source has them.

        `nothing` is the empty name. `element` and `brackets` are the two halves of the type.
        """
        node = _node(label, self.span, self.all)
        if order:
            self.by["nothing"] = [Node("Nm", self.span)]
            self.by["element"] = self.by["type"]
            while self.by["element"] and self.by["element"][0].label == "ArTy":
                array = self.by["element"][0]
                self.by["brackets"].append(Node("ArBr", array.span, text="[]"))
                self.by["element"] = array.children
            node.children = [child for part in order.split() for child in self.by[part]]
        return node

    # Expressions

    def _binary_expression(self) -> Node:
        return self._make(labels.BINARY[self.symbols[0]])

    def _assignment_expression(self) -> Node:
        return self._make(labels.ASSIGNMENTS[self.symbols[0]])

    def _unary_expression(self) -> Node:
        if label := labels.LEAST_NUMBERS.get(self.symbols[0] + self.all[0].text):
            return self._leaf(label)
        return self._make(labels.UNARY[self.symbols[0]])

    def _update_expression(self) -> Node:
        when = "Pos" if self.node.children[0].is_named else "Pre"
        return self._make(when + ("Inc" if self.symbols[0] == "++" else "Dec"))

    def _qualify_super(self) -> None:
        """`A.super` has no node of its own in tree-sitter."""
        if self.by["super"]:
            self.by["object"] = [_around("SupEx", self.by["object"][0])]

    def _method_invocation(self) -> Node:
        self._qualify_super()
        return self._make("Cal", "object type_arguments nothing arguments name")

    def _field_access(self) -> Node:
        if self.all[-1].label == "This":
            return self._make("This", "object")
        self._qualify_super()
        return self._make("Fld", "object nothing field")

    def _method_reference(self) -> Node:
        """The method's name is no node. A name before the `::` is taken for a type."""
        scope = link = self.all[0]
        names = [scope]
        while link.label == "Fld":
            names.append(link := link.children[0])
        if link.label not in ("Nm", "Cls", "Prim", "ArTy"):
            return _node("MethRef", self.span, [scope, *self.by["type_arguments"]])
        for name in names:
            if name.label in ("Nm", "Fld"):
                last = name.children[-1] if name.children else name
                name.label, name.children = labels.of_type(last.text), name.children[:1]
        return _around("MethRef", _around("Type", scope), *self.by["type_arguments"])

    def _lambda_expression(self) -> Node:
        parameters, (body,) = self.by["parameters"], self.by["body"]
        for index, parameter in enumerate(parameters):
            if parameter.label == "Nm":
                parameter.label = "VDID"
                parameters[index] = _around("Prm", parameter, Node("Unknown", parameter.span))
        node = _node("Lambda", self.span, parameters)
        node.children.append(body if body.label == "Bk" else _around("Ex", body))
        if self.node.children[0].type == "identifier":
            node.end = parameters[0].end
        return node

    def _object_creation_expression(self) -> Node:
        outer = self.all[:1] if self.node.children[0].is_named else []
        node = self._make("ObjEx", "type type_arguments arguments class_body")
        node.children[:0] = outer
        return node

    def _array_creation_expression(self) -> Node:
        for level in self.by["dimensions"]:
            level.label, (level.begin, level.end) = "ArCrLvl", self.span
        return self._make("ArCr", "dimensions type value")

    def _array_initializer(self) -> Node:
        return _node("ArIn", self.span, self.all, "{}")

    _element_value_array_initializer = _array_initializer

    def _annotation(self) -> Node:
        is_single = [one.label for one in self.by["arguments"][:1]] not in ([], ["Mvp"])
        return self._make("SMEx" if is_single else "NormEx")

    # Types

    def _dimensions(self) -> list[Node]:
        marks = [child.start_byte for child in self.node.children if child.type == "["]
        return [_node("ArBr", (start, self.span[1]), [], "[]") for start in marks]

    def _array_type(self) -> Node:
        node = self.all[0]
        for _ in self.by["dimensions"]:
            node = Node("ArTy", self.span, [node])
        return node

    def _scoped_type_identifier(self) -> Node:
        return _node(self.all[-1].label, self.span, self.all[:1])

    def _generic_type(self) -> Node:
        """The type's own name is lost, unless it has no other child, as in `List<>`."""
        name = self.all[0]
        return _node(name.label, self.span, name.children + self.all[1:], f"{name.text}<>")

    def _annotated_type(self) -> Node:
        *annotations, node = self.all
        node.children += annotations
        return node

    def _wildcard(self) -> Node:
        bound = [child for child in self.all if child.label != "SupEx"]
        return _node("Wild", self.span, bound, "?")

    def _type_parameter(self) -> Node:
        (name,), bounds = self.by["type_identifier"], self.by["type_bound"]
        return _node("TypePar", self.span, bounds + self.all[: self.all.index(name)], name.text)

    def _catch_type(self) -> Node:
        return Node("Unio", self.span, self.all) if self.all[1:] else self.all[0]

    # Declarations

    def _name_variable(self) -> None:
        for name in self.by["name"]:
            name.label, name.children = "VDID", self.by["dimensions"]

    def _variable_declarator(self) -> Node:
        self._name_variable()
        return self._make("VD", "name value")

    def _formal_parameter(self) -> Node:
        self._name_variable()
        return self._make("Prm", "modifiers name element brackets")

    def _spread_parameter(self) -> Node:
        self.by["name"] = self.all[-1].children
        self.by["type"] = self.all[len(self.by["modifiers"]) :][:1]
        return self._make("Prm", "modifiers name element brackets")

    def _catch_formal_parameter(self) -> Node:
        self._name_variable()
        return self._make("Prm", "modifiers name catch_type")

    def _declaration(self) -> Node:
        return self._make("VDE", "modifiers element declarator brackets")

    def _local_variable_declaration(self) -> Node:
        statement = _around("Ex", self._declaration())
        statement.children[0].end -= 1  # before the `;`
        return statement

    def _resource(self) -> Node | list[Node]:
        if not self.by["type"]:
            return self.all
        self._name_variable()
        span = self.by["name"][0].span[0], self.span[1]
        self.by["declarator"] = [_node("VD", span, self.by["name"] + self.by["value"])]
        return self._declaration()

    def _class_body(self) -> list[Node]:
        return [_around("Init", one) if one.label == "Bk" else one for one in self._statements()]

    def _constructor_declaration(self) -> Node:
        node = self._make("Ctor", "modifiers nothing type_parameters parameters throws body name")
        if self.by["name"][0].span[0] == self.span[0]:
            node.begin = UNKNOWN
        return node

    # Statements

    def _statements(self) -> list[Node]:
        """The parts, with a node for each lone `;` and around each local class."""
        is_class = self.node.type == "class_body"
        lone = [child.byte_range for child in self.node.children if child.type == ";"]
        empty = [_node("Emp", span, [], ";" if is_class else "") for span in lone]
        found = [
            _around("TypeDec", one) if one.label == "ClsD" and not is_class else one
            for one in self.all
        ]
        return sorted(found + empty, key=lambda one: one.span)

    def _block(self) -> Node:
        return _node("Bk", self.span, self._statements())

    _constructor_body = _block

    def _switch_block_statement_group(self) -> Node:
        return _node("SwiEnt", self.span, self._statements())

    def _without_parentheses(self) -> Node:
        """A statement's own parentheses are no node."""
        parts = self.by["condition"] or self.by["parenthesized_expression"]
        index = self.all.index(parts[0])
        self.all[index : index + 1] = parts[0].children
        return self._make(labels.INNER[self.node.type][0])

    _if_statement = _while_statement = _do_statement = _without_parentheses
    _switch_expression = _synchronized_statement = _without_parentheses

    def _for_statement(self) -> Node:
        if self.by["init"] and self.by["init"][0].label == "Ex":
            self.by["init"] = self.by["init"][0].children
        return self._make("For", "condition init update body")

    def _enhanced_for_statement(self) -> Node:
        self._name_variable()
        self.by["declarator"] = [_around("VD", self.by["name"][0])]
        first = (self.by["modifiers"] or self.by["type"])[0]
        is_bare = self.node.named_children[0].type != "modifiers"
        variable = self._declaration()
        variable.span = first.span[0], self.by["name"][0].end
        variable.begin, variable.end = first.begin if is_bare else first.span[0], variable.span[1]
        return _node("Foreach", self.span, [variable, *self.by["value"], *self.by["body"]])

    def _labeled_statement(self) -> Node:
        return _node("Labeled", self.span, self.all[1:])

    def _catch_clause(self) -> Node:
        self.all[0].begin, self.all[0].end = self.span
        return self._make("Catch")
