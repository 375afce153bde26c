"""TypeScript, with and without JSX, over tree-sitter."""

import re
from collections.abc import Iterator

import tree_sitter_typescript

from code2seq_tf.extraction.languages.base import Reading
from code2seq_tf.extraction.languages.javascript import JavaScript

_JSX = re.compile(rb"</[\w>]|/>")


class TypeScript(JavaScript):
    name = "typescript"
    title = "TypeScript"
    aliases = frozenset({"ts", "tsx", "typescriptreact"})
    sample = "function f(users: User[]): boolean {\n  return users.length === 0;\n}\n"
    grammar = tree_sitter_typescript.language_typescript
    classes = JavaScript.classes | {"abstract_class_declaration"}
    other_scopes = JavaScript.other_scopes | {"internal_module"}
    signature_query = """
        (interface_declaration name: (_) @owner body: (_ (method_signature) @signature))
        (abstract_class_declaration
            name: (_) @owner body: (_ (abstract_method_signature) @signature))
    """
    signature_words = ("interface ", "abstract ")
    mends = (  # a type parameter's variance, `export type *`, and a generic signature after a line
        (re.compile(rb"[<,]\s*((?:in\s+out|in|out))(?=\s+[A-Z_]\w*\s*(?:[,>=]|extends\b))"), b""),
        (re.compile(rb"\bexport\s+(type)\s*\*"), b""),
        (re.compile(rb"(?:[\w\])}]|(?<!=)>)[ \r]*\n\s*([ \t])(?=<[^\n]{1,300}>\(|<\r?\n)"), b";"),
    )

    def readings(self, source: bytes) -> Iterator[Reading]:
        """`<T>x` is a cast to one grammar and an element to the other, and a snippet or an
        editor's buffer has no extension to tell them apart."""
        if not _JSX.search(source):
            yield Reading(source)
            return
        with_jsx = Reading(source, grammar=tree_sitter_typescript.language_tsx)
        # The last one is used if none parses.
        yield from (with_jsx, Reading(source), with_jsx)

    def dialects(self, source: bytes) -> Iterator[Reading]:
        return iter(())
