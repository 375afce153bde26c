"""Python, over tree-sitter."""

import contextlib
import io
import re
import tokenize

import tree_sitter_python
from tree_sitter import Node

from code2seq_tf.errors import UsageError
from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.languages.base import Language, text_of, type_name
from code2seq_tf.extraction.tree import Method, Scope
from code2seq_tf.support import encodings

_SECTION = re.compile(r"\n\s*(?:\n|>>>|[:@]\w+[^\n]*:|(?:Args|Returns|Raises|Yields):)")
_ATTRIBUTE = re.compile(r"\bself\.(\w+)\s*(?::[^=\n]+)?=(?!=)")
_ROLE = re.compile(r"(?::\w+)+:`([^`<]*)(?:<[^`>]*>)?`")


class Python(Language):
    name = "python"
    grammar = tree_sitter_python.language
    join_name = staticmethod(subtokens.snake_case)
    methods = ("function_definition",)
    classes = frozenset({"class_definition"})
    words = {"identifier": "Name", "true": "Bool", "false": "Bool"}
    strings = frozenset({"string"})
    numbers = frozenset({"integer", "float"})
    dropped = frozenset(
        {"comment", "line_continuation", "keyword_separator", "positional_separator"}
    )
    spliced = frozenset(
        """argument_list parenthesized_expression expression_statement with_clause with_item
        as_pattern_target concatenated_string lambda_parameters""".split()
    )
    operators = frozenset(
        [f"{kind}_operator" for kind in ("binary", "unary", "boolean", "comparison")]
        + ["augmented_assignment"]
    )
    labels = {
        "function_definition": "Method",
        "attribute": "Field",
        "subscript": "Index",
        "assignment": "Assign",
        "augmented_assignment": "Assign",
        "parameters": "Params",
        "keyword_argument": "Keyword",
        "default_parameter": "Default",
        "comparison_operator": "Compare",
    }
    fixed_header = re.compile(r"@(?:\w+\.)*(?:override|fixture|setter|deleter|getter)\b")
    fixed_name = re.compile(
        r"__\w+__|test.*|(?:setUp|tearDown|asyncSetUp|asyncTearDown)\w*|main|run|visit_\w+"
        r"|do_\w+|pytest_\w+"
    )
    override_header = re.compile(r"@(?:\w+\.)*override\b")
    test_header = re.compile(r"@pytest\.")

    def stated_encoding(self, data: bytes) -> str | None:
        """That of a coding line, where Python knows the encoding that it names."""
        with contextlib.suppress(SyntaxError, UsageError):
            return encodings.checked(tokenize.detect_encoding(io.BytesIO(data).readline)[0])
        return None

    def declaration(self, method: Node) -> Node:
        parent = method.parent
        return parent if parent is not None and parent.type == "decorated_definition" else method

    def comment_node(self, method: Node) -> Node | None:
        body = method.child_by_field_name("body")
        statements = body.named_children if body else []
        first = next((node for node in statements if node.type != "comment"), None)
        if first is not None and first.type == "expression_statement":
            first = first.named_children[0] if first.named_child_count == 1 else None
        return first if first and first.type in ("string", "concatenated_string") else None

    def comment(self, method: Node) -> str:
        node = self.comment_node(method)
        if node is None:
            return ""
        strings = [node] if node.type == "string" else node.named_children
        parts = (part for string in strings for part in string.named_children)
        return "".join(text_of(part) for part in parts if part.type == "string_content")

    def plain_text(self, comment: str) -> str:
        comment = comment.replace("\\\n", "").replace("\\n", "\n")
        summary = _SECTION.split("\n" + comment.strip(), maxsplit=1)[0]
        summary = _ROLE.sub(lambda match: match[1].split(".")[-1].strip("~! "), summary)
        return re.sub(r"\*{1,2}(\w[^*]*)\*{1,2}", r"\1", summary).replace("`", "")

    def scope(self, node: Node) -> Scope:
        bases = node.child_by_field_name("superclasses")
        listed = bases.named_children if bases else []
        names = [type_name(base) for base in listed if base.type != "keyword_argument"]
        return Scope(names, dict.fromkeys(_ATTRIBUTE.findall(text_of(node)), ""))

    def is_self_call(self, method: Method, leaf: int, children: list[list[int]]) -> bool:
        tree = method.tree
        parent = tree.parents[leaf]
        siblings = children[parent]
        if tree.labels[parent] == "Field" and siblings[0] != leaf:
            return tree.texts[siblings[0]] in ("self", "cls", method.owner or None)
        if tree.labels[parent] == "Field" and tree.labels[tree.parents[parent]] == "Decorator":
            return True  # @name.setter
        # Inside a class, a bare name is a global function, not the method.
        is_bound = any(
            tree.labels[part] == "Params" and tree.texts[children[part][0]] in ("self", "cls")
            for part in children[0]
            if children[part]
        )
        return not is_bound and tree.labels[parent] == "Call" and siblings[0] == leaf
