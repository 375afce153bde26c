"""Finds the methods of a file that nobody would write a doc comment for, though they have none."""

import functools
import re
from collections import defaultdict
from collections.abc import Sequence

from code2seq_tf.extraction import examples, languages
from code2seq_tf.extraction.languages.base import Language
from code2seq_tf.extraction.tree import Method

# Not every parser gives an interface's members, so the text must tell. A type that is declared as
# `type Name interface` is implemented without a word.
_INTERFACE = re.compile(rb"\b(?:interface\s+(\w+)[^{};]{0,300}|type\s+\w+\s+interface\s*)\{")
_AFTER_A_COMMENT = re.compile(rb"(?m)(?:\*/|^[ \t]*//.*\n)\s*(?:readonly\s+)?([\w$]+)\??\s*[(<:]")
_BRACE = re.compile(rb"[{}]")
_STATED_TYPE = re.compile(rb"\s*:\s*[A-Z][\w.]*(?:<[^=;\n]*>)?\s*=\s*\{")
_ANY_TYPE = ""


@functools.lru_cache(maxsize=1)
def exempt(text: str, language_name: str) -> set[tuple[int, str]]:
    """The line and the name of each method that is local or a callback, or whose type has its
    docs."""
    language = languages.load(language_name)
    methods = list(examples.parse(text, language_name, "tree-sitter").methods)
    documented = _documented_members(methods, language)
    found, outer_end = set(), 0
    for method in (one for one in methods if one.tree.spans):
        start, end = method.tree.spans[0]
        is_local, outer_end = start < outer_end, max(outer_end, end)
        is_callback = language.is_option(method) and not method.owner
        types = [_ANY_TYPE, *method.scope.supertypes] if method.is_member else []
        inherits = any(method.name in documented[name] for name in types)
        if is_local or is_callback or inherits or _is_in_typed_object(method):
            found.add((method.line, method.name))
    return found


def _is_in_typed_object(method: Method) -> bool:
    """As in `const shape: Shape = {...}`. Such an object is like an anonymous class."""
    return bool(method.owner and _STATED_TYPE.match(method.source, method.owner_span[1]))


def _documented_members(methods: Sequence[Method], language: Language) -> dict[str, set[str]]:
    """For each type that the file declares, the names of its members that have a doc comment."""
    found = defaultdict[str, set[str]](set)
    for method in methods:
        if method.owner and method.comment.strip():
            found[method.owner].add(method.name)
    source = methods[0].source if methods else b""
    code, end = language.code_of(source), 0
    while interface := _INTERFACE.search(code, end):
        end = _closing_brace(code, interface.end())
        names = _AFTER_A_COMMENT.findall(source, interface.end(), end)
        found[interface[1].decode() if interface[1] else _ANY_TYPE].update(map(bytes.decode, names))
    return found


def _closing_brace(code: bytes, start: int) -> int:
    depth = 1
    for brace in _BRACE.finditer(code, start):
        depth += 1 if brace[0] == b"{" else -1
        if not depth:
            return brace.start()
    return len(code)
