"""What a language module provides: a subclass of `Language` with its tables filled in."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar, NamedTuple

from tree_sitter import Node

from code2seq_tf.extraction.tree import Method, Scope, Tree
from code2seq_tf.support import text


class Reading(NamedTuple):
    source: bytes  # with some parts blanked; no offset moves
    unread_line: int = 0  # where code that may hold methods was blanked


def text_of(node: Node | None) -> str:
    return node.text.decode("utf-8", "replace") if node is not None and node.text else ""


def blank(match: re.Match[bytes]) -> bytes:
    """Spaces in place of the match, so that every offset and line number stays as it is."""
    return re.sub(rb"[^\n]", b" ", match[0])


class Language:
    """Says how one tree-sitter grammar maps to the neutral tree.

    A node kind that is in no table becomes an inner node. Its label is in `labels`, or else is
    made from the kind: `while_statement` gives `While`.
    """

    name: ClassVar[str]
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
    # Kinds beside `classes` whose methods belong together, such as an anonymous class.
    other_scopes: ClassVar[frozenset[str]] = frozenset()

    grammar: ClassVar[Callable[[], Any]]

    @staticmethod
    def join_name(words: list[str]) -> str:
        """A name in the language's own casing."""
        raise NotImplementedError

    def stated_encoding(self, data: bytes) -> str | None:
        """The encoding that the file itself names, if any."""
        return None

    def decode(self, data: bytes) -> str:
        return text.decode(data, self.stated_encoding(data))

    def readings(self, source: bytes) -> Iterator[Reading]:
        """Ways to get valid code past the grammar. The first that parses is used, or the last."""
        yield Reading(source)

    def declaration(self, method: Node) -> Node:
        """The node that holds all of a method, where that is more than the method's own."""
        return method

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

    def is_override(self, method: Method) -> bool:
        return method.scope.is_anonymous or bool(self.override_header.search(method.header))

    def parameter_types(self, tree: Tree, children: list[list[int]]) -> tuple[str, ...]:
        """What tells two methods of one name apart. It is empty where there are no overloads."""
        types = []
        for parameter in children[0]:
            if tree.labels[parameter] in ("Param", "Varargs"):
                parts = [part for part in children[parameter] if tree.labels[part] != "Annot"]
                first = parts[0] if parts else parameter
                end = parts[1] if len(parts) > 1 else first + 1
                types.append(" ".join(tree.labels[first:end] + tree.texts[first:end]))
        return tuple(types)

    def may_name_method(self, tree: Tree, leaf: int) -> bool:
        """Whether the leaf could be the name of a method, on whichever object."""
        return tree.labels[leaf] == "Name"

    def is_self_call(self, method: Method, leaf: int, children: list[list[int]]) -> bool:
        """Whether a leaf of `method` stands for a method of its own class, on its own object."""
        raise NotImplementedError

    def calls_overload(self, method: Method, leaf: int, children: list[list[int]]) -> bool:
        """Whether a self-call of the method's own name is sure to mean another method."""
        return False


def type_name(node: Node | None) -> str:
    """A type's last name without its arguments: `Entry` for `Map.Entry<K, V>`."""
    return re.split(r"[<\[(]", text_of(node), maxsplit=1)[0].rpartition(".")[2].strip()
