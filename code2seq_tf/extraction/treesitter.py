"""Parses with tree-sitter, and builds neutral trees by a language's tables."""

import functools
import itertools
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import tree_sitter
from tree_sitter import Node

from code2seq_tf.errors import InputError
from code2seq_tf.extraction import parsing, recovery, subtokens
from code2seq_tf.extraction.languages.base import Grammar, Language, Place, Reading, text_of
from code2seq_tf.extraction.tree import Gap, Method, Parsed, Scope, Tree

MAX_METHOD_NODES = 500_000
# A method's tree holds the methods inside it down to this depth. Without a limit, the cost of
# nested methods would grow with the square of their number.
MAX_NESTING = 20
ANONYMOUS = "<anonymous>"
_SUFFIX = re.compile(r"_(expression|statement|declaration|definition|clause|literal|operator)$")
_SYMBOLS = {"|": "or", ",": "comma", " ": ""}
_LEAF, _INNER, _OPERATOR, _SPLICED, _DROPPED = range(5)


class _Rule(NamedTuple):
    action: int
    label: str = ""
    terminal: Callable[[str], str] = subtokens.word_terminal
    relabel: tuple[str, str] | None = None


@dataclass(slots=True)
class _Found:
    """A method's nodes."""

    place: Place
    name: Node | None  # None for a constructor or an anonymous function
    whole: Node  # with its decorators, or with the name that it is bound to
    hidden: set[int] = field(default_factory=set)  # the ids of the nodes that its tree leaves out


class _TreeSource(NamedTuple):
    """What a syntax tree is of: a file, a cell of a notebook, or a method in a made-up class."""

    source: bytes  # as it was written, with the tree's offsets
    lines: recovery.Lines
    file: bytes
    scopes: dict[int | str, Scope]  # those that are known, which each tree adds to a copy of
    with_nameless: bool

    def text(self, start: int, end: int) -> str:
        return self.source[start:end].decode("utf-8", "replace")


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
    return _Rule(action, label, relabel=language.field_labels.get(kind))


def _spans_lines(node: Node) -> bool:
    return node.end_point[0] > node.start_point[0]


def _limit_nesting(found: list[_Found]) -> None:
    around: list[_Found] = []
    for method in found:
        while around and around[-1].whole.end_byte <= method.whole.start_byte:
            around.pop()
        if len(around) > MAX_NESTING:
            around[-MAX_NESTING - 1].hidden.add(method.whole.id)
        around.append(method)


def methods(
    text: str,
    language: Language,
    cells: Sequence[tuple[int, int]] | None = None,
    is_strict: bool = False,
    with_nameless: bool = False,
) -> Parsed:
    """`cells` are the spans to read, each by itself. None means the whole file."""
    file = text.encode("utf-8", "replace")
    lines, parser = recovery.Lines(file), parsing.Parser(language, len(file))
    whole = _TreeSource(file, lines, file, {}, with_nameless)
    if cells is None:
        return _read(whole, parser, is_strict)
    whole.scopes[0] = Scope()  # The functions of all cells belong together.
    texts = (
        whole._replace(source=file[start:end], lines=lines.moved(start)) for start, end in cells
    )
    parts = [_read(one, parser, is_strict) for one in texts]
    return Parsed(
        itertools.chain.from_iterable(part.methods for part in parts),
        [gap for part in parts for gap in part.gaps],
        next((part.error for part in parts if part.error), None),
    )


def _read(text: _TreeSource, parser: parsing.Parser, is_strict: bool) -> Parsed:
    language = parser.language
    root, reading = recovery.parse(text.source, language, parser=parser)
    gaps: list[Gap] = []
    if root.has_error:
        root, gaps = recovery.without_lone_constructors(root, reading.source, parser, text.lines)
    first = _builder(language, reading.grammar).methods(text, root, reading, gaps)
    try:
        other = recovery.second_reading(text.source, root, parser, is_strict)
    except InputError:  # Another reading has cost too much, which is no fault of this one.
        other = None
    if other is None:
        return first
    root, reading = other
    source, lines = b" " * reading.lead + text.source, text.lines.moved(-reading.lead)
    lone = recovery.constructors(root, language) if reading.lead else []
    gaps = [recovery.constructor_gap(member, lines) for member in lone]
    text = text._replace(source=source, lines=lines)
    second = _builder(language, reading.grammar).methods(text, root, reading, gaps)
    earlier, later = list(first.methods), list(second.methods)
    sound = _sound(earlier)
    if second.error and (not first.error or len(_sound(later)) < len(sound)):
        return first._replace(methods=earlier)
    # A method that the grammar reads by itself keeps that tree, as it is the one that models know.
    for extent, method in _sound(later).items():
        if kept := sound.get(extent):
            method.tree, method.name_leaf, method.symbols = kept.tree, kept.name_leaf, kept.symbols
    return second._replace(methods=later)


def _sound(methods: list[Method]) -> dict[tuple[int, int], Method]:
    """Those without a syntax error, by their spans."""
    return {one.tree.spans[0]: one for one in methods if one.tree.spans and not one.error_line}


def _placed(method: Method, text: _TreeSource) -> Method:
    """The method with its offsets into the whole file."""
    method.source = text.file
    if by := text.lines.start:
        symbols, tree = method.symbols, method.tree
        method.symbols = lambda: [(offset + by, symbol) for offset, symbol in symbols()]
        tree.spans = [(start + by, end + by) for start, end in tree.spans]
        if method.owner:
            method.owner_span = method.owner_span[0] + by, method.owner_span[1] + by
    return method


def matches(text: str, language: Language, query: str) -> list[dict[str, list[Node]]]:
    """The captures of each match of a tree-sitter query."""
    root, reading = recovery.parse(text.encode("utf-8", "replace"), language)
    compiled = _query(reading.grammar or type(language).grammar, query)
    return [captures for _, captures in tree_sitter.QueryCursor(compiled).matches(root)]


@functools.cache
def _query(grammar: Grammar, query: str) -> tree_sitter.Query:
    return tree_sitter.Query(parsing.load_grammar(grammar), query)


def signatures(text: str, language: Language) -> list[Method]:
    """The methods of interfaces that `methods` does not find, as their kind of node has no body."""
    if not any(word in text for word in language.signature_words):
        return []
    file = text.encode("utf-8", "replace")
    root, reading = recovery.parse(file, language)
    source = _TreeSource(file, recovery.Lines(file), file, {}, False)
    query = _query(reading.grammar or type(language).grammar, language.signature_query)
    builder, found, scopes = _builder(language, reading.grammar), [], dict[int, Scope]()
    for _, captures in tree_sitter.QueryCursor(query).matches(root):
        (node,), (owner,) = captures["signature"], captures["owner"]
        if name := language.name_node(node):
            signature = _Found(Place(node, None, None), name, node)
            method = _placed(builder._method(signature, source, False), source)
            method.owner, method.owner_span = text_of(owner), owner.byte_range
            method.scope, method.is_member = scopes.setdefault(owner.id, Scope()), True
            found.append(method)
    return found


def snippet(text: str, language: Language) -> Method:
    """All of `text` as one tree, whether or not it parses. Text that is too broken has none."""
    source = text.encode("utf-8", "replace")
    method = Method("", 1, 1, text.rstrip().count("\n") + 1, source=source)
    try:
        root, reading = recovery.parse(source, language, is_snippet=True)
    except InputError:
        return method
    method.too_large = root.descendant_count > MAX_METHOD_NODES
    if not method.too_large:
        _builder(language, reading.grammar).fill_snippet(method, root)
    return method


@functools.cache
def _builder(language: Language, grammar: Grammar | None) -> "_Builder":
    return _Builder(language, parsing.load_grammar(grammar or type(language).grammar))


class _Builder:
    """Finds the methods in the syntax trees of one grammar, and builds their neutral trees."""

    def __init__(self, language: Language, grammar: tree_sitter.Language) -> None:
        self._language = language
        self._rules: dict[int, _Rule] = {}
        self._scope_kinds = language.classes | language.other_scopes
        self._function_kinds = {*language.methods, *language.constructors, *language.nameless}
        wanted = self._function_kinds | self._scope_kinds
        kinds = " ".join(f"({kind})" for kind in sorted(wanted))
        self._query = tree_sitter.Query(grammar, f"[{kinds}] @found")

    def _find(self, root: Node) -> list[_Found]:
        """The functions of all sorts below a node, in source order."""
        language, found = self._language, []
        nodes = tree_sitter.QueryCursor(self._query).captures(root).get("found", [])
        around: list[tuple[Node, Node | None]] = []  # each scope, with its nearest class
        for node in sorted(nodes, key=lambda node: (node.start_byte, -node.end_byte)):
            while around and around[-1][0].end_byte <= node.start_byte:
                around.pop()
            holder, outer_class = around[-1] if around else (None, None)
            if node.type in self._function_kinds:
                name = language.name_node(node) if node.type in language.methods else None
                place = Place(node, holder, outer_class)
                found.append(_Found(place, name, language.declaration(node)))
            if node.type in self._scope_kinds:
                around.append((node, node if node.type in language.classes else outer_class))
        return found

    def methods(self, text: _TreeSource, root: Node, reading: Reading, gaps: list[Gap]) -> Parsed:
        if reading.unread_line:
            detail = (
                "the branches of an #if do not parse side by side, so only the first ones are read"
            )
            gaps.append(Gap("region", reading.unread_line, "inactive_branch", detail))
        found, place, text = [], None, text._replace(scopes=dict(text.scopes))
        for one in self._find(root):
            if one.name or (text.with_nameless and _spans_lines(one.whole)):
                found.append(one)
            if name := self._false_constructor(one.place):
                place = place or text.lines.place(name.start_byte)
                detail = f"{text_of(name)} has no return type, and its class has another name"
                gaps.append(Gap("method", text.lines.at(name.start_byte), "syntax_error", detail))
        _limit_nesting(found)
        if error := recovery.first_error(root):
            place = text.lines.place(error.start_byte)
            ids = {one.whole.id for one in found}
            names = {one.name.start_byte for one in found if one.name}
            gaps += recovery.gaps(root, reading.source, self._language, text.lines, ids, names)
        methods = (_placed(self._method(one, text, root.has_error), text) for one in found)
        return Parsed(methods, gaps, place)

    def _false_constructor(self, place: Place) -> Node | None:
        """The name of a method that the grammar takes for a constructor, as it lacks its type."""
        if place.node.type not in self._language.constructors or not place.outer_class:
            return None
        name = place.node.child_by_field_name("name")
        return None if text_of(name) == text_of(self._language.owner(place)) else name

    def fill_snippet(self, method: Method, root: Node) -> None:
        source = method.source
        comments = (self._language.comment_node(one.place.node) for one in self._find(root))
        top = method.tree.add("Snippet", -1, span=(0, len(source)))
        hidden = {node.id for node in comments if node}
        self._grow(method.tree, top, root.named_children, source, hidden)
        method.symbols = functools.partial(self._symbols, root, ())

    def _method(self, found: _Found, file: _TreeSource, file_has_error: bool) -> Method:
        language, node, whole = self._language, found.place.node, found.whole
        name = found.name or node.child_by_field_name("name") or node
        lines = map(file.lines.at, (name.start_byte, whole.start_byte, whole.end_byte))
        spelling = file.text(*name.byte_range) if found.name or name != node else ANONYMOUS
        method = Method(spelling, next(lines), next(lines), next(lines), is_nameless=not found.name)
        method.has_body = method.is_nameless or node.child_by_field_name("body") is not None
        method.too_large = whole.descendant_count > MAX_METHOD_NODES
        if error := recovery.first_error(whole):
            method.error_line, method.error_column = file.lines.place(error.start_byte)
        elif file_has_error and language.is_cut_short(whole, file.source):
            method.error_line = method.last_line + 1
        method.scope = language.scope_around(found.place, file.scopes)
        method.symbols = functools.partial(self._symbols, whole, found.hidden)
        if method.too_large:
            return method
        method.header = file.text(whole.start_byte, name.start_byte)
        method.comment = language.comment(node) if found.name else ""
        method.is_member = language.is_member(found.place)
        if owner := language.owner(found.place):
            method.owner, method.owner_span = text_of(owner), owner.byte_range

        tree = method.tree
        top = tree.add("Method", -1, span=whole.byte_range)
        comment = language.comment_node(node)
        hidden = found.hidden | {comment.id} if comment else found.hidden
        method.remark = self._grow(tree, top, language.parts(node, whole), file.source, hidden)
        if spelling != ANONYMOUS and name.byte_range in tree.spans:
            method.name_leaf = tree.spans.index(name.byte_range)
        return method

    def _symbols(self, top: Node, hidden: Collection[int]) -> list[tuple[int, str]]:
        language, found, pending = self._language, [], [top]
        while pending:
            node = pending.pop()
            if not node.is_named and not node.child_count and not node.is_missing:
                found.append((node.start_byte, operator_label("", node.type)[1:]))
            elif node.type not in language.words and node.type not in language.strings:
                pending += [child for child in node.children if child.id not in hidden]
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
                action, label, terminal, relabel = rule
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
                if relabel and (child := node.child_by_field_name(relabel[0])):
                    relabelled[child.byte_range] = relabel[1]
                add_label(label)
                add_terminal("")
                add_text("")
                stack.append((iter(node.named_children), len(labels) - 1))
                break
            else:
                stack.pop()
        return remark
