"""C#, over tree-sitter."""

import html
import re
from collections.abc import Iterator

import tree_sitter_c_sharp
from tree_sitter import Node

from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.languages.base import (
    C_COMMENT,
    C_STRING,
    Language,
    Reading,
    blank,
    comments_before,
    text_of,
    type_name,
)
from code2seq_tf.extraction.tree import Method, Scope, Tree

_REFERENCE = re.compile(r"""<\w+\s+(?:cref|name|langword)\s*=\s*["']([^"'({`]*)[^<>]*/>""")
_DIRECTIVE = re.compile(rb"(?m)^[ \t]*#[ \t]*(if|elif|else|endif)\b.*")
# The parents under which a name is a value and not a type. A method can be one, as a delegate.
_HOLD_VALUES = frozenset(
    """Call Return Arrow Yield Conditional Binary PrefixUnary Initializer ImplicitObjectCreation
    ExpressionElement Tuple""".split()
)
# Under these, all children but the first are values.
_END_IN_VALUES = frozenset({"Assign", "Var", "New", "Cast", "Lambda", "SwitchExpressionArm"})
_DECLARE = frozenset(
    {"Param", "Foreach", "Declaration", "DeclarationPattern", "CatchDeclaration", "Catch"}
)
_ARGUMENT_LABEL = re.compile(rb"\s*:")

_AWAITABLE = re.compile(r"\b(?:Task|ValueTask|IAsyncEnumerable)\s*(?:<.*>\s*)?$")
_PARTIAL = re.compile(r"\bpartial\s+(?:class|struct|record|interface)\b")
_ASYNC_NAME = re.compile(rb"Async[(<]")


class CSharp(Language):
    name = "csharp"
    title = "C#"
    aliases = frozenset({"c#", "c-sharp", "c_sharp", "cs"})
    keywords = frozenset(
        """abstract as base bool break byte case catch char checked class const continue decimal
        default delegate do double else enum event explicit extern false finally fixed float for
        foreach goto if implicit in int interface internal is lock long namespace new null object
        operator out override params private protected public readonly ref return sbyte sealed
        short sizeof stackalloc static string struct switch this throw true try typeof uint ulong
        unchecked unsafe ushort using virtual void volatile while""".split()
    )
    sample = "int F(string path) => File.ReadAllLines(path).Length;\n"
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
    role_name = re.compile(
        r"(Test).*|Main|ToString|Equals|GetHashCode|GetType|Finalize|MemberwiseClone|GetEnumerator"
        r"|GetAwaiter|Deconstruct|Dispose(?:Async)?"
    )
    declaration_query = """
        (_ name: (identifier) @owner body: (declaration_list [
            (_ name: (identifier) @name)
            (_ (variable_declaration (variable_declarator name: (identifier) @name)))]))
    """
    override_header = re.compile(r"\boverride\b|\.\s*$")
    test_header = re.compile(r"[\[,]\s*(?:\w+\.)*(?:\w*Test\w*|Fact|Theory)\b")
    constructors = frozenset({"constructor_declaration"})
    nameless = frozenset(
        """lambda_expression anonymous_method_expression accessor_declaration operator_declaration
        conversion_operator_declaration destructor_declaration""".split()
    )
    has_overloads = has_bare_calls = enforces_privacy = True
    mends = (
        (re.compile(rb"\b(async)\s*(?:[-+*/%^&|?:,;.=<>)\]}]|!=|(?:is|as|in|switch)\b)"), b"Async"),
        (re.compile(rb"\*\w+(\+\+|--)\s*[-+*/%^&|]?=[^=]"), b""),  # `*p++ = 1`
    )
    not_code = re.compile(C_COMMENT + rb'|""".*?"""|@\$?"(?:[^"]|"")*"|' + C_STRING, re.DOTALL)
    declares = re.compile(
        rb"(?:\b(?!(?:new|record|class|struct|public|protected|private|internal|static|unsafe|else"
        rb"|operator|is|case|or|and|not|async|return)\b)\w+\??|(?<!=)>\??|\[\]\??)\s+(?:\w+\.)*"
        rb"(?P<name>[A-Z_\x80-\xff][\w\x80-\xff]*)(?:<[\w\s,]*>)?"
        rb"\s*\((?:[^(){};]|\([^();]*\))*\)\s*(?:where\b[^{};=]{1,300})?(?:\{|=>)"
    )

    def spell(self, words: list[str], method: Method) -> str:
        """A method that returns a task ends in `Async`, where its file has that habit."""
        name = self.join_name(words)
        if not _AWAITABLE.search(method.header):
            is_mistaken = len(words) > 1 and not method.name.endswith("Async")
            return name.removesuffix("Async") if is_mistaken else name
        is_exempt = self.fixed_name.fullmatch(name) or self.test_header.search(method.header)
        has_habit = _ASYNC_NAME.search(method.source)
        return name.removesuffix("Async") + "Async" if has_habit and not is_exempt else name

    def part_of(self, text: str) -> str:
        """The types' own names tell the rest."""
        return "partial" if _PARTIAL.search(text) else ""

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
        parent = method.parent
        statement = parent if parent is not None and parent.type == "global_statement" else method
        lines = map(text_of, comments_before(statement))
        return "\n".join(line for line in lines if line.startswith(("///", "/**")))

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
            elif part.type == "parameter_list":  # of a primary constructor
                for parameter in part.named_children:
                    name = text_of(parameter.child_by_field_name("name"))
                    scope.fields[name] = type_name(parameter.child_by_field_name("type"))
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

    def result(self, method: Method, children: list[list[int]]) -> int | None:
        labels = method.tree.labels
        heading = (node for node in children[0] if node < method.name_leaf)
        marks = ("Annot", "AttributeTargetSpecifier")  # as in `[return: NotNull]`
        return next((node for node in heading if labels[node] not in marks), None)

    def parameters(self, method: Method, children: list[list[int]]) -> list[int]:
        """The grammar gives a `params` array no node of its own, so its type stands for it."""
        labels = method.tree.labels
        later = (node for node in children[0] if node > method.name_leaf)
        return [node for node in later if labels[node] in ("Param", "ArrayType", "Generic")]

    def bindings(self, method: Method) -> Iterator[int]:
        tree = method.tree
        children = tree.children()
        for node, label in enumerate(tree.labels):
            parts = [part for part in children[node] if tree.labels[part] != "Annot"]
            if label in ("Var", "Lambda"):
                yield from parts[:1]
            elif label in _DECLARE:  # the name is after the type, if there is one
                yield from parts[:2][-1:]

    def is_field(self, method: Method, leaf: int, children: list[list[int]]) -> bool:
        tree = method.tree
        if tree.is_member_name(leaf):
            return self.is_self_call(method, leaf, children)
        parent = tree.parents[leaf]
        is_type = tree.labels[parent] in ("Generic", "Method") or (
            tree.labels[parent] in ("Local", "Param", "New", "Cast") and tree.is_first_child(leaf)
        )
        return not is_type and tree.texts[leaf] not in self.variables(method)

    def may_name_method(self, method: Method, leaf: int) -> bool:
        tree = method.tree
        if tree.labels[leaf] != "Name":
            return False
        node = _with_type_arguments(tree, leaf)
        if tree.is_member_name(node) or tree.labels[tree.parents[node]] == "MemberBinding":
            return True
        if self.is_declaration(tree, leaf):
            return True
        return _is_value(method, node) and tree.texts[leaf] not in self.variables(method)

    def is_declaration(self, tree: Tree, leaf: int) -> bool:
        """A return type has the same label and parent, but parameters or a body do not follow."""
        return super().is_declaration(tree, leaf) and tree.labels[leaf + 1 : leaf + 2] != ["Name"]

    def is_self_call(self, method: Method, leaf: int, children: list[list[int]]) -> bool:
        # With optional parameters, an argument count cannot tell an overload from the method.
        tree = method.tree
        node = _with_type_arguments(tree, leaf)
        parent = tree.parents[node]
        if tree.is_member_name(node):
            # `this` and `base` are no nodes in this grammar, so `this.F` has only one child.
            receiver = children[parent][0]
            return receiver == node or _is_own_class(method, receiver, children)
        if tree.labels[parent] == "MemberBinding":
            return method.source.endswith(b"this?", 0, tree.spans[parent][0])
        if tree.labels[parent] == "Call" and (
            tree.is_first_child(node) or tree.texts[parent + 1] == "nameof"
        ):
            return True
        return _is_value(method, node) and tree.texts[leaf] not in self.variables(method)


def _with_type_arguments(tree: Tree, leaf: int) -> int:
    """The node of `F<T>` for the leaf `F`."""
    parent = tree.parents[leaf]
    return parent if tree.labels[parent] == "Generic" and tree.is_first_child(leaf) else leaf


def _is_value(method: Method, node: int) -> bool:
    tree = method.tree
    label = tree.labels[tree.parents[node]].partition(":")[0]
    if label != "Conditional" and _ARGUMENT_LABEL.match(method.source, tree.spans[node][1]):
        return False
    return label in _HOLD_VALUES or (label in _END_IN_VALUES and not tree.is_first_child(node))


def _is_own_class(method: Method, receiver: int, children: list[list[int]]) -> bool:
    """Whether the receiver is `Own`, `Own<T>`, `Space.Own` or `((IFace) this)`."""
    tree = method.tree
    if tree.labels[receiver] == "Cast":
        return method.source.endswith(b"this", 0, tree.spans[receiver][1]) and (
            len(children[receiver]) == 1
        )
    if tree.labels[receiver] in ("Field", "AliasQualifiedName"):
        receiver = children[receiver][-1]
    if tree.labels[receiver] == "Generic":
        receiver = children[receiver][0]
    return bool(method.owner) and tree.texts[receiver] == method.owner
