"""Java, over tree-sitter."""

import re
from bisect import bisect_left
from collections.abc import Iterator

import tree_sitter_java
from tree_sitter import Node

from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.languages import java_original, javadoc
from code2seq_tf.extraction.languages.base import (
    C_COMMENT,
    C_STRING,
    Language,
    Reading,
    blank,
    comments_before,
    overwrite,
    text_of,
    type_name,
)
from code2seq_tf.extraction.tree import Method, Parsed, Scope

# Valid Java that the grammar refuses: a qualified record pattern, annotated varargs, and some
# uses of a variable called `when`.
_WHEN = re.compile(rb"\bwhen\b(?=\s*[=;.,:)\[]|\s*!=)")
_UNDERSCORE = re.compile(rb"(?<![\w$\x80-\xff])_(?![\w$\x80-\xff])")
_RECORD_PATTERN = re.compile(rb"\b(?:instanceof|case)\s+(?:\w+\.)*\w+\s*\([^;{:&|?=]*")
_QUALIFIER = re.compile(rb"\b(?:[\w$]+\.){1,20}(?=[A-Z][\w$]*\s*\()")
_VARARGS_ANNOTATION = re.compile(rb"(?:@[\w.]+\s*){1,9}(?=\.\.\.)")
_LONG_ESCAPE = re.compile(rb"(?<=\\u)u+(?=[0-9a-fA-F]{4})")
_PATTERNS = re.compile(
    rb"\b(?:case\b|instanceof\s+[\w.<>?, ]{1,200}\()(?:(?!->|\bwhen\b)[^;{:&|=]){1,1000}"
)
_PATTERN_MODIFIER = re.compile(rb"\bfinal\b|@[\w.]+")
_UNNAMED_TYPES = re.compile(rb"case(?:\s+[\w.]+\s+_\s*,)+\s*[\w.]+\s+_\s*")
_SAMPLE = """boolean f(List<String> names, String wanted) {
    for (String name : names) {
        if (name.equalsIgnoreCase(wanted)) {
            return true;
        }
    }
    return false;
}
"""


def _mend_patterns(source: bytearray, code: bytes, start: int, end: int) -> None:
    """The grammar knows no modifier in a pattern, and only one pattern after `case`."""
    for modifier in _PATTERN_MODIFIER.finditer(code, start, end):
        overwrite(source, modifier)
    patterns = code[start:end]
    if _UNNAMED_TYPES.fullmatch(patterns):  # the types alone read as a list of constants
        source[start:end] = re.sub(rb"\b_\b", b" ", patterns)
    elif patterns.startswith(b"case") and re.search(rb"\b_\b|\)\s*,", patterns):
        depth = 0
        for mark in re.finditer(rb"[(<]|[)>]|,", patterns):
            if mark[0] != b",":
                depth += 1 if mark[0] in b"(<" else -1
            elif depth == 0:
                source[start + mark.start() : end] = b" " * (len(patterns) - mark.start())
                break


class Java(Language):
    name = "java"
    title = "Java"
    keywords = frozenset(
        """abstract assert boolean break byte case catch char class const continue default do double
        else enum extends false final finally float for goto if implements import instanceof int
        interface long native new null package private protected public return short static
        strictfp super switch synchronized this throw throws transient true try void volatile while
        yield""".split()
    )
    sample = _SAMPLE
    grammar = tree_sitter_java.language
    join_name = staticmethod(subtokens.camel_case)
    methods = ("method_declaration",)
    classes = frozenset(f"{kind}_declaration" for kind in ("class", "interface", "enum", "record"))
    words = {
        "identifier": "Name",
        "scoped_identifier": "Name",
        "type_identifier": "Type",
        **dict.fromkeys(
            ("integral_type", "floating_point_type", "boolean_type", "void_type"), "Prim"
        ),
        "true": "Bool",
        "false": "Bool",
    }
    strings = frozenset({"string_literal", "character_literal"})
    numbers = frozenset(
        [f"{base}_integer_literal" for base in ("decimal", "hex", "octal", "binary")]
        + ["decimal_floating_point_literal", "hex_floating_point_literal"]
    )
    dropped = frozenset({"line_comment", "block_comment", "dimensions", "receiver_parameter"})
    spliced = frozenset(
        """modifiers formal_parameters inferred_parameters argument_list type_arguments
        annotation_argument_list type_parameters type_bound type_list superclass super_interfaces
        parenthesized_expression expression_statement dimensions_expr switch_block catch_type
        resource_specification enum_body_declarations""".split()
    )
    operators = frozenset(
        f"{kind}_expression" for kind in ("binary", "unary", "update", "assignment")
    )
    labels = {
        "method_declaration": "Method",
        "method_invocation": "Call",
        "method_reference": "Ref",
        "field_access": "Field",
        "field_declaration": "Member",
        "array_access": "Index",
        "assignment_expression": "Assign",
        "formal_parameter": "Param",
        "catch_formal_parameter": "Param",
        "spread_parameter": "Varargs",
        "local_variable_declaration": "Local",
        "variable_declarator": "Var",
        "object_creation_expression": "New",
        "array_creation_expression": "NewArray",
        "array_initializer": "Array",
        "element_value_array_initializer": "Array",
        "element_value_pair": "Pair",
        "marker_annotation": "Annot",
        "annotation": "Annot",
        "generic_type": "Generic",
        "scoped_type_identifier": "Scoped",
        "type_parameter": "TypeParam",
        "enhanced_for_statement": "Foreach",
        "try_with_resources_statement": "Try",
        "switch_block_statement_group": "Case",
        "switch_label": "Label",
        "class_body": "Body",
        "constructor_body": "Block",
        "class_literal": "ClassOf",
    }
    field_labels = {"method_invocation": ("name", "Callee")}
    fixed_header = re.compile(
        r"@(?:\w+\.)*(?:Override|\w*Test\w*|Before\w*|After\w*|Bean|Benchmark|Setup|TearDown"
        r"|Parameters|DataProvider|Json\w+|FXML)\b"
    )
    fixed_name = re.compile(
        r"test.*|setUp|tearDown|suite|main|toString|hashCode|equals|clone|finalize|compareTo"
        r"|compare|run|call|close|iterator|readObject|writeObject|readResolve|writeReplace"
        r"|readObjectNoData|readExternal|writeExternal|valueOf|premain|agentmain"
    )
    role_name = re.compile(
        r"(test).*|setUp|tearDown|suite|main|premain|agentmain|toString|hashCode|equals|clone"
        r"|finalize|getClass|notify|notifyAll|wait|readObject|writeObject|readResolve|writeReplace"
        r"|readObjectNoData"
    )
    override_header = re.compile(r"@(?:\w+\.)*Override\b")
    test_header = re.compile(r"@(?:\w+\.)*\w*Test\w*\b")
    other_scopes = frozenset({"object_creation_expression", "enum_constant"})
    constructors = frozenset({"constructor_declaration"})
    nameless = frozenset(
        {"lambda_expression", "compact_constructor_declaration", "static_initializer"}
    )
    has_overloads = has_bare_calls = enforces_privacy = True
    keeps_fields_apart = names_files_after_types = True
    mends = (  # newer Java, and rare old Java
        (re.compile(rb"\bimport\s+(module)\s+\w"), b""),
        (re.compile(rb"[;}]\s*(this|super)\s*\("), b"call"),  # after other statements
        (re.compile(rb"\\u+[0-9a-fA-F]{4}"), b"______"),  # in a name
        (re.compile(rb"(?<![\w.])0(?=_|\d+[fFdD]\b)"), b"1"),  # as in `0_7` and `09f`
    )
    not_code = re.compile(C_COMMENT + rb'|"""(?:[^\\]|\\.)*?"""|' + C_STRING, re.DOTALL)
    declares = re.compile(
        rb"(?:\b(?!(?:new|record|public|protected|private|else)\b)\w+|(?<!-)>|\])\s+"
        rb"(?!(?:if|for|while|switch|catch|try|synchronized)\b)(?P<name>[a-z_$\x80-\xff][\w$\x80-\xff]*)"
        rb"\s*\((?:[^(){};]|\([^();]*\))*\)[\s\[\]]*(?:throws\b[\w\s.,]+)?\{"
    )

    def parse_with(self, parser: str, text: str) -> Parsed | None:
        if parser == "original":
            return java_original.parse(text, self)
        if parser != "javalang":
            return None
        from code2seq_tf.extraction.languages import java_javalang  # it is slow to import

        return Parsed(java_javalang.methods(text))

    def readings(self, source: bytes) -> Iterator[Reading]:
        yield Reading(source)
        source = _RECORD_PATTERN.sub(lambda match: _QUALIFIER.sub(blank, match[0]), source)
        source = _WHEN.sub(b"When", _VARARGS_ANNOTATION.sub(blank, source))
        yield Reading(source)
        if names := list(_UNDERSCORE.finditer(self.code_of(source))):  # as up to Java 8
            renamed = bytearray(source)
            for name in names:
                overwrite(renamed, name, b"$")
            yield Reading(bytes(renamed))

    def mend(self, source: bytes) -> bytes:
        source = _LONG_ESCAPE.sub(lambda match: b"0" * len(match[0]), source)
        code, mended = self.code_of(source), bytearray(super().mend(source))
        for match in _PATTERNS.finditer(code):
            _mend_patterns(mended, code, *match.span())
        return bytes(mended)

    def comment(self, method: Node) -> str:
        blocks = [node for node in comments_before(method) if node.type == "block_comment"]
        comment = text_of(blocks[-1]) if blocks else ""
        return comment if comment.startswith("/**") else ""

    def plain_text(self, comment: str) -> str:
        return javadoc.summary(comment)

    def scope(self, node: Node) -> Scope:
        scope = Scope(is_anonymous=node.type in self.other_scopes)
        if node.type == "object_creation_expression":
            scope.supertypes.append(type_name(node.child_by_field_name("type")))
        for part in node.named_children:
            if part.type == "superclass":
                scope.supertypes += map(type_name, part.named_children)
            elif part.type in ("super_interfaces", "extends_interfaces"):
                for listed in part.named_children:
                    scope.supertypes += map(type_name, listed.named_children)
        body = node.child_by_field_name("body") or node.named_children[-1]
        members = list(body.named_children)
        if members and members[-1].type == "enum_body_declarations":
            members = members[-1].named_children
        for member in members:
            if member.type == "field_declaration":
                kind = type_name(member.child_by_field_name("type"))
                for variable in member.children_by_field_name("declarator"):
                    scope.fields[text_of(variable.child_by_field_name("name"))] = kind
        return scope

    def bindings(self, method: Method) -> Iterator[int]:
        tree = method.tree
        children = tree.children()
        for node, label in enumerate(tree.labels):
            if label in ("Param", "Var", "Foreach", "Resource"):
                yield from [part for part in children[node] if tree.labels[part] == "Name"][:1]

    def is_field(self, method: Method, leaf: int, children: list[list[int]]) -> bool:
        return method.tree.labels[leaf] == "Name"

    def may_name_method(self, method: Method, leaf: int) -> bool:
        tree = method.tree
        if tree.labels[leaf] == "Callee":
            return True
        parent = tree.parents[leaf]
        if tree.labels[parent] == "Ref":
            return leaf > parent + 1
        return tree.labels[parent] == "Method" and tree.labels[leaf] == "Name"

    def is_self_call(self, method: Method, leaf: int, children: list[list[int]]) -> bool:
        tree = method.tree
        parent = tree.parents[leaf]
        if tree.labels[leaf] != "Callee" and tree.labels[parent] != "Ref":
            return False
        siblings = children[parent]
        position = bisect_left(siblings, leaf)
        if position:
            receiver = siblings[0]
            if tree.labels[receiver] == "Field":  # Outer.this
                receiver = children[receiver][-1]
            if tree.labels[receiver] != "This" and tree.texts[receiver] != (method.owner or None):
                return False
        return position > 0 or tree.labels[leaf] == "Callee"

    def calls_overload(self, method: Method, leaf: int, children: list[list[int]]) -> bool:
        tree = method.tree
        if tree.labels[leaf] != "Callee":
            return False
        siblings = children[tree.parents[leaf]]
        arguments = len(siblings) - bisect_left(siblings, leaf) - 1
        kinds = [tree.labels[child] for child in children[0]]
        if "Varargs" in kinds:
            return arguments < kinds.count("Param")
        return arguments != kinds.count("Param")
