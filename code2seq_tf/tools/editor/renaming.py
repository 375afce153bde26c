"""Finds every use of a method, where its own file is sure to hold them all."""

import re

from tree_sitter import Node

from code2seq_tf.extraction import recovery
from code2seq_tf.extraction.languages.base import Language, text_of
from code2seq_tf.extraction.positions import Range
from code2seq_tf.extraction.tree import Method
from code2seq_tf.tools.review.files import ParsedFile

_CALLS = ("method_invocation", "invocation_expression")
# The kinds of node in which a name after a dot can be a method's.
_MEMBERS = ("method_invocation", "method_reference", "member_access_expression", "attribute")
# A class, an enum or a record inherits these without naming a supertype.
_IMPLICIT = frozenset(
    """getClass notify notifyAll wait name ordinal values getDeclaringClass GetType MemberwiseClone
    ReferenceEquals Finalize""".split()
)


def rename_ranges(file: ParsedFile, method: Method, new_name: str) -> list[Range] | None:
    """The method's name and all its uses, or None if a use could be missed or mistaken.

    That is so unless the method is private, and the syntax tree shows each mention of its name
    to be in a comment, or to be a plain use from its own class.
    """
    language = file.language
    if file.problem or not _is_private(file, method) or not file.is_free(method, new_name):
        return None
    # A supertype may have a method of either name, which a call would reach or cease to reach.
    if language.has_overloads and (method.scope.supertypes or _IMPLICIT & {method.name, new_name}):
        return None
    root, _ = recovery.parse(file.source.data, language)
    if _mentions(root, new_name, file.source.data):
        return None
    mentions = _mentions(root, method.name, file.source.data)
    declaration = mentions.get(method.tree.spans[method.name_leaf])
    home = _class_around(declaration, language)
    for span, node in mentions.items():
        is_use = node and node.byte_range == span and _is_own_use(node, language)
        if node != declaration and not (is_use and _class_around(node, language) == home):
            return None
    return [file.source.range(*span) for span in mentions]


def _mentions(root: Node, name: str, source: bytes) -> dict[tuple[int, int], Node | None]:
    """Each place outside comments that spells the name, with the smallest node around it."""
    word = rb"(?<![\w\x80-\xff])%b(?![\w\x80-\xff])" % re.escape(name.encode())
    spans = (match.span() for match in re.finditer(word, source))
    nodes = {span: root.descendant_for_byte_range(*span) for span in spans}
    return {span: one for span, one in nodes.items() if not (one and one.type.endswith("comment"))}


def _is_private(file: ParsedFile, method: Method) -> bool:
    if {"Annot", "Decorator"} & {method.tree.labels[node] for node in range(method.name_leaf)}:
        return False  # a framework may look it up by its name
    return file.language.is_private(method, file.source.text)


def _is_own_use(name: Node, language: Language) -> bool:
    """Whether it is called by itself, or is a member of the method's own object."""
    parts = [part for part in name.parent.children if not part.is_extra] if name.parent else []
    kind = name.parent.type if name.parent else ""
    if name.type != "identifier" or name not in parts:
        return False
    if parts[0] == name:
        return kind in _CALLS and parts[1].type == "argument_list"
    is_own = text_of(parts[0]) in {"this", *language.own_objects}
    return kind in _MEMBERS and is_own and parts.index(name) == 2


def _class_around(node: Node | None, language: Language) -> Node | None:
    while node and node.type not in language.classes and node.type != "class_body":
        node = node.parent
    return node
