"""What a language module provides: a subclass of `Language` with its tables filled in."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from tree_sitter import Node

from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.languages import initialisms
from code2seq_tf.extraction.tree import Method, Parsed, Scope, Tree
from code2seq_tf.support import text

_FEW_COMMENTS = 100
_MODIFIER = re.compile(r"\b(?:public|protected|private|static|async|synchronized)\b")
# These are also names of packages, so a language decides which files in them are build output.
BUILD_FOLDERS = frozenset({"build", "target", "out", "bin", "obj", "dist"})
_PACKAGE = re.compile(rb"(?m)^\s*(?:package|namespace)\s+([\w.]+)")
_TEST_FILE = re.compile(
    r"(?:^|[/\\!])(?:Test[A-Z]\w*|\w*(?:Tests?|TestCase)|test_\w*|\w*_test|conftest)\.\w+$"
)
_IN_JEST_FOLDER = re.compile(r"(?:^|[/\\!])__tests__[/\\]")
_TEST_FOLDER = re.compile(
    r"(?i:tests?|testdata|e2e|__mocks__|__fixtures__)|.+\.\w*Tests?|[a-z]+Test"
)
_PREAMBLE = re.compile(r"""(?:\s|(?://|#!).*|/\*[\s\S]*?(?:\*/|\Z)|["']use \w+["'];?)*""")
# Prose may speak of editing, or of what is generated. These say that the file itself is.
_GENERATED = re.compile(
    r"(?im)@generated\b|generated\b[\s\S]*\bdo not (?:\w+ )?(?:edit|modify)\b"
    r"|\bdo not (?:edit|modify)\b[\s\S]*generated\b"
    r"|(?:^\W*|\b(?:file|code) (?:is|was|has been) (?:an? )?)auto(?:matically |-)?generated\b"
)
# The comments and the one-line strings of languages that look like C.
C_COMMENT = rb"(?P<comment>//[^\n]*|/\*.*?(?:\*/|\Z))"
C_STRING = rb""" "(?:[^"\\\n]|\\.)*"? | '(?:[^'\\\n]|\\.)*'? """.replace(b" ", b"")

Grammar = Callable[[], Any]


class Reading(NamedTuple):
    source: bytes  # with some parts blanked; no offset moves
    unread_line: int = 0  # where code that may hold methods was blanked
    grammar: Grammar | None = None  # where it is not the language's usual one
    lead: int = 0  # the number of bytes that were put before the source


class Place(NamedTuple):
    """A method's node, and the nodes around it. Asking a node for its parent is slow."""

    node: Node
    holder: Node | None  # the nearest whose kind is in `classes` or `other_scopes`
    outer_class: Node | None  # the nearest whose kind is in `classes`


class Embedded(NamedTuple):
    """A name in a string that holds code, where it may stand for a method."""

    name: str
    start: int  # in the string's text
    is_self_call: bool


def text_of(node: Node | None) -> str:
    return node.text.decode("utf-8", "replace") if node is not None and node.text else ""


def is_test_folder(name: str) -> bool:
    return name == "__tests__" or bool(_TEST_FOLDER.fullmatch(name))


def underscores(name: str) -> str:
    """The underscores at its start, which mark a name as private."""
    return name[: len(name) - len(name.lstrip("_"))]


def blank_bytes(source: bytes) -> bytes:
    """Spaces in place of the source, so that every offset and line number stays as it is."""
    return re.sub(rb"[^\n]", b" ", source)


def blank(match: re.Match[bytes]) -> bytes:
    return blank_bytes(match[0])


def overwrite(source: bytearray, match: re.Match[bytes], start: bytes = b"") -> None:
    """Blanks the match's last group, or else all of it, and writes `start` there."""
    first, end = match.span(match.lastindex or 0)
    source[first:end] = start.ljust(end - first)


def comments_before(node: Node) -> list[Node]:
    """The comments between a node and the one before it, in source order."""
    found: list[Node] = []
    before = node.prev_named_sibling
    while before is not None and before.type.endswith("comment"):
        if len(found) == _FEW_COMMENTS and (parent := node.parent):
            # A step back costs as much as the whole run, so a long one is read from the parent.
            earlier = [part for part in parent.named_children if part.start_byte < node.start_byte]
            run = itertools.takewhile(lambda part: part.type.endswith("comment"), earlier[::-1])
            return list(run)[::-1]
        found.append(before)
        before = before.prev_named_sibling
    return found[::-1]


class Language:
    """All that the package knows of a language. No other module asks for a language's name.

    The tables say how a tree-sitter grammar maps to the neutral tree. A node kind that is in no
    table becomes an inner node. Its label is in `labels`, or else is made from the kind:
    `while_statement` gives `While`.
    """

    name: ClassVar[str]  # in `--language` and in stored files
    title: ClassVar[str]  # as people write it
    aliases: ClassVar[frozenset[str]] = frozenset()  # what datasets and editors also call it
    keywords: ClassVar[frozenset[str]]  # the words that cannot name a method
    sample: ClassVar[str]  # a short method, which the demo starts with

    methods: ClassVar[tuple[str, ...]]  # kinds that have a `name` and a `body` field
    classes: ClassVar[frozenset[str]]  # kinds whose `name` field names a method's owner
    words: ClassVar[Mapping[str, str]]  # kinds that are one leaf of words, with their labels
    strings: ClassVar[frozenset[str]]
    numbers: ClassVar[frozenset[str]]
    dropped: ClassVar[frozenset[str]]  # left out, with all that is below them
    spliced: ClassVar[frozenset[str]]  # replaced by their children
    operators: ClassVar[frozenset[str]]  # kinds whose operator becomes part of the label
    labels: ClassVar[Mapping[str, str]]
    # The label of the child in a field, where its kind would not say enough: kind -> field, label.
    field_labels: ClassVar[Mapping[str, tuple[str, str]]] = {}
    # Matches the header or the name of a method whose author did not choose its name freely.
    fixed_header: ClassVar[re.Pattern[str]]
    fixed_name: ClassVar[re.Pattern[str]]
    # These match the headers of the two commonest sorts of such methods.
    override_header: ClassVar[re.Pattern[str]]
    test_header: ClassVar[re.Pattern[str]]
    # Matches the names by which the language or a test runner finds a method and calls it. Names
    # with the same first group share a role, as tests do. Any other is a role of its own.
    role_name: ClassVar[re.Pattern[str]]
    # A query for what a file declares, where its methods and their classes' fields are not all.
    # Each match has a `name`, and an `owner` if that is a type's member.
    declaration_query: ClassVar[str] = ""
    # The names that such a query does not find, and that a function would hide from other files.
    predeclared: ClassVar[frozenset[str]] = frozenset()
    # A query for each `signature` of a method that is of none of the kinds in `methods`, with
    # the `owner` that declares it. It is run only on a file that has one of the words.
    signature_query: ClassVar[str] = ""
    signature_words: ClassVar[tuple[str, ...]] = ()
    # Kinds beside `classes` whose methods belong together, such as an anonymous class.
    other_scopes: ClassVar[frozenset[str]] = frozenset()

    # Kinds that the grammar knows only inside a class, and that are named after it.
    constructors: ClassVar[frozenset[str]] = frozenset()
    # Other kinds that hold code and have no name to choose, such as an anonymous function.
    nameless: ClassVar[frozenset[str]] = frozenset()
    # Whether the same code may be written with types or without.
    has_optional_types: ClassVar[bool] = False
    # Whether a class may have several methods of one name.
    has_overloads: ClassVar[bool] = False
    # Whether a method calls another of its class by the bare name, with no `self` or `this`.
    has_bare_calls: ClassVar[bool] = False
    # The usual names of a method's own object, where that is a name and not a keyword.
    own_objects: ClassVar[frozenset[str]] = frozenset()
    # Whether comments write a name with no markup, so that only its capital shows it to be one.
    writes_bare_names: ClassVar[bool] = False
    # Whether the language's own style has `URL` in a name, where others have `Url`.
    capitalises_initialisms: ClassVar[bool] = False
    # Whether a class may have a field and a method of one name.
    keeps_fields_apart: ClassVar[bool] = False
    # Whether a type must be in a file of its own name, so that no import can lead elsewhere.
    names_files_after_types: ClassVar[bool] = False
    # Whether no other file can reach a method that has the modifier `private`.
    enforces_privacy: ClassVar[bool] = False
    # Whether a type implements an interface without saying so.
    has_implicit_interfaces: ClassVar[bool] = False
    # Whether a function with a capital is a class's constructor or a component.
    has_constructor_functions: ClassVar[bool] = False
    # Matches the comments that open a file.
    preamble: ClassVar[re.Pattern[str]] = _PREAMBLE
    # Valid code that the grammar refuses. `mend` overwrites each match with the bytes beside it.
    mends: ClassVar[Sequence[tuple[re.Pattern[bytes], bytes]]] = ()
    # These two serve where the grammar has failed. The first matches a string, or a comment as
    # the group `comment`. The second matches a method's heading, with the group `name`.
    not_code: ClassVar[re.Pattern[bytes]]
    declares: ClassVar[re.Pattern[bytes]]

    grammar: ClassVar[Grammar]

    # Spelling

    @staticmethod
    def join_name(words: list[str]) -> str:
        """A name in the language's own casing."""
        raise NotImplementedError

    def name_like(self, words: list[str], present: str) -> str:
        """A name to replace `present`, which keeps what that one's spelling means."""
        return self.join_name(words)

    def spell(self, words: list[str], method: Method) -> str:
        """`name_like`, with the marks that the language puts on a method of this sort."""
        return self.name_like(words, method.name)

    def name_for(self, words: list[str], method: Method, source: str) -> str:
        """The name that a model's words make for a method, in a file with this source."""
        if method.name and words == subtokens.split(method.name):
            return method.name  # The words have lost its digits and underscores.
        return self.with_initialisms(self.spell(words, method), source)

    def with_initialisms(self, name: str, source: str) -> str:
        """The name with `URL` or `Url`, as the file has it, or else as the language does."""
        if self.fixed_name.fullmatch(name):
            return name
        return initialisms.cased(name, source, self.capitalises_initialisms)

    def is_reserved(self, name: str, method: Method) -> bool:
        """Whether the name is a keyword where this method stands."""
        return name in self.keywords

    def role_of(self, name: str, method: Method) -> str:
        """What the method would be called for if it had this name, or an empty string."""
        match = self.role_name.fullmatch(name)
        return (match[1] if match.lastindex else name) if match else ""

    # Files

    def part_of(self, text: str) -> str:
        """Files in one folder with the same answer share their names. It is empty if none do."""
        return ""

    def declared(self, captures: Mapping[str, list[Node]]) -> tuple[str, str]:
        """The owner and the name in a match of `declaration_query`."""
        owner = captures["owner"][0] if "owner" in captures else None
        return type_name(owner).lstrip("*"), text_of(captures["name"][0])

    def is_test_file(self, file: str) -> bool:
        """By its name. Datasets store this among each example's traits."""
        return bool(_TEST_FILE.search(file))

    def is_test_code(self, file: str, source: str, folders: Iterable[str]) -> bool:
        """Whether the tools take the whole file for tests: by its name, its text or a folder.

        In any other file, a method is a test if it has a `test_header`.

        Args:
            folders: Those of its path that are the project's own, and not above it.
        """
        is_among_tests = _IN_JEST_FOLDER.search(file) or any(map(is_test_folder, folders))
        return bool(is_among_tests) or self.is_test_file(file)

    def build_folder(self, route: Sequence[str], data: bytes, path: Path | None) -> str | None:
        """The folder of build output that a file is in, if any.

        By default, such a folder is the project's own if the file's package is named after it.

        Args:
            route: The folders below the one that the user named, and then the file's name.
            data: The file's content.
            path: Where the file is, or None in an archive.
        """
        folders = BUILD_FOLDERS.intersection(route[:-1])
        if not folders:
            return None
        package = _PACKAGE.search(data.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe"))
        names = package[1].decode().lower().split(".") if package else []
        return min(folders.difference(names), default=None)

    def is_generated(self, text: str) -> bool:
        """Whether the file says that a tool wrote it."""
        preamble = self.preamble.match(text, 0, 2000)
        return bool(preamble and _GENERATED.search(preamble[0]))

    def check_written_by_hand(self, text: str) -> None:
        """Raises `InputError` for a minified or generated file, if the language leaves those out.

        That decides what datasets hold, so a change needs a new version of the language.
        """

    def stated_encoding(self, data: bytes) -> str | None:
        """The encoding that the file itself names, if any."""
        return None

    def decode(self, data: bytes) -> str:
        return text.decode(data, self.stated_encoding(data))

    # Parsing

    def parse_with(self, parser: str, text: str) -> Parsed | None:
        """What a `--parser` of this language's own finds. None leaves the text to tree-sitter."""
        return None

    def readings(self, source: bytes) -> Iterator[Reading]:
        """Ways to get valid code past the grammar. The first that parses is used, or the last."""
        yield Reading(source)

    def dialects(self, source: bytes) -> Iterator[Reading]:
        """What else a source may be written in, if it does not parse."""
        return iter(())

    def as_members(self, root: Node, readings: Iterable[Reading]) -> Iterator[Reading]:
        """The readings with a class around them, if this tree may be of methods that need one."""
        return iter(())

    def mend(self, source: bytes) -> bytes:
        """Source of the same length, in which valid syntax that the grammar lacks is replaced by
        some that it has. These rewrites fix trees that released models know. New syntax needs
        none, as `detours` gets past it."""
        code, mended = self.code_of(source), bytearray(source)
        for pattern, replacement in self.mends:
            for match in pattern.finditer(code):
                overwrite(mended, match, replacement)
        return bytes(mended)

    def code_of(self, source: bytes) -> bytes:
        """The source with spaces in place of its comments, and quotes in place of its strings."""
        return self.not_code.sub(
            lambda match: blank(match) if match["comment"] else b'"' * len(match[0]), source
        )

    def is_cut_short(self, declaration: Node, source: bytes) -> bool:
        """Whether a syntax error has ended a method early, and left no mark inside it."""
        return False

    def name_node(self, method: Node) -> Node | None:
        """None for a function that has no name, and so is no example."""
        return method.child_by_field_name("name") or method

    def is_constructor(self, member: Node) -> bool:
        return member.type in self.constructors

    def declaration(self, method: Node) -> Node:
        """The node that holds all of a method, where that is more than the method's own."""
        return method

    def parts(self, method: Node, declaration: Node) -> list[Node]:
        """The children of the root of the method's tree."""
        if declaration.id == method.id:
            return method.named_children
        around = [part for part in declaration.named_children if part.id != method.id]
        return around + method.named_children

    def owner(self, place: Place) -> Node | None:
        """The name of the method's class."""
        return place.outer_class.child_by_field_name("name") if place.outer_class else None

    def is_member(self, place: Place) -> bool:
        return True

    def comment(self, method: Node) -> str:
        """The method's doc comment with its markup, or an empty string."""
        raise NotImplementedError

    def comment_node(self, method: Node) -> Node | None:
        """A node inside the method that holds its doc comment, and so must not be an input."""
        return None

    def plain_text(self, comment: str) -> str:
        """The summary of a doc comment, with its markup resolved to words."""
        raise NotImplementedError

    def scope(self, node: Node) -> Scope:
        """The supertypes and fields of a node whose kind is in `classes` or `other_scopes`."""
        raise NotImplementedError

    def scope_around(self, place: Place, known: dict[int | str, Scope]) -> Scope:
        """`known` holds the scopes of the method's file so far, and gains this one."""
        holder = place.holder
        key = holder.id if holder else 0
        if key not in known:
            known[key] = self.scope(holder) if holder else Scope()
        return known[key]

    # What a method declares and uses

    def is_override(self, method: Method) -> bool:
        return method.scope.is_anonymous or bool(self.override_header.search(method.header))

    def is_option(self, method: Method) -> bool:
        """Whether it is a value in an object of options, whose reader has chosen its name."""
        return False

    def is_private(self, method: Method, source: str) -> bool:
        """Whether all its uses must be in its own file, which has this source."""
        # The other parts of a partial class are in other files.
        if not self.enforces_privacy or re.search(r"\bpartial\b", source):
            return False
        modifiers = self.modifiers(method)
        return "private" in modifiers and "protected" not in modifiers

    def is_inherited(self, method: Method) -> bool:
        """Whether a subtype's method of the same name would override it, or clash with it."""
        is_hidden = self.enforces_privacy and "private" in self.modifiers(method)
        return method.is_member and not method.scope.is_anonymous and not is_hidden

    def modifiers(self, method: Method) -> list[str]:
        """Words such as `static`. None may follow from the name, as Python's `_private` would."""
        return _MODIFIER.findall(method.header)

    def result(self, method: Method, children: list[list[int]]) -> int | None:
        """The node of the type that the method returns."""
        heading = [node for node in children[0] if node < method.name_leaf]
        return heading[-1] if heading and method.tree.labels[heading[-1]] != "Annot" else None

    def parameters(self, method: Method, children: list[list[int]]) -> list[int]:
        """Their nodes, without one that stands for the method's own object."""
        return [node for node in children[0] if method.tree.labels[node] in ("Param", "Varargs")]

    def signature(self, method: Method, children: list[list[int]]) -> tuple[str, ...]:
        """The first part of each parameter. Where there are overloads, that is its type."""
        tree, found = method.tree, []
        for parameter in self.parameters(method, children):
            parts = [part for part in children[parameter] if tree.labels[part] != "Annot"]
            first = parts[0] if parts else parameter
            end = parts[1] if len(parts) > 1 else first + 1
            found.append(" ".join(tree.labels[first:end] + tree.texts[first:end]))
        return tuple(found)

    def variables(self, method: Method) -> frozenset[str]:
        """The names of its parameters and local variables, in whichever block."""
        if method.variables is None:
            tree = method.tree
            method.variables = frozenset(tree.texts[leaf] for leaf in self.bindings(method))
        return method.variables

    def bindings(self, method: Method) -> Iterator[int]:
        """The leaves that declare a parameter or a local variable."""
        raise NotImplementedError

    def is_field(self, method: Method, leaf: int, children: list[list[int]]) -> bool:
        """Whether a leaf that is spelled as a field of the method's class stands for it."""
        return method.tree.is_member_name(leaf) and self.is_self_call(method, leaf, children)

    def may_name_method(self, method: Method, leaf: int) -> bool:
        """Whether the leaf could be the name of a method, on whichever object."""
        raise NotImplementedError

    def may_be_function(self, method: Method, name: str) -> bool:
        """For a bare name, in a language where that never stands for a method of the class."""
        if method.is_member and name == method.name:
            return False
        return name not in self.variables(method)

    def is_declaration(self, tree: Tree, leaf: int) -> bool:
        """Whether the leaf is the name of a method that is declared inside the tree's own."""
        parent = tree.parents[leaf]
        return parent > 0 and tree.labels[parent] == "Method" and tree.labels[leaf] == "Name"

    def embedded(self, method: Method, leaf: int) -> list[Embedded]:
        """The names in a string that holds code, where the tree has that string as one leaf."""
        return []

    def is_self_call(self, method: Method, leaf: int, children: list[list[int]]) -> bool:
        """Whether a leaf of `method` calls or refers to a function, or a method of its own object
        or class."""
        raise NotImplementedError

    def calls_overload(self, method: Method, leaf: int, children: list[list[int]]) -> bool:
        """Whether a self-call of the method's own name is sure to mean another method."""
        return False


def type_name(node: Node | None) -> str:
    """A type's last name without its arguments: `Entry` for `Map.Entry<K, V>`."""
    return re.split(r"[<\[(]", text_of(node), maxsplit=1)[0].rpartition(".")[2].strip()
