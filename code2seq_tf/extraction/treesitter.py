"""Parses with tree-sitter, and builds neutral trees by a language's tables."""

import functools
import re
from collections.abc import Callable
from typing import NamedTuple

import tree_sitter
from tree_sitter import Node

from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.languages.base import Language, text_of
from code2seq_tf.extraction.tree import Method, Parsed, Scope, Tree

MAX_METHOD_NODES = 500_000
_SUFFIX = re.compile(r"_(expression|statement|declaration|definition|clause|literal|operator)$")
_SYMBOLS = {"|": "or", ",": "comma", " ": ""}
_LEAF, _INNER, _OPERATOR, _SPLICED, _DROPPED = range(5)


class _Rule(NamedTuple):
    action: int
    label: str = ""
    terminal: Callable[[str], str] = subtokens.word_terminal
    field: tuple[str, str] | None = None


@functools.cache
def operator_label(label: str, operator: str) -> str:
    """`Binary:+`, with the separators of the `.c2s` format spelled out."""
    if not operator:
        return label
    return label + ":" + "".join(_SYMBOLS.get(symbol, symbol) for symbol in operator)


def _rule(language: Language, kind: str) -> _Rule:
    if kind in language.words:
        return _Rule(_LEAF, language.words[kind])
    if kind in language.strings:
        return _Rule(_LEAF, "Str", subtokens.string_terminal)
    if kind in language.numbers:
        return _Rule(_LEAF, "Num", subtokens.number_terminal)
    if kind in language.dropped:
        return _Rule(_DROPPED)
    if kind in language.spliced or kind == "ERROR":
        return _Rule(_SPLICED)
    label = language.labels.get(kind) or subtokens.pascal_case(_SUFFIX.sub("", kind).split("_"))
    action = _OPERATOR if kind in language.operators else _INNER
    return _Rule(action, label, field=language.field_labels.get(kind))


def first_error(node: Node) -> Node | None:
    """The innermost node at the first syntax error."""
    if not node.has_error:
        return None
    while inner := next((child for child in node.children if child.has_error), None):
        node = inner
    return node


def _line(point: tree_sitter.Point) -> int:
    return point[0] + 1


class Parser:
    """Finds the methods in source text of one language."""

    def __init__(self, language: Language) -> None:
        self._language = language
        self._grammar = tree_sitter.Language(type(language).grammar())
        self._rules: dict[int, _Rule] = {}
        kinds = " ".join(f"({kind})" for kind in language.methods)
        self._query = tree_sitter.Query(self._grammar, f"[{kinds}] @method")

    def _parse(self, source: bytes) -> tuple[Node, int]:
        for reading in self._language.readings(source):
            root = tree_sitter.Parser(self._grammar).parse(reading.source).root_node
            if not root.has_error:
                break
        return root, reading.unread_line

    def methods(self, text: str) -> Parsed:
        source = text.encode("utf-8", "replace")
        root, unread_line = self._parse(source)
        nodes = tree_sitter.QueryCursor(self._query).captures(root).get("method", [])
        nodes.sort(key=lambda node: node.start_byte)
        place = None
        if error := first_error(root):
            before = source[error.start_byte - error.start_point[1] : error.start_byte]
            place = _line(error.start_point), len(before.decode("utf-8", "replace")) + 1
        scopes: dict[int, Scope] = {}
        return Parsed((self._method(node, source, scopes) for node in nodes), place, unread_line)

    def snippet(self, text: str) -> Method:
        """All of `text` as one tree, whether or not it parses."""
        source = text.encode("utf-8", "replace")
        root, _ = self._parse(source)
        method = Method("", 1, 1, text.rstrip().count("\n") + 1)
        method.too_large = root.descendant_count > MAX_METHOD_NODES
        if method.too_large:
            return method
        methods = tree_sitter.QueryCursor(self._query).captures(root).get("method", [])
        comments = {node.id for node in map(self._language.comment_node, methods) if node}
        top = method.tree.add("Snippet", -1, span=(0, len(source)))
        self._grow(method.tree, top, root.named_children, source, comments)
        method.symbols = functools.partial(self._symbols, root)
        return method

    def _method(self, node: Node, source: bytes, scopes: dict[int, Scope]) -> Method:
        language = self._language
        whole = language.declaration(node)
        name = node.child_by_field_name("name") or node
        lines = _line(name.start_point), _line(whole.start_point), _line(whole.end_point)
        method = Method(text_of(name), *lines)
        method.has_body = node.child_by_field_name("body") is not None
        method.too_large = whole.descendant_count > MAX_METHOD_NODES
        if error := first_error(whole):
            method.error_line = _line(error.start_point)
        method.scope = self._scope(whole, scopes)
        method.symbols = functools.partial(self._symbols, whole)
        if method.too_large:
            return method
        method.header = source[whole.start_byte : name.start_byte].decode("utf-8", "replace")
        method.comment = language.comment(node)
        owner = whole.parent
        while owner is not None and owner.type not in language.classes:
            owner = owner.parent
        if owner is not None and (owner_name := owner.child_by_field_name("name")):
            method.owner, method.owner_span = text_of(owner_name), owner_name.byte_range

        tree = method.tree
        top = tree.add("Method", -1, span=whole.byte_range)
        parts = node.named_children
        if whole.id != node.id:
            parts = [part for part in whole.named_children if part.id != node.id] + parts
        comment = language.comment_node(node)
        method.remark = self._grow(tree, top, parts, source, {comment.id} if comment else set())
        if name.byte_range in tree.spans:
            method.name_leaf = tree.spans.index(name.byte_range)
        return method

    def _scope(self, method: Node, scopes: dict[int, Scope]) -> Scope:
        """The scope around a method. `scopes` holds those of its file so far, by their nodes."""
        language, holder = self._language, method.parent
        while holder is not None and holder.type not in language.classes | language.other_scopes:
            holder = holder.parent
        key = holder.id if holder else 0
        if key not in scopes:
            scopes[key] = language.scope(holder) if holder else Scope()
        return scopes[key]

    def _symbols(self, top: Node) -> list[tuple[int, str]]:
        language, found, pending = self._language, [], [top]
        while pending:
            node = pending.pop()
            if not node.is_named and not node.child_count and not node.is_missing:
                found.append((node.start_byte, operator_label("", node.type)[1:]))
            elif node.type not in language.words and node.type not in language.strings:
                pending += node.children
        return found

    def _grow(
        self, tree: Tree, top: int, nodes: list[Node], source: bytes, hidden: set[int]
    ) -> str:
        """Adds `nodes` and all below them, except the `hidden` ones, under the node `top`.

        Returns the first comment among them, or an empty string.
        """
        remark = ""
        rules, labels = self._rules, tree.labels
        # This loop is most of the time of preprocessing, so it appends without `Tree.add`.
        add_label, add_parent, add_span = labels.append, tree.parents.append, tree.spans.append
        add_terminal, add_text = tree.terminals.append, tree.texts.append
        relabelled: dict[tuple[int, int], str] = {}
        stack = [(iter(nodes), top)]
        while stack:
            siblings, parent = stack[-1]
            for node in siblings:
                rule = rules.get(node.kind_id)
                if rule is None:
                    rule = rules[node.kind_id] = _rule(self._language, node.type)
                action, label, terminal, field = rule
                if action == _DROPPED or (hidden and node.id in hidden):
                    if not remark and node.type.endswith("comment"):
                        remark = text_of(node)
                    continue
                if action == _SPLICED:
                    stack.append((iter(node.named_children), parent))
                    break
                start, end = span = node.byte_range
                if start == end:  # a token that error recovery made up
                    continue
                add_parent(parent)
                add_span(span)
                if action == _LEAF:
                    text = source[start:end].decode("utf-8", "replace")
                    add_label(relabelled.get(span, label))
                    add_terminal(terminal(text))
                    add_text(text)
                    continue
                if action == _OPERATOR:
                    symbol = next((part.type for part in node.children if not part.is_named), "")
                    label = operator_label(label, symbol)
                if field and (child := node.child_by_field_name(field[0])):
                    relabelled[child.byte_range] = field[1]
                add_label(label)
                add_terminal("")
                add_text("")
                stack.append((iter(node.named_children), len(labels) - 1))
                break
            else:
                stack.pop()
        return remark
