"""Python, over tree-sitter."""

import contextlib
import io
import keyword
import re
import tokenize
from collections.abc import Iterator, Sequence
from pathlib import Path

import tree_sitter_python
from tree_sitter import Node

from code2seq_tf.errors import UsageError
from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.languages.base import (
    C_STRING,
    Embedded,
    Language,
    Place,
    Reading,
    blank_bytes,
    overwrite,
    text_of,
    type_name,
    underscores,
)
from code2seq_tf.extraction.tree import Method, Scope, Tree
from code2seq_tf.support import encodings

_SECTION = re.compile(r"\n\s*(?:\n|>>>|[:@]\w+[^\n]*:|(?:Args|Returns|Raises|Yields):)")
_ATTRIBUTE = re.compile(r"\bself\.(\w+)[ \t]*(?::[ \t]*([\w.]*)[^=\n]{0,200})?=(?!=)")
_ROLE = re.compile(r"(?::\w+)+:`([^`<]*)(?:<[^`>]*>)?`")
_MODIFIER = re.compile(r"\basync\b|(?<=@)(?:static|class)(?=method)|(?:property|setter)\b")
_CODE_LINE = re.compile(rb"\n([ \t]*)[^\s#]")
_FORMAT_PREFIX = re.compile(r"(?i)r?[ft]r?['\"]")
_FORMAT_FIELD = re.compile(r"\{\{|\{(?:[^{}]|\{[^{}]*\})*\}")
# In a field: a string, a conversion, or a name with what it is a member of and what follows it.
_FORMAT_TOKEN = re.compile(
    r"""(?<![fF])(?:'[^']*'|"[^"]*")|![rsa]\b|:[^{}()\[\]]*\}$|(\.\s*)?\b([^\W\d]\w*)"""
)
_RECEIVER = re.compile(r"(?:type\((\w+)\)|(?<![\w.])(\w+)(?:\.__class__)?)\s*$")
# The first child of each of these binds names.
_BINDING = frozenset(
    """Assign For ForIn Named Default TypedParameter TypedDefaultParameter ListSplatPattern
    DictionarySplatPattern""".split()
)
_GROUPS = frozenset({"PatternList", "TuplePattern", "ListPattern", "Tuple", "DottedName"})
_COPIES = re.compile(
    r"(?:^|/)(build/(?:lib|(?:lib|bdist|temp)\.[^/]+|scripts-[^/]+)"
    r"|target/(?:test-)?classes|out/production|(?:bin|obj)/(?:Debug|Release))/"
)

# A method with one of these names is a special one.
_SPECIAL = frozenset(
    """aenter aexit aiter and anext bool deepcopy del delattr delitem eq floordiv ge getattr
    getattribute getitem getnewargs getstate gt hash iadd imul init init_subclass ior isub iter le
    len lshift lt matmul ne neg or post_init radd repr rmul ror rpow rshift rsub rtruediv setattr
    setitem setstate str truediv""".split()
)
# These are also plain names, so they are special only in place of a special name.
_ALSO_PLAIN = frozenset(
    """abs add await bytes call complex contains copy delete dir enter exit float format get
    index int invert missing mod mul new next pos pow reduce reversed round set sub xor""".split()
)
_UNITTEST_NAMES = frozenset({"set_up", "tear_down", "set_up_class", "tear_down_class"})

# These find what the grammar refuses or is slow on.
_NOT_CODE = re.compile(
    rb"(?P<comment>#[^\n]*)|'''(?:[^\\]|\\.)*?'''|" + rb'"""(?:[^\\]|\\.)*?"""|' + C_STRING,
    re.DOTALL,
)
_MANY_COMMENTS = re.compile(rb"(?m)^[ \t]*#.*\n(?:\s*#.*\n){50}")
_BRACKET = re.compile(rb"[(\[{]|[)\]}]|\b(?:def|class)\b")
_INDENT = re.compile(rb"[ \t]*")
_SPACE = re.compile(rb"[\s\\]+")
_LINE_START = re.compile(rb"\n([ \t]*)\S")
_GENERIC = re.compile(rb"\b(?:def|class|type)[ \t]+[\w\x80-\xff]+[ \t]*(?=\[)")
_DEFAULT = re.compile(rb"(?<![=!<>])=(?!=)\s*\*?")
_STAR = re.compile(rb"(?:[=,]|\breturn|\byield|\bin)[ \t]*(\*)(?=[(\[{\"])")


class Python(Language):
    name = "python"
    title = "Python"
    aliases = frozenset({"py", "python2", "python3"})
    keywords = frozenset(keyword.kwlist)
    sample = "def f(path):\n    with open(path) as file:\n        return json.load(file)\n"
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
    role_name = re.compile(
        r"(test|pytest_).*|__\w+__|main|load_tests|(?:setUp|tearDown|asyncSetUp|asyncTearDown)\w*"
        r"|(?:setup|teardown)_(?:module|function|class|method)"
    )
    override_header = re.compile(r"@(?:\w+\.)*override\b")
    test_header = re.compile(r"@pytest\.")
    other_scopes = frozenset({"function_definition"})
    own_objects = frozenset({"self", "cls"})
    has_optional_types = True
    preamble = re.compile(r'''(?:\s|#.*)*(?:r?"""[\s\S]*?(?:"""|\Z))?(?:\s|#.*)*''')
    not_code = _NOT_CODE
    declares = re.compile(rb"\bdef[ \t]+(?P<name>[\w\x80-\xff]+)")

    def spell(self, words: list[str], method: Method) -> str:
        name = self.join_name(words)
        is_special = method.name.startswith("__") and method.name.endswith("__")
        if method.name.startswith("_") and not is_special:
            return underscores(method.name) + name
        if method.is_member and name in _UNITTEST_NAMES:
            return subtokens.camel_case(words)
        if method.is_member and (name in _SPECIAL or (is_special and name in _ALSO_PLAIN)):
            return f"__{name}__"
        return name

    def build_folder(self, route: Sequence[str], data: bytes, path: Path | None) -> str | None:
        """A file does not name its package, so a copy is known by where build tools put them."""
        joined = "/".join(route)
        copy = _COPIES.search(joined)
        if copy and path:
            outer = path.parents[joined.count("/", copy.start(1)) - 1]
            if (outer / "__init__.py").exists():
                return None
        return copy[1] if copy else None

    def stated_encoding(self, data: bytes) -> str | None:
        """That of a coding line, where Python knows the encoding that it names."""
        with contextlib.suppress(SyntaxError, UsageError):
            name, lines = tokenize.detect_encoding(io.BytesIO(data).readline)
            return encodings.checked(name) if b"coding" in b"".join(lines) else None
        return None

    def readings(self, source: bytes) -> Iterator[Reading]:
        yield Reading(thin_comments(source))

    def mend(self, source: bytes) -> bytes:
        code = self.code_of(source)
        mended, outside = bytearray(source), bytearray(code)
        generics = {match.end() for match in _GENERIC.finditer(code)}
        indent, position = 0, 0
        for start, end in _brackets(code):
            line_break = code.rfind(b"\n", position, start)
            if line_break >= 0 and (spaces := _INDENT.match(code, line_break + 1)):
                indent = len(spaces[0])
            position = end
            outside[start + 1 : end] = blank_bytes(code[start + 1 : end])
            # The grammar takes a dedent inside brackets for the end of the block.
            if any(len(line[1]) < indent for line in _LINE_START.finditer(code, start, end)):
                for space in _SPACE.finditer(code, start, end):
                    overwrite(mended, space)
            if start in generics:  # a default is read as one more type parameter
                for default in _DEFAULT.finditer(code, start, end):
                    overwrite(mended, default, b",")
        for star in _STAR.finditer(bytes(outside)):  # as in `return *[a], b`
            overwrite(mended, star)
        return bytes(mended)

    def is_cut_short(self, declaration: Node, source: bytes) -> bool:
        following = _CODE_LINE.search(source, declaration.end_byte)
        return following is not None and len(following[1]) > declaration.start_point[1]

    def is_member(self, place: Place) -> bool:
        if place.holder:
            return place.holder.type in self.classes
        whole = self.declaration(place.node)  # A method pasted without its class is indented.
        return whole.start_point[1] > 0 and whole.parent is not None and not whole.parent.parent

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
        if node.type not in self.classes:
            return Scope()
        bases = node.child_by_field_name("superclasses")
        listed = bases.named_children if bases else []
        kinds = ("identifier", "attribute", "subscript")
        names = [type_name(base) for base in listed if base.type in kinds]
        scope = Scope([name for name in names if name != "object"])
        body = node.child_by_field_name("body")
        for statement in body.named_children if body else []:
            for part in statement.named_children:
                if part.type == "assignment":
                    name = text_of(part.child_by_field_name("left"))
                    scope.fields[name] = type_name(part.child_by_field_name("type"))
        for name, kind in _ATTRIBUTE.findall(text_of(node)):
            scope.fields[name] = scope.fields.get(name) or kind.rpartition(".")[2]
        return scope

    def is_private(self, method: Method, source: str) -> bool:
        """Only a name that Python mangles is private, unless the file spells the mangled one."""
        mangled = f"_{method.owner.lstrip('_')}{method.name}"
        return method.is_member and method.name.startswith("__") and mangled not in source

    def modifiers(self, method: Method) -> list[str]:
        """The decorator `@size.setter` holds the name, so only its last word is looked at."""
        return _MODIFIER.findall(re.sub(r"@(?:\w+\.)+", "@", method.header))

    def result(self, method: Method, children: list[list[int]]) -> int | None:
        return next((node for node in children[0] if method.tree.labels[node] == "Type"), None)

    def parameters(self, method: Method, children: list[list[int]]) -> list[int]:
        tree = method.tree
        lists = (children[node] for node in children[0] if tree.labels[node] == "Params")
        return [node for node in next(lists, []) if tree.texts[node] not in self.own_objects]

    def bindings(self, method: Method) -> Iterator[int]:
        tree = method.tree
        children, pending = tree.children(), list[int]()
        for node, label in enumerate(tree.labels):
            parts = children[node]
            if label in ("Params", "Import"):
                pending += parts
            elif label.partition(":")[0] in _BINDING:
                pending += parts[:1]
            elif label == "Lambda":
                pending += parts[:-1]
            elif label in ("AsPattern", "AliasedImport", "ImportFrom"):
                pending += parts[1:]
        while pending:
            node = pending.pop()
            if tree.labels[node] in _GROUPS:
                pending += children[node]
            elif tree.labels[node] == "Name":
                yield node

    def may_name_method(self, method: Method, leaf: int) -> bool:
        tree = method.tree
        if tree.labels[leaf] != "Name":
            return False
        if tree.is_member_name(leaf) or tree.labels[tree.parents[leaf]] == "Method":
            return True
        if _is_in_decorator(tree, leaf):
            return True
        parent = tree.labels[tree.parents[leaf]]
        if parent == "DottedName" or (parent == "Keyword" and tree.is_first_child(leaf)):
            return False
        return self.may_be_function(method, tree.texts[leaf])

    def is_self_call(self, method: Method, leaf: int, children: list[list[int]]) -> bool:
        tree = method.tree
        parent = tree.parents[leaf]
        if tree.is_member_name(leaf):
            receiver = children[parent][0]
            parts = [tree.texts[part] for part in children[receiver]]
            if tree.labels[receiver] == "Call" and len(parts) == 2 and parts[0] == "type":
                return self._is_own(method, parts[1])
            if tree.labels[receiver] == "Field":  # `self.__class__` or `Outer.Own`
                if parts[-1] == "__class__":
                    return self._is_own(method, parts[0])
                return parts[-1] == method.owner
            return self._is_own(method, tree.texts[receiver])
        if tree.labels[parent] == "Method":
            return False
        is_called = tree.labels[parent] == "Call" and tree.is_first_child(leaf)
        if is_called and _first_parameter(method) not in self.own_objects:
            return True
        return self.may_name_method(method, leaf)

    def _is_own(self, method: Method, name: str) -> bool:
        """Whether the name stands for the method's own object or class."""
        if not name:
            return False
        if name in self.own_objects or name in (method.owner, "__class__"):
            return True
        is_bound = method.is_member and "@staticmethod" not in method.header
        return is_bound and name == _first_parameter(method)

    def embedded(self, method: Method, leaf: int) -> list[Embedded]:
        literal = method.tree.texts[leaf]
        if not _FORMAT_PREFIX.match(literal):
            return []
        found = []
        for field in _FORMAT_FIELD.finditer(literal):
            for token in _FORMAT_TOKEN.finditer(literal, *field.span()):
                dot, name = token.groups()
                if dot:
                    before = _RECEIVER.search(literal, max(token.start() - 80, 0), token.start())
                    is_own = before is not None and self._is_own(method, before[1] or before[2])
                    found.append(Embedded(name, token.start(2), is_own))
                elif name and self.may_be_function(method, name):
                    found.append(Embedded(name, token.start(2), True))
        return found


def _is_in_decorator(tree: Tree, leaf: int) -> bool:
    """Whether the leaf is the `size` of `@size.setter` or of `@size.register(int)`."""
    node = tree.parents[leaf]
    if tree.labels[node] != "Field":
        return False
    if tree.labels[tree.parents[node]] == "Call" and tree.is_first_child(node):
        node = tree.parents[node]
    return tree.labels[tree.parents[node]] == "Decorator"


def _first_parameter(method: Method) -> str:
    """Its name, or an empty string if there is none or it has a type or a default."""
    tree = method.tree
    later = range(method.name_leaf + 1, len(tree.labels))
    node = next((node for node in later if tree.labels[node] == "Params"), len(tree.labels))
    return tree.texts[node + 1] if tree.parents[node + 1 : node + 2] == [node] else ""


def thin_comments(source: bytes) -> bytes:
    """Blanks the middle of each long run of comments.

    At each comment the grammar reads ahead to the next line of code, so a run costs the square of
    its length. The comments that decide where a block ends are kept.
    """
    if not _MANY_COMMENTS.search(source):
        return source
    runs: list[list[re.Match[bytes]]] = []
    for match in _NOT_CODE.finditer(source):
        if match["comment"]:
            if not runs or source[runs[-1][-1].end() : match.start()].strip():
                runs.append([])
            runs[-1].append(match)
    thinned = bytearray(source)
    for run in runs:
        columns = [match.start() - source.rfind(b"\n", 0, match.start()) for match in run]
        least = min(columns[:2])
        for number in range(2, len(run) - 1):
            if min(columns[number : number + 2]) >= least:
                overwrite(thinned, run[number])
            least = min(least, columns[number])
    return bytes(thinned)


def _brackets(code: bytes) -> Iterator[tuple[int, int]]:
    """The spans of the outermost brackets. One that is still open at a definition has none."""
    depth = start = 0
    for mark in _BRACKET.finditer(code):
        if mark[0] in b"([{":
            if depth == 0:
                start = mark.start()
            depth += 1
        elif mark[0] in b")]}" and depth:
            depth -= 1
            if depth == 0:
                yield start, mark.end()
        else:
            depth = 0
