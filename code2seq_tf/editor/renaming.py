"""Finds every use of a method, where its own file is sure to hold them all."""

import re

from tree_sitter import Node

from code2seq_tf.extraction import recovery
from code2seq_tf.extraction.languages.base import Language
from code2seq_tf.extraction.positions import Range
from code2seq_tf.extraction.tree import Method
from code2seq_tf.review.files import ParsedFile

_NEAR = 200  # bytes around a name that tell how it is used
_ON_OWN_OBJECT = re.compile(rb"(?<![\w.$])(?:this|self|cls)\s*(\.|::)\s*\Z")
_ON_OTHER_OBJECT = re.compile(rb"(?:\.|::|\bnew\s|>)\s*\Z")
_ARROW = re.compile(rb"[-=]>\s*\Z")
_CALLED = re.compile(rb"\s*\(")


def rename_ranges(file: ParsedFile, method: Method, new_name: str) -> list[Range] | None:
    """The method's name and all its uses, or None if a use could be missed or mistaken.

    That is so unless the method is private and every mention of its name, outside comments, is a
    plain call from its own class.
    """
    language, data = file.language, file.source.data
    if file.problem or not _is_private(file, method) or not file.is_free(method, new_name):
        return None
    if sum(other.name == method.name for other in file.methods) > 1:
        return None
    code = language.code_of(data)
    if any(not code.endswith(b".", 0, start) for start, _ in _mentions(new_name, code)):
        return None  # the method would hide something that the file inherits or imports
    root, _ = recovery.parse(data, language)
    declaration = method.tree.spans[method.name_leaf]
    home = _class_around(root, declaration, language)
    spans = []
    for start, end in _mentions(method.name, data):
        if code[start:end].isspace():  # in a comment
            continue
        is_use = (start, end) == declaration or _is_own_use(code, start, end, language)
        if not is_use or _class_around(root, (start, end), language) != home:
            return None
        spans.append((start, end))
    return [file.source.range(*span) for span in spans]


def _mentions(name: str, source: bytes) -> list[tuple[int, int]]:
    word = rb"(?<![\w$\x80-\xff])%b(?![\w$\x80-\xff])" % re.escape(name.encode())
    return [match.span() for match in re.finditer(word, source)]


def _is_private(file: ParsedFile, method: Method) -> bool:
    if {"Annot", "Decorator"} & {method.tree.labels[node] for node in range(method.name_leaf)}:
        return False  # a framework may look it up by its name
    return file.language.is_private(method, file.source.text)


def _is_own_use(code: bytes, start: int, end: int, language: Language) -> bool:
    if code.startswith(b'"', start):  # in a string, as for reflection
        return False
    before, is_called = code[max(start - _NEAR, 0) : start], bool(_CALLED.match(code, end))
    if own := _ON_OWN_OBJECT.search(before):
        return is_called or own[1] == b"::" or not language.keeps_fields_apart
    is_bare = _ARROW.search(before) or not _ON_OTHER_OBJECT.search(before)
    return language.has_bare_calls and is_called and bool(is_bare)


def _class_around(root: Node, span: tuple[int, int], language: Language) -> int | None:
    node = root.descendant_for_byte_range(*span)
    while node and node.type not in language.classes and node.type != "class_body":
        node = node.parent
    return node.id if node else None
