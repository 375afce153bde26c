"""JavaScript with JSX, over tree-sitter. The tables also hold TypeScript's kinds of node."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import tree_sitter_javascript
import tree_sitter_typescript
from tree_sitter import Node

from code2seq_tf.errors import InputError
from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.languages import javadoc
from code2seq_tf.extraction.languages.base import (
    BUILD_FOLDERS,
    C_COMMENT,
    C_STRING,
    Language,
    Place,
    Reading,
    blank,
    blank_bytes,
    comments_before,
    text_of,
    type_name,
    underscores,
)
from code2seq_tf.extraction.tree import Method, Scope, Tree

_DECLARED = ("function_declaration", "generator_function_declaration", "method_definition")
_EXPRESSIONS = ("arrow_function", "function_expression", "generator_function")
# The kinds that bind a function to a name, each with the field of that name.
_BINDERS = {
    "variable_declarator": "name",
    "assignment_expression": "left",
    "pair": "key",
    "field_definition": "property",
    "public_field_definition": "name",
}
_NAMES = ("identifier", "property_identifier", "private_property_identifier")
# These leave a function what it is: brackets, casts, and calls of the names below.
_CASTS = frozenset(
    """parenthesized_expression as_expression satisfies_expression non_null_expression
    type_assertion""".split()
)
# A call may also give the result of its function, as `map` does, and only its name tells which.
_WRAPPER = re.compile(
    r"_?(?:memo|forwardRef|observer|action|cache|once|curry|asyncHandler|catchAsync|fn(?:Untraced)?"
    r"|use\w*(?:Callback|Event|Fn)|(?:use)?(?:[dD]ebounce|[tT]hrottle)\w*|memoize\w*"
    r"|(?:with|wrap)(?:[A-Z]\w*)?|(?:define|create)\w*Handler)"
)
_CLASS_START = b"(class {"
# Flow's words for a function.
_FLOW_FUNCTION = re.compile(rb"\b(?:component(?= [A-Z]\w*[(<])|export (?:default )?hook(?= use))")
# The marks that only Flow's types have: `List<>`, `{a: A, ...}`, `{| a: A |}`, `+a: A`, `?A`,
# and the parameters in `A: component(a: B)`.
_FLOW_MARKS = re.compile(
    rb"(?m)(?<=\w)<>|\.\.\.(?=,?\s*\})|(?<=\{)\||\|(?=\})|^ +\+(?=\w+\??:)"
    rb"|(?<=[:<,|=>]) ?\?(?=[\w$({\[])"
    rb"|(?<=[:s] component)(?:<[^()\n]{0,200}>)?\((?=[\s.]*\w+\??:)(?:[^()]|\([^()]*\))*\)"
)
_FLOW_DECLARATION = re.compile(
    rb"(?m)^(?:export )?(?:(?:opaque )?type|declare|interface) \w.*(?:\n+[ \t)\]}>|].*)*"
)
# A doc comment stands before the outermost of these.
_STATEMENTS = frozenset(
    {"lexical_declaration", "variable_declaration", "export_statement", "expression_statement"}
)
_FUNCTION_LABELS = ("Lambda", "Function")
_MODIFIER = re.compile(r"\b(?:public|protected|private|static|async|get|set)(?=[\s*])")
_ASYNC_VALUE = re.compile(rb"\s*[=:]\s*(?:[\w.]*\(\s*)*async\b")
_OWN_NAME = re.compile(rb"\s*[=:]\s*(?:async\s+)?function[\s*]+([^\s(<]+)")
_ASSIGNED_FIELD = re.compile(r"\bthis\.(#?[\w$]+)\s*=(?!=)")
_ARROW_UNDER_KEY = re.compile(rb"\s*:\s*(?:async\s*)?(?:\w+|\([^()]*\))\s*=>")
_TEST_FILE = re.compile(r"\.(?:test|spec)\.[cm]?[jt]sx?$")
_SPEC_FILE = re.compile(r"[a-z]Spec\.[cm]?[jt]sx?$")
_TEST_SUITE = re.compile(r"""^(?:describe|suite)\(\s*["'`]""", re.MULTILINE)
_SOURCE_MAP = re.compile(r"(?m)^//[#@] sourceMappingURL=\S*\s*\Z")
# A file is minified when most of these marks of code are on lines that are long and hold many.
_CODE_MARK = re.compile(r"\b(?:function|return|this|var|let|const)\b|=>")
_LONG_LINE, _MANY_MARKS = 500, 10


class JavaScript(Language):
    name = "javascript"
    title = "JavaScript"
    aliases = frozenset({"js", "jsx", "javascriptreact"})
    keywords = frozenset(
        """arguments await break case catch class const continue debugger default delete do else
        enum eval export extends false finally for function if implements import in instanceof
        interface let new null package private protected public return static super switch this
        throw true try typeof var void while with yield""".split()
    )
    sample = "function f(path) {\n  return JSON.parse(fs.readFileSync(path));\n}\n"
    grammar = tree_sitter_javascript.language
    join_name = staticmethod(subtokens.camel_case)
    methods = _DECLARED + _EXPRESSIONS
    classes = frozenset({"class_declaration", "class"})
    other_scopes = frozenset({"object", *methods})
    words = {
        "identifier": "Name",
        "shorthand_property_identifier": "Name",
        "shorthand_property_identifier_pattern": "Name",
        "property_identifier": "Key",
        "private_property_identifier": "Key",
        "statement_identifier": "Label",
        "type_identifier": "Type",
        "predefined_type": "Prim",
        "string_fragment": "Str",
        "jsx_text": "Str",
        "true": "Bool",
        "false": "Bool",
    }
    strings = frozenset({"string", "regex"})
    numbers = frozenset({"number"})
    dropped = frozenset(
        """comment html_comment hash_bang_line empty_statement escape_sequence optional_chain
        jsx_closing_element html_character_reference accessibility_modifier
        override_modifier""".split()
    )
    spliced = frozenset(
        """arguments parenthesized_expression expression_statement template_substitution
        jsx_expression jsx_opening_element switch_body class_heritage type_arguments
        type_parameters parenthesized_type non_null_expression""".split()
    )
    operators = frozenset(
        f"{kind}_expression" for kind in ("binary", "unary", "update", "augmented_assignment")
    )
    labels = {
        **dict.fromkeys(_DECLARED, "Method"),
        "arrow_function": "Lambda",
        "function_expression": "Function",
        "generator_function": "Function",
        "member_expression": "Field",
        "subscript_expression": "Index",
        "assignment_expression": "Assign",
        "augmented_assignment_expression": "Assign",
        "formal_parameters": "Params",
        "required_parameter": "Param",
        "optional_parameter": "Param",
        "assignment_pattern": "Default",
        "object_assignment_pattern": "Default",
        "statement_block": "Block",
        "lexical_declaration": "Local",
        "variable_declaration": "Local",
        "variable_declarator": "Var",
        "field_definition": "Member",
        "public_field_definition": "Member",
        "class_body": "Body",
        "template_string": "Template",
        "jsx_element": "Element",
        "jsx_self_closing_element": "Element",
        "jsx_attribute": "Attribute",
        "type_annotation": "Typed",
        "generic_type": "Generic",
    }
    fixed_header = override_header = re.compile(r"\boverride\s")
    fixed_name = re.compile(
        r"main|toString|toJSON|valueOf|render|then|next|(?:should)?[cC]omponent(?:Did|Will|Update)\w*"
        r"|getDerivedStateFrom\w+|ng(?:On|After|Do)\w+|\w*[cC]onnectedCallback"
    )
    role_name = re.compile(
        r"main|constructor|prototype|toString|toJSON|valueOf|hasOwnProperty|then"
        r"|ng(?:On|After|Do)\w+"
    )
    test_header = re.compile(r"@[Tt]est\b")
    own_objects = frozenset({"self", "that", "_this"})
    has_constructor_functions = has_optional_types = True
    not_code = re.compile(C_COMMENT + rb"|`(?:[^`\\]|\\.)*`|" + C_STRING, re.DOTALL)
    declares = re.compile(
        rb"(?m)(?:\b(?:function[\s*]+|hook (?=use))(?=[\w$]+\s*[(<](?![^{;\n]{0,500};))"
        rb"|\b(?:const|let|var)\s+(?=[\w$]+\s*=\s*(?:async\s*)?"
        rb"(?:function\s*\(|(?:[\w$]+|\([^()]*\))\s*(?::[^=;\n]+)?=>))"
        rb"|^[ \t]*(?:(?:public|protected|private|static|override|async|get|set)[ \t]+)*"
        rb"(?!(?:if|for|while|switch|catch|with|function|return|constructor)\b)"
        rb"(?=#?[\w$]+(?:<[^()\n]*>)?\([^();]*\)\s*(?::[^=;{\n]+)?\{))"
        rb"(?P<name>#?[\w$]+)"
    )

    def name_like(self, words: list[str], present: str) -> str:
        """A capital marks a component or a constructor, and `#` a private member."""
        if present[:1].isupper():
            return subtokens.pascal_case(words)
        return ("#" if present.startswith("#") else "") + self.join_name(words)

    def spell(self, words: list[str], method: Method) -> str:
        return underscores(method.name) + self.name_like(words, method.name.lstrip("_"))

    def is_reserved(self, name: str, method: Method) -> bool:
        """A member may have any name, as a map's `delete` does."""
        return name in self.keywords and not method.is_member

    def is_test_file(self, file: str) -> bool:
        return super().is_test_file(file) or bool(_TEST_FILE.search(file))

    def is_test_code(self, file: str, source: str, folders: Iterable[str]) -> bool:
        is_suite = _SPEC_FILE.search(file) or _TEST_SUITE.search(source)
        return bool(is_suite) or super().is_test_code(file, source, folders)

    def build_folder(self, route: Sequence[str], data: bytes, path: Path | None) -> str | None:
        """A file names no package to ask. But outside `dist`, compilers write plain JavaScript, and
        not among the sources. `bin` holds a package's own commands."""
        if "dist" in route[:-1]:
            return "dist"
        is_src_named = path is not None and path.absolute().parents[len(route) - 1].name == "src"
        if is_src_named or not route[-1].endswith("js"):
            return None
        above = itertools.takewhile(lambda folder: folder != "src", route[:-1])
        return min((BUILD_FOLDERS - {"bin"}).intersection(above), default=None)

    def is_generated(self, text: str) -> bool:
        return super().is_generated(text) or bool(_SOURCE_MAP.search(text))

    def check_written_by_hand(self, text: str) -> None:
        if self.is_generated(text):
            raise InputError("generated", "left out, as a comment in it shows that a tool wrote it")
        if max(map(len, text.split("\n"))) > _LONG_LINE:
            lines = self.code_of(text.encode("utf-8", "replace")).decode("latin-1").split("\n")
            sizes = [(len(line), len(_CODE_MARK.findall(line))) for line in lines]
            dense = sum(marks for size, marks in sizes if size > _LONG_LINE and marks > _MANY_MARKS)
            if 2 * dense > sum(marks for _, marks in sizes):
                raise InputError("minified", "left out, as it is minified")

    def dialects(self, source: bytes) -> Iterator[Reading]:
        """Flow's types are mostly TypeScript's. No method needs the declarations of types."""
        plain = bytearray(source)
        for match in _FLOW_DECLARATION.finditer(self.code_of(source)):
            if not self.declares.search(match[0]):
                start, end = match.start(), match.start() + len(match[0].rstrip())
                plain[start:end] = blank_bytes(source[start:end])
        typed = _FLOW_MARKS.sub(blank, bytes(plain))
        typed = _FLOW_FUNCTION.sub(lambda match: b"function".ljust(len(match[0])), typed)
        yield Reading(typed, grammar=tree_sitter_typescript.language_tsx)

    def as_members(self, root: Node, readings: Iterable[Reading]) -> Iterator[Reading]:
        """A method without its class is an error, or else a call and then a block."""
        kinds = {part.type for part in root.children}
        is_module = "import_statement" in kinds or "export_statement" in kinds
        if (root.has_error or "statement_block" in kinds) and not is_module:
            for one in readings:
                members = _CLASS_START + one.source + b"\n})"
                yield one._replace(source=members, lead=len(_CLASS_START))

    def is_constructor(self, member: Node) -> bool:
        return text_of(member.child_by_field_name("name")) == "constructor"

    def name_node(self, method: Node) -> Node | None:
        name = _bound_name(_value(method)) or method.child_by_field_name("name")
        if name is None or name.type not in _NAMES or text_of(name) == "constructor":
            return None
        return name

    def declaration(self, method: Node) -> Node:
        value = _value(method)
        return (value.parent if _bound_name(value) else None) or method

    def parts(self, method: Node, declaration: Node) -> list[Node]:
        """A function that is bound to a name gets the tree of one that is declared with it."""
        name = _bound_name(_value(method))
        if name is None:
            return method.named_children
        inner_name = method.child_by_field_name("name")
        return [name, *(part for part in method.named_children if part != inner_name)]

    def is_member(self, place: Place) -> bool:
        name = self.name_node(place.node)
        return name is not None and name.type != "identifier"

    def owner(self, place: Place) -> Node | None:
        if target := _assigned_object(place.node):
            return target
        if place.holder and place.holder.type == "object":
            return _bound_name(place.holder)
        outer = place.outer_class
        return (outer.child_by_field_name("name") or _bound_name(outer)) if outer else None

    def scope_around(self, place: Place, known: dict[int | str, Scope]) -> Scope:
        if target := _assigned_object(place.node):
            return known.setdefault(text_of(target), Scope())
        return super().scope_around(place, known)

    def scope(self, node: Node) -> Scope:
        scope = Scope()
        if node.type not in self.classes:
            return scope
        for heritage in (part for part in node.named_children if part.type == "class_heritage"):
            for part in heritage.named_children:
                listed = part.named_children if part.type.endswith("_clause") else [part]
                scope.supertypes += filter(None, map(type_name, listed))
        body = node.child_by_field_name("body")
        for member in body.named_children if body else []:
            if member.type.endswith("field_definition"):
                _add_field(scope, member, _BINDERS[member.type])
            elif text_of(member.child_by_field_name("name")) == "constructor":
                parameters = member.child_by_field_name("parameters")
                for parameter in parameters.named_children if parameters else []:
                    _add_field(scope, parameter, "pattern")  # as in `private size: number`
                for name in _ASSIGNED_FIELD.findall(text_of(member)):
                    scope.fields.setdefault(name, "")
        return scope

    def comment(self, method: Node) -> str:
        node = self.declaration(method)
        while (parent := node.parent) and parent.type in _STATEMENTS:
            if parent.type != "export_statement" and parent.named_child(0) != node:
                break  # The comment is about the first name that the statement declares.
            node = parent
        while (before := node.prev_named_sibling) and before.type == "decorator":
            node = before
        blocks = [text for text in map(text_of, comments_before(node)) if text.startswith("/*")]
        return blocks[-1] if blocks and blocks[-1].startswith("/**") else ""

    def plain_text(self, comment: str) -> str:
        text = javadoc.summary(re.sub(r"@(?:description|desc|summary)\b", "", comment))
        paragraph = re.split(r"\n\s*\n", text.strip(), maxsplit=1)[0]
        return re.sub(r"\[([^\[\]]*)\]\([^()]*\)", r"\1", paragraph).replace("`", "")

    def is_option(self, method: Method) -> bool:
        return bool(_after_name(method, _ARROW_UNDER_KEY))

    def modifiers(self, method: Method) -> list[str]:
        found = _MODIFIER.findall(method.header)
        return [*found, "async"] if _after_name(method, _ASYNC_VALUE) else found

    def result(self, method: Method, children: list[list[int]]) -> int | None:
        return next((node for node in children[0] if method.tree.labels[node] == "Typed"), None)

    def parameters(self, method: Method, children: list[list[int]]) -> list[int]:
        lists = (children[node] for node in children[0] if method.tree.labels[node] == "Params")
        return next(lists, children[0][1:-1])  # `x => x` has no list

    def bindings(self, method: Method) -> Iterator[int]:
        tree = method.tree
        children, pending = tree.children(), list[int]()
        for node, label in enumerate(tree.labels):
            if label == "Params":
                pending += children[node]
            elif label in ("Var", "Catch", "ForIn", "Lambda"):
                pending += children[node][:1]
        if children and len(children[0]) == 3:  # `f = x => x`
            pending.append(children[0][1])
        while pending:
            node = pending.pop()
            label = tree.labels[node]
            if label in ("ObjectPattern", "ArrayPattern", "RestPattern", "PairPattern", "Param"):
                pending += children[node][:1] if label == "Param" else children[node]
            elif label == "Default":
                pending += children[node][:1]
            elif label == "Name" and not self.is_declaration(tree, node):
                yield node

    def is_declaration(self, tree: Tree, leaf: int) -> bool:
        parent = tree.parents[leaf]
        if parent == 0 or not tree.is_first_child(leaf):
            return False
        if tree.labels[parent] in ("Method", "Function"):
            return True
        is_bound = tree.labels[parent] in ("Var", "Assign", "Pair", "Member")
        return is_bound and any(
            tree.labels[node] in _FUNCTION_LABELS and tree.parents[node] == parent
            for node in range(leaf + 1, min(leaf + 12, len(tree.labels)))  # past a type
        )

    def may_name_method(self, method: Method, leaf: int) -> bool:
        tree = method.tree
        if tree.is_member_name(leaf) or self.is_declaration(tree, leaf):
            return True
        if tree.labels[leaf] != "Name":
            return False
        name = tree.texts[leaf]
        if name == method.name and (inner := _after_name(method, _OWN_NAME)):
            return inner[1] == name.encode() or self.may_be_function(method, name)
        return self.may_be_function(method, name)

    def is_self_call(self, method: Method, leaf: int, children: list[list[int]]) -> bool:
        tree = method.tree
        if not tree.is_member_name(leaf):
            return not self.is_declaration(tree, leaf) and self.may_name_method(method, leaf)
        receiver = children[tree.parents[leaf]][0]
        if tree.labels[receiver] == "Field":
            first, last = children[receiver][0], children[receiver][-1]
            receiver = first if tree.texts[last] in ("prototype", "constructor") else last
        name = tree.texts[receiver]
        return (
            tree.labels[receiver] == "This"
            or name in self.own_objects
            or name == (method.owner or None)
        )

    def is_field(self, method: Method, leaf: int, children: list[list[int]]) -> bool:
        tree = method.tree
        return tree.is_member_name(leaf) and tree.labels[tree.parents[leaf] + 1] == "This"


def _value(function: Node) -> Node:
    """A function without a name of its own, with all that wraps it."""
    if function.type not in _EXPRESSIONS or function.child_by_field_name("name"):
        return function
    node = function
    while parent := node.parent:
        if parent.type in _CASTS:
            node = parent
        elif parent.type == "arguments" and (call := parent.parent) and _wraps(call, node):
            node = call
        else:
            break
    return node


def _wraps(call: Node, argument: Node) -> bool:
    """Whether a call gives a function that does what this argument does."""
    callee, arguments = call.child_by_field_name("function"), call.child_by_field_name("arguments")
    if callee is None or arguments is None:
        return False
    values = (part for part in arguments.named_children if part.type not in ("comment", "string"))
    if callee.type == "call_expression":  # as in `withTheme(dark)(f)`
        callee = callee.child_by_field_name("function") or callee
    name = text_of(callee.child_by_field_name("property") or callee)
    return next(values, None) == argument and bool(_WRAPPER.fullmatch(name))


def _bound_name(value: Node) -> Node | None:
    """The `f` of `const f = value`, `a.f = value`, `{f: value}` or the class field `f = value`."""
    binder = value.parent
    if binder is None or binder.type not in _BINDERS:
        return None
    name = binder.child_by_field_name(_BINDERS[binder.type])
    if name is not None and name.type == "member_expression":
        if text_of(name) in ("module.exports", "exports.default"):
            return None
        name = name.child_by_field_name("property")
    return name if name is not None and name.type in _NAMES else None


def _assigned_object(function: Node) -> Node | None:
    """The `A` of `A.f = function` or of `A.prototype.f = function`."""
    value = _value(function)
    binder = value.parent if _bound_name(value) else None
    target = binder.child_by_field_name("left") if binder else None
    target = target.child_by_field_name("object") if target else None
    if target and text_of(target.child_by_field_name("property")) == "prototype":
        target = target.child_by_field_name("object")
    if target and target.type == "member_expression":
        target = target.child_by_field_name("property")
    return target if target and target.type in _NAMES else None


def _after_name(method: Method, pattern: re.Pattern[bytes]) -> re.Match[bytes] | None:
    if method.name_leaf < 0:
        return None
    return pattern.match(method.source, method.tree.spans[method.name_leaf][1])


def _add_field(scope: Scope, declaration: Node, name_field: str) -> None:
    if name := declaration.child_by_field_name(name_field):
        kind = type_name(declaration.child_by_field_name("type"))
        scope.fields[text_of(name)] = kind.lstrip(": ")
