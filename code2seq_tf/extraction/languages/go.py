"""Go, over tree-sitter."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import tree_sitter_go
from tree_sitter import Node

from code2seq_tf.errors import InputError
from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.languages.base import (
    C_COMMENT,
    C_STRING,
    Language,
    Place,
    Reading,
    comments_before,
    text_of,
    type_name,
)
from code2seq_tf.extraction.tree import Method, Scope

_GENERATED = re.compile(r"(?m)^// Code generated .* DO NOT EDIT\.$")
_PACKAGE = re.compile(r"(?m)^package\s")
_PACKAGE_NAME = re.compile(r"(?m)^package\s+(\w+)")
_MAJOR_VERSION = re.compile(r"[/.]v\d+$")
_METHOD_ROLE = re.compile(
    r"String|GoString|Format|Error|Unwrap|Is|As|(?:Unm|M)arshal(?:JSON|Text|Binary|XML|YAML)"
)
_DIRECTIVE = re.compile(r"//(?:[a-z0-9]+:\S|line |export |extern )")
_COMMA = re.compile(rb"\s*,")
_NEVER = re.compile(r"(?!)")


class Go(Language):
    name = "go"
    title = "Go"
    aliases = frozenset({"golang"})
    keywords = frozenset(
        """break case chan const continue default defer else fallthrough for func go goto if import
        interface map package range return select struct switch type var""".split()
    )
    sample = "func f(path string) bool {\n\t_, err := os.Stat(path)\n\treturn err == nil\n}\n"
    grammar = tree_sitter_go.language
    join_name = staticmethod(subtokens.camel_case)
    methods = ("function_declaration", "method_declaration")
    classes = frozenset[str]()  # a method names its type, which is declared elsewhere
    other_scopes = frozenset({"source_file"})
    nameless = frozenset({"func_literal"})
    words = {
        "identifier": "Name",
        "field_identifier": "Name",
        "blank_identifier": "Name",
        "package_identifier": "Package",
        "label_name": "Label",
        "type_identifier": "Type",
        "true": "Bool",
        "false": "Bool",
    }
    strings = frozenset({"interpreted_string_literal", "raw_string_literal", "rune_literal"})
    numbers = frozenset({"int_literal", "float_literal", "imaginary_literal"})
    dropped = frozenset({"comment", "empty_statement"})
    spliced = frozenset(
        """argument_list expression_list statement_list expression_statement literal_element
        parenthesized_expression parenthesized_type type_arguments type_elem type_constraint
        type_parameter_list var_spec_list for_clause field_declaration_list""".split()
    )
    operators = frozenset(
        """binary_expression unary_expression assignment_statement
        short_var_declaration""".split()
    )
    labels = {
        "function_declaration": "Method",
        "method_declaration": "Method",
        "func_literal": "Lambda",
        "selector_expression": "Field",
        "assignment_statement": "Assign",
        "short_var_declaration": "Assign",
        "parameter_list": "Params",
        "parameter_declaration": "Param",
        "variadic_parameter_declaration": "Varargs",
        "var_declaration": "Local",
        "var_spec": "Var",
        "const_spec": "Var",
        "field_declaration": "Member",
        "composite_literal": "New",
        "literal_value": "Values",
        "keyed_element": "Pair",
        "generic_type": "Generic",
        "qualified_type": "Scoped",
        "pointer_type": "Pointer",
    }
    fixed_header = override_header = test_header = _NEVER  # Go has no annotations.
    fixed_name = re.compile(
        r"main|init|(?:Test|Benchmark|Example|Fuzz)(?:[A-Z_].*)?|String|GoString|Error|Unwrap|Len"
        r"|Less|Swap|Read|Write|Close|ServeHTTP|(?:Unm|M)arshal(?:JSON|Text|Binary|XML|YAML)"
    )
    role_name = re.compile(r"(Test|Benchmark|Example|Fuzz)(?:[^a-z].*)?|main|init")
    declaration_query = """
        (function_declaration name: (_) @name)
        (method_declaration receiver: (_ (_ type: (_) @owner)) name: (_) @name)
        (source_file (type_declaration (_ name: (_) @name)))
        (source_file (const_declaration (const_spec (identifier) @name)))
        (source_file (var_declaration (var_spec (identifier) @name)))
        (source_file (var_declaration (var_spec_list (var_spec (identifier) @name))))
        (type_spec name: (_) @owner type: (struct_type (_ (_ (field_identifier) @name))))
        (import_spec name: (_) @name)
        (import_spec !name path: (_) @name)
    """
    predeclared = frozenset(
        """any append bool byte cap clear close comparable complex copy delete error false imag int
        iota len make max min new nil panic print println real recover rune string true uint
        uintptr""".split()
    )
    signature_query = "(type_spec name: (_) @owner type: (interface_type (method_elem) @signature))"
    signature_words = ("interface {", "interface{")
    writes_bare_names = capitalises_initialisms = has_implicit_interfaces = True
    not_code = re.compile(C_COMMENT + rb"|`[^`]*`|" + C_STRING, re.DOTALL)
    declares = re.compile(rb"(?m)^func[ \t]*(?:\([^()]*\)[ \t]*)?(?P<name>[\w\x80-\xff]+)\s*[(\[]")

    def name_like(self, words: list[str], present: str) -> str:
        """A capital keeps the name exported."""
        return subtokens.pascal_case(words) if present[:1].isupper() else self.join_name(words)

    def role_of(self, name: str, method: Method) -> str:
        """The library finds some methods through interfaces that no type has to mention."""
        if method.is_member:
            return name if _METHOD_ROLE.fullmatch(name) else ""
        return super().role_of(name, method)

    def part_of(self, text: str) -> str:
        package = _PACKAGE_NAME.search(text)
        return package[1] if package else ""

    def declared(self, captures: Mapping[str, list[Node]]) -> tuple[str, str]:
        """An import is known by the end of its path. No file of the package may declare that."""
        owner, name = super().declared(captures)
        if name.startswith(('"', "`")):
            name = _MAJOR_VERSION.sub("", name[1:-1]).rpartition("/")[2]
        return owner, name

    def build_folder(self, route: Sequence[str], data: bytes, path: Path | None) -> str | None:
        """Go's tools copy source only into `vendor`."""
        return "vendor" if "vendor" in route[:-1] else None

    def is_generated(self, text: str) -> bool:
        return super().is_generated(text) or _has_generated_line(text)

    def check_written_by_hand(self, text: str) -> None:
        if _has_generated_line(text):
            raise InputError("generated", "left out, as a comment in it shows that a tool wrote it")

    def readings(self, source: bytes) -> Iterator[Reading]:
        """The grammar wants a line break after a last declaration of a type or a variable."""
        yield Reading(source + b"\n")

    def is_member(self, place: Place) -> bool:
        return place.node.type == "method_declaration"

    def owner(self, place: Place) -> Node | None:
        receivers = place.node.child_by_field_name("receiver")
        receiver = receivers.named_child(0) if receivers and receivers.named_child_count else None
        kind = receiver.child_by_field_name("type") if receiver else None
        while kind is not None and kind.named_child_count:  # as in `*Tree[K]`
            kind = kind.named_child(0)
        return kind

    def scope_around(self, place: Place, known: dict[int | str, Scope]) -> Scope:
        """The methods of one receiver share a scope, and so do the plain functions."""
        if not known and place.holder:
            for declaration in place.holder.named_children:
                specs = declaration.named_children if declaration.type == "type_declaration" else []
                for spec in specs:
                    known[text_of(spec.child_by_field_name("name"))] = self.scope(spec)
        return known.setdefault(text_of(self.owner(place)) or 0, Scope())

    def scope(self, node: Node) -> Scope:
        """The types that a struct embeds count as its supertypes."""
        scope, kind = Scope(), node.child_by_field_name("type")
        if kind is None or kind.type != "struct_type" or not kind.named_children:
            return scope
        for member in kind.named_children[-1].named_children:
            spelling = text_of(member.child_by_field_name("type"))
            names = member.children_by_field_name("name")
            if spelling and not names:
                scope.supertypes.append(type_name(member.child_by_field_name("type")))
            for name in names:
                scope.fields[text_of(name)] = re.split(r"[{(]", spelling)[0].rpartition(".")[2]
        return scope

    def comment(self, method: Node) -> str:
        """A comment starts with the name by custom. That is no part of what it says."""
        lines, row = [], method.start_point[0]
        for node in reversed(comments_before(method)):
            if node.end_point[0] != row - 1 or node.start_point[1] != method.start_point[1]:
                break
            row, line = node.start_point[0], text_of(node)
            if not _DIRECTIVE.match(line):
                lines.append(line[2:] if line.startswith("//") else line[2:-2])
        name = re.escape(text_of(self.name_node(method)))
        return re.sub(rf"^{name}\b:?\s*", "", "\n".join(reversed(lines)).strip())

    def plain_text(self, comment: str) -> str:
        paragraph = re.split(r"\n\s*\n", comment, maxsplit=1)[0]
        return re.sub(r"\[\*?(?:\w+\.)*(\w+)\]", r"\1", paragraph)

    def modifiers(self, method: Method) -> list[str]:
        if not method.is_member:
            return ["static"]
        return ["pointer"] if "*" in method.header else []

    def result(self, method: Method, children: list[list[int]]) -> int | None:
        after = _from_parameters(method, children)[1:]
        return after[0] if after and method.tree.labels[after[0]] != "Block" else None

    def parameters(self, method: Method, children: list[list[int]]) -> list[int]:
        parts = _from_parameters(method, children)
        return children[parts[0]] if parts else []

    def signature(self, method: Method, children: list[list[int]]) -> tuple[str, ...]:
        """The last word of each parameter's type."""
        found = []
        for node in self.parameters(method, children):
            while children[node]:
                node = children[node][-1]
            found.append(method.tree.texts[node])
        return tuple(found)

    def bindings(self, method: Method) -> Iterator[int]:
        tree = method.tree
        for node, label in enumerate(tree.labels):
            if label not in ("Param", "Varargs", "Var", "Assign::=", "Range"):
                continue
            # The names come first, with commas between them.
            for leaf in range(node + 1, len(tree.labels)):
                if tree.labels[leaf] != "Name":
                    break
                yield leaf
                if not _COMMA.match(method.source, tree.spans[leaf][1]):
                    break

    def may_name_method(self, method: Method, leaf: int) -> bool:
        tree = method.tree
        parent = tree.labels[tree.parents[leaf]]
        if tree.is_member_name(leaf):
            return True
        if tree.labels[leaf] == "Type":  # The grammar takes `Map[K, V](x)` for a conversion.
            above = tree.labels[max(tree.parents[tree.parents[leaf]], 0)]
            is_called = parent == "Generic" and above in ("TypeConversion", "TypeInstantiation")
            if not (is_called or parent == "TypeInstantiation") or not tree.is_first_child(leaf):
                return False
        elif tree.labels[leaf] != "Name" or (
            parent in ("Pair", "Member") and tree.is_first_child(leaf)
        ):
            return False
        return self.may_be_function(method, tree.texts[leaf])

    def is_self_call(self, method: Method, leaf: int, children: list[list[int]]) -> bool:
        tree = method.tree
        if not tree.is_member_name(leaf):
            return self.may_name_method(method, leaf)
        receiver = children[tree.parents[leaf]][0]
        if tree.labels[receiver].startswith("Unary") and children[receiver]:  # `(*Tree).Walk`
            receiver = children[receiver][0]
        # A method's tree starts with `Method`, `Params`, `Param` and the receiver.
        own = (method.owner, *tree.texts[3:4]) if method.is_member else ()
        return bool(tree.texts[receiver]) and tree.texts[receiver] in own


def _has_generated_line(text: str) -> bool:
    """Go has one fixed form of words for it."""
    return bool(_GENERATED.search(_PACKAGE.split(text, maxsplit=1)[0]))


def _from_parameters(method: Method, children: list[list[int]]) -> list[int]:
    """The list of parameters, and the result and the body where the function has them."""
    labels = method.tree.labels
    return [
        node for node in children[0] if node > method.name_leaf and labels[node] != "TypeParameter"
    ]
