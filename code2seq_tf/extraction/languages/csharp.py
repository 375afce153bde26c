"""C#, over tree-sitter."""

import html
import re
from collections.abc import Iterator

import tree_sitter_c_sharp
from tree_sitter import Node

from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.languages.base import Language, Reading, blank, text_of, type_name
from code2seq_tf.extraction.tree import Method, Scope

_REFERENCE = re.compile(r"""<\w+\s+(?:cref|name|langword)\s*=\s*["']([^"'({`]*)[^<>]*/>""")
_DIRECTIVE = re.compile(rb"(?m)^[ \t]*#[ \t]*(if|elif|else|endif)\b.*")


class CSharp(Language):
    name = "csharp"
    grammar = tree_sitter_c_sharp.language
    join_name = staticmethod(subtokens.pascal_case)
    methods = ("method_declaration", "local_function_statement")
    classes = frozenset(
        f"{kind}_declaration" for kind in ("class", "interface", "struct", "record")
    )
    words = {
        "identifier": "Name",
        "implicit_parameter": "Name",
        "predefined_type": "Prim",
        "implicit_type": "Prim",
        "boolean_literal": "Bool",
        "string_content": "Str",
    }
    strings = frozenset(
        f"{kind}_literal" for kind in ("string", "verbatim_string", "raw_string", "character")
    )
    numbers = frozenset({"integer_literal", "real_literal"})
    dropped = frozenset(
        """comment documentation_comment modifier empty_statement escape_sequence
        interpolation_start interpolation_brace interpolation_quote raw_string_start
        raw_string_end preproc_if preproc_else preproc_endif preproc_region preproc_endregion
        preproc_pragma preproc_line preproc_nullable preproc_define preproc_undef preproc_error
        preproc_warning preproc_invalid""".split()
    )
    spliced = frozenset(
        """parameter_list argument_list bracketed_argument_list argument attribute_list
        attribute_argument_list attribute_argument type_argument_list type_parameter_list
        parenthesized_expression expression_statement global_statement switch_body
        local_declaration_statement array_rank_specifier interpolation""".split()
    )
    operators = frozenset(
        f"{kind}_expression" for kind in ("binary", "prefix_unary", "postfix_unary", "assignment")
    )
    labels = {
        "method_declaration": "Method",
        "local_function_statement": "Method",
        "invocation_expression": "Call",
        "member_access_expression": "Field",
        "element_access_expression": "Index",
        "assignment_expression": "Assign",
        "parameter": "Param",
        "variable_declaration": "Local",
        "variable_declarator": "Var",
        "object_creation_expression": "New",
        "attribute": "Annot",
        "generic_name": "Generic",
        "arrow_expression_clause": "Arrow",
        "declaration_list": "Body",
    }
    fixed_header = re.compile(
        r"\boverride\b|\.\s*$|[\[,]\s*(?:\w+\.)*(?:\w*Test\w*|Fact|Theory|\w*SetUp|\w*TearDown)\b"
    )
    fixed_name = re.compile(
        r"Test.*|Main|ToString|Equals|GetHashCode|Dispose(?:Async)?|GetEnumerator|CompareTo"
        r"|Compare|Clone|MoveNext|Deconstruct|InitializeComponent|GetObjectData"
    )
    override_header = re.compile(r"\boverride\b|\.\s*$")
    test_header = re.compile(r"[\[,]\s*(?:\w+\.)*(?:\w*Test\w*|Fact|Theory)\b")

    def readings(self, source: bytes) -> Iterator[Reading]:
        """All branches of each `#if`; or, where they are not code side by side, the first."""
        yield Reading(_DIRECTIVE.sub(blank, source))
        lines, unread = source.split(b"\n"), 0
        past_first: list[bool] = []
        for number, line in enumerate(lines):
            directive = _DIRECTIVE.match(line)
            if directive or any(past_first):
                lines[number] = b" " * len(line)
                unread = unread or (0 if directive else number + 1)
            if directive and directive[1] == b"if":
                past_first.append(False)
            elif directive and past_first:
                past_first[-1:] = [] if directive[1] == b"endif" else [True]
        if unread:
            yield Reading(b"\n".join(lines), unread)

    def comment(self, method: Node) -> str:
        lines: list[str] = []
        before = self._before(method)
        while before is not None and before.type.endswith("comment"):
            if (line := text_of(before)).startswith(("///", "/**")):
                lines.insert(0, line)
            before = before.prev_named_sibling
        return "\n".join(lines)

    @staticmethod
    def _before(method: Node) -> Node | None:
        loose = method.parent is not None and method.parent.type == "global_statement"
        return (method.parent if loose and method.parent else method).prev_named_sibling

    def plain_text(self, comment: str) -> str:
        body = re.sub(r"(?m)^\s*(?:///|/\*\*|\*(?!/))", "", comment)
        summary = re.search(r"<summary>(.*?)</summary>", body, re.DOTALL)
        if not summary:
            return ""
        words = _REFERENCE.sub(lambda match: re.split(r"[.:]", match[1])[-1], summary[1])
        return html.unescape(re.sub(r"</?[a-zA-Z][^<>]*>", "", re.sub("</?para>", " ", words)))

    def scope(self, node: Node) -> Scope:
        scope = Scope()
        for part in node.named_children:
            if part.type == "base_list":
                scope.supertypes += filter(None, map(type_name, part.named_children))
        body = node.child_by_field_name("body")
        for member in body.named_children if body else []:
            if member.type == "property_declaration":
                name = text_of(member.child_by_field_name("name"))
                scope.fields[name] = type_name(member.child_by_field_name("type"))
            elif member.type == "field_declaration" and member.named_children:
                declaration = member.named_children[-1]
                kind = type_name(declaration.child_by_field_name("type"))
                for variable in declaration.named_children[1:]:
                    scope.fields[text_of(variable.child_by_field_name("name"))] = kind
        return scope

    def is_self_call(self, method: Method, leaf: int, children: list[list[int]]) -> bool:
        tree = method.tree
        node, parent = leaf, tree.parents[leaf]
        if tree.labels[parent] == "Generic":
            node, parent = parent, tree.parents[parent]
        if tree.labels[parent] == "Field" and children[parent][-1] == node:
            # `this` is no node in this grammar, so `this.F` is a field access with one child.
            receivers = children[parent][:-1]
            if receivers and tree.texts[receivers[0]] != (method.owner or None):
                return False
            if not receivers and tree.spans[node][0] - tree.spans[parent][0] != len("this."):
                return False
            node, parent = parent, tree.parents[parent]
        if tree.labels[parent] != "Call":
            return False
        # With optional parameters, an argument count cannot tell an overload from the method.
        callee = children[parent][0]
        return callee == node or tree.texts[callee] == "nameof"
