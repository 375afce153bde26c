"""Ties the attention behind each written word back to the source and its tree."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from code2seq_tf.extraction import languages, subtokens
from code2seq_tf.extraction.contexts import CLASS, METHOD_NAME, Surrounding, leading_surroundings
from code2seq_tf.extraction.reading import SourceMethod
from code2seq_tf.extraction.surroundings import places
from code2seq_tf.extraction.surroundings.places import End, Placed
from code2seq_tf.inference import twins
from code2seq_tf.inference.backends.base import Followed
from code2seq_tf.inference.results import Prediction
from code2seq_tf.inference.twins import TwinCode

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

# [steps, 2, contexts read] how much of each word is copied from each left and each right end
Shares: TypeAlias = "NDArray[np.float32]"

PATHS_A_WORD = 4
LEAST_TRUE_PATHS = 2  # of a word, where surroundings take most of those places
ORIGINS_A_WORD = 3
MIN_ORIGIN = 0.1  # an origin after the first has at least this part of what is copied
PATH = "path"
QUOTED_BYTES = 300  # of a long line, on each side of what a passage marks
_ON_ONE_LINE = re.compile(rb"[^\s*/].*")  # without the margin of a comment
_CLASS_NODE = -1  # stands for the class's name, which is outside the method's tree


@dataclass(frozen=True)
class AttendedPath:
    attention: float
    left: str
    path: str
    right: str
    nodes: list[int]  # into `Explanation.tree`, left end first; empty if it is not in the tree
    kind: str = PATH  # or a kind of surroundings, such as "class"
    surrounding: int = -1  # into `Explanation.surroundings`, unless it is a path


@dataclass(frozen=True)
class Origin:
    """What a word was copied from: one surrounding, or the leaves that have the same words."""

    share: float  # of the word's probability
    words: str  # joined by `|`
    node: int = -1  # into `Explanation.tree`: the one of those leaves that gave the most
    surrounding: int = -1  # into `Explanation.surroundings`


@dataclass(frozen=True)
class Word:
    word: str
    probability: float
    copied: float  # the share of that probability that comes from copying
    paths: list[AttendedPath]
    origins: list[Origin] = field(default_factory=list)  # the largest first
    # The attention on each of `Explanation.surroundings`.
    surroundings: list[float] = field(default_factory=list)
    # The next paths through the code, where surroundings leave too few of those in `paths`.
    more_paths: list[AttendedPath] = field(default_factory=list)
    # For a name from a twin: "kept" if the twin's name has this word, and else "adapted". The
    # other fields then say what the model alone makes of the word.
    from_twin: str | None = None

    @property
    def is_copied(self) -> bool:
        return self.copied >= 0.5


@dataclass(frozen=True)
class TreeNode:
    label: str
    parent: int  # -1 for the root
    text: str  # a leaf's spelling
    start: int  # in characters of `Explanation.source`
    end: int


@dataclass(frozen=True)
class Passage:
    """A line that holds some of a surrounding's words, other than as a leaf of the method."""

    line: int
    text: str  # the line; empty for a comment in the method, which is in `Explanation.source`
    start: int  # in characters of `text`, or else of that source
    end: int
    is_other: bool = False  # whether it holds the surrounding's `other`, and not its `words`


@dataclass(frozen=True)
class Fact:
    """A `Surrounding` that the model read, with its two ends as the file spells them."""

    kind: str
    marks: list[str]
    words: str
    other: str
    text: str
    other_text: str = ""  # empty where the words are tied only to the method itself
    nodes: list[int] = field(default_factory=list)  # the method's own leaves that it is about
    passages: list[Passage] = field(default_factory=list)


@dataclass(frozen=True)
class Explanation(Prediction):
    words: list[Word]  # of the best suggestion
    language: str
    source: str  # the method's text, below the name of its class if the model attends to that
    tree: list[TreeNode]  # the nodes that other fields point at, and those above them
    surroundings: list[Fact] = field(default_factory=list)
    first_line: int = 1  # of the method's text, in its file
    # The start and the end in `source` of each name that the model is not shown.
    hidden: list[tuple[int, int]] = field(default_factory=list)
    error_line: int = 0  # of the method's first syntax error
    twin_code: TwinCode | None = None  # of the best suggestion's twin

    @property
    def method_start(self) -> int:
        """Where the method's text starts in `source`."""
        has_class = bool(self.tree) and self.tree[0].parent >= 0
        return self.tree[-1].end + 1 if has_class else 0


class _End(NamedTuple):
    """One end of a context."""

    words: str
    leaf: int  # of the method's whole tree, or -1
    surrounding: int  # the context's position if it is a surrounding, or -1


class _Line:
    """The contexts of the line that a model read, and where each is in the method."""

    def __init__(self, method: SourceMethod, line: str) -> None:
        self._found, self._tree = method.extracted, method.extracted.method.tree
        self.contexts = line.split()
        self.surroundings = leading_surroundings(self.contexts)
        known = {one.surrounding: one for one in self._found.placed}
        self.placed = [known.get(one) or self._unplaced(one) for one in self.surroundings]

    def _unplaced(self, one: Surrounding) -> Placed:
        """The class's name, or any surrounding in a `.c2s` line."""
        owner = self._found.method.owner if one.kind == CLASS else ""
        other = End() if one.kind == CLASS else End.in_prose(one.other)
        return Placed(one, End(owner) if owner else End.in_prose(one.words), other)

    def own_leaf(self, end: End) -> int:
        """The leaf of the method's own tree that an end is, or -1."""
        return end.leaf if end.method is self._found.method and end.text else -1

    def kind(self, position: int) -> str:
        return self.surroundings[position].kind if position < len(self.surroundings) else PATH

    def end(self, position: int, side: int) -> _End:
        """`side` is 0 for the left end and 1 for the right."""
        left, _, right = self.contexts[position].split(",")
        words = (left, right)[side]
        if self.kind(position) != PATH:
            placed = self.placed[position]
            return _End(words, self.own_leaf((placed.words, placed.other)[side]), position)
        if not self._tree.labels:  # a `.c2s` line
            return _End(words, -1, -1)
        leaves = (self._found.paths.lefts, self._found.paths.rights)[side]
        return _End(words, leaves[position - len(self.surroundings)], -1)

    def route(self, position: int) -> list[int]:
        """The tree's nodes along a context."""
        if self._tree.labels and self.kind(position) == PATH:
            return self._tree.route(self.end(position, 0).leaf, self.end(position, 1).leaf)
        if self._tree.labels and self.kind(position) == CLASS:
            return [_CLASS_NODE, *self._tree.route(0, self._found.method.name_leaf)]
        return []


class _ShownText:
    """The text to show for a method, and where its nodes are in that."""

    def __init__(self, method: SourceMethod, has_class: bool) -> None:
        self._method, self._parsed = method, method.extracted.method
        parsed, source = self._parsed, method.source
        self._heading = f"{parsed.owner}\n" if has_class else ""
        self._start, self._end = parsed.tree.spans[0] if parsed.tree.spans else (0, 0)
        self._has_offsets = self._start < self._end
        if self._has_offsets:
            line_start = source.line_start(self._start)
            if source.data[line_start : self._start].isspace():
                self._start = line_start
            body = source.data[self._start : self._end].decode("utf-8", "replace")
        else:
            body = "\n".join(source.lines[parsed.first_line - 1 : parsed.last_line])
        self.source = self._heading + body

    def _span(self, node: int) -> tuple[int, int]:
        if not self._has_offsets:
            return 0, 0
        start, end = self._parsed.tree.spans[node]
        return self._index(start), self._index(end)

    def _index(self, offset: int) -> int:
        """From an offset into the file to one into `source`."""
        return len(self._heading) + len(self._decoded(self._start, offset))

    def _decoded(self, start: int, end: int) -> str:
        return self._method.source.data[start:end].decode("utf-8", "ignore")

    def passages(self, span: places.Span, is_other: bool) -> Iterator[Passage]:
        """One for each line that a span of the file touches."""
        source = self._method.source
        for match in _ON_ONE_LINE.finditer(source.data, *span):
            (start, end), (line, _) = match.span(), source.place(match.start())
            if self._start <= start < self._end:
                yield Passage(line, "", self._index(start), self._index(end), is_other)
                continue
            before = self._decoded(max(source.line_start(start), start - QUOTED_BYTES), start)
            marked = self._decoded(start, end)
            after = self._decoded(end, end + QUOTED_BYTES).partition("\n")[0]
            yield Passage(
                line, before + marked + after, len(before), len(before + marked), is_other
            )

    def hidden(self) -> list[tuple[int, int]]:
        terminals = self._method.extracted.terminals
        leaves = [leaf for leaf, words in enumerate(terminals) if words == METHOD_NAME]
        if self._has_offsets or not leaves:
            return [self._span(leaf) for leaf in leaves]
        declared = re.compile(rf"(?<![\w$@.]){re.escape(self._parsed.name)}(?=\s*\()")
        match = declared.search(self.source, len(self._heading))
        return [match.span()] if match else []

    def nodes(self, kept: list[int]) -> list[TreeNode]:
        """The `kept` nodes of the tree. The class's name, if it is shown, comes last."""
        tree, owner = self._parsed.tree, self._parsed.owner
        numbers = {node: number for number, node in enumerate(kept)}
        above_root = len(kept) if self._heading else -1
        nodes = [
            TreeNode(
                tree.labels[node],
                numbers.get(tree.parents[node], above_root),
                tree.texts[node],
                *self._span(node),
            )
            for node in kept
        ]
        if self._heading:
            nodes.append(TreeNode("Class", -1, owner, 0, len(owner)))
        return nodes


def _heaviest(line: _Line, followed: Followed, step: int) -> list[tuple[float, int]]:
    """The attention and the position in the line of a step's most attended contexts.

    The next true paths follow them, if there would be too few.
    """
    weights = followed.attention[step]
    found: list[tuple[float, int]] = []
    paths = 0
    for read in (-weights).argsort(kind="stable"):
        is_full = len(found) >= PATHS_A_WORD
        if weights[read] <= 0 or (is_full and paths >= LEAST_TRUE_PATHS):
            break
        position = int(followed.positions[read])
        if line.kind(position) == PATH:
            paths += 1
        elif is_full:
            continue
        found.append((float(weights[read]), position))
    return found


def _copied_ends(
    line: _Line, word: str, followed: Followed, step: int, shares: "Shares | None"
) -> dict[_End, float]:
    """The weight of each end that holds the word. Without `shares`, the attention stands in."""
    weights = defaultdict[_End, float](float)
    for read, position in enumerate(followed.positions.tolist()):
        if position < 0 or word not in line.contexts[position]:
            continue
        for side in (0, 1):
            end = line.end(position, side)
            weight = followed.attention[step, read] if shares is None else shares[step, side, read]
            if weight > 0 and word in end.words.split("|"):
                weights[end] += float(weight)
    return weights


def _origins(weights: dict[_End, float]) -> list[tuple[float, _End]]:
    """The chief origins, each as its part of all that is copied and as its heaviest end."""
    groups = defaultdict[tuple[str, int], list[_End]](list)
    for end in weights:
        groups[end.words, end.surrounding].append(end)
    total = sum(weights.values())
    found = [
        (sum(weights[end] for end in ends) / total, max(ends, key=weights.__getitem__))
        for ends in groups.values()
    ]
    found.sort(reverse=True)
    return found[:1] + [one for one in found[1:ORIGINS_A_WORD] if one[0] >= MIN_ORIGIN]


def _kept_nodes(method: SourceMethod, routes: list[list[int]]) -> list[int]:
    """The root, the nodes on the routes and those above them, in the tree's order."""
    tree = method.extracted.method.tree
    kept = {0} if tree.labels else set()
    for route in filter(None, routes):
        kept.update(route, tree.route(0, route[-1]))
    return sorted(kept - {_CLASS_NODE})


def build(
    method: SourceMethod,
    text: str,
    prediction: Prediction,
    followed: Followed,
    shares: "Shares | None" = None,
) -> Explanation:
    """`followed` and `shares` say how a model that reads the line `text` writes its best guess."""
    line, parsed = _Line(method, text), method.extracted.method
    language = languages.of_example(method.example)
    written = prediction.predictions[0].subtokens if prediction.predictions else []
    twin = prediction.predictions[0].twin if prediction.predictions else None
    # A `no_decoder` model writes all its words in one step.
    steps = [min(step, len(followed.attention) - 1) for step in range(len(written))]
    chosen = [_heaviest(line, followed, step) for step in steps]
    origins = [
        _origins(_copied_ends(line, word, followed, step, shares)) if followed.copied[step] else []
        for word, step in zip(written, steps, strict=True)
    ]
    # Each surrounding that was read, by its position in the line, with its place in `followed`.
    read = {
        position: place
        for place, position in enumerate(followed.positions.tolist())
        if 0 <= position < len(line.surroundings)
    }
    fact_numbers = {position: number for number, position in enumerate(read)}

    routes = {position: line.route(position) for own in chosen for _, position in own}
    leaves = [end.leaf for own in origins for _, end in own]
    leaves += [line.end(position, side).leaf for position in read for side in (0, 1)]
    kept = _kept_nodes(method, [*routes.values(), *([leaf] for leaf in leaves if leaf >= 0)])
    shown = _ShownText(method, has_class=any(_CLASS_NODE in route for route in routes.values()))
    numbers = {node: number for number, node in enumerate(kept)}

    def attended(attention: float, position: int) -> AttendedPath:
        left, path, right = line.contexts[position].split(",")
        route = [len(kept) if node == _CLASS_NODE else numbers[node] for node in routes[position]]
        fact = fact_numbers.get(position, -1)
        return AttendedPath(attention, left, path, right, route, line.kind(position), fact)

    def origin(share: float, end: _End) -> Origin:
        node, fact = numbers.get(end.leaf, -1), fact_numbers.get(end.surrounding, -1)
        return Origin(share, end.words, node, fact)

    def fact(position: int) -> Fact:
        placed = line.placed[position]
        kind, marks, words, other = placed.surrounding
        nodes, passages = [], []
        for side, spans in enumerate(places.spans(placed, parsed, language)):
            if (leaf := line.end(position, side).leaf) >= 0:
                nodes.append(numbers[leaf])
            else:
                passages += [one for span in spans for one in shown.passages(span, bool(side))]
        return Fact(
            kind, list(marks), words, other, placed.words.text, placed.other.text, nodes, passages
        )

    def from_twin(word: str) -> str | None:
        if twin is None:
            return None
        return "kept" if word in subtokens.split(twin.name) else "adapted"

    words = [
        Word(
            word,
            float(followed.word_probabilities[step]),
            float(followed.copied[step]),
            [attended(*context) for context in contexts[:PATHS_A_WORD]],
            [origin(part * float(followed.copied[step]), end) for part, end in ends],
            followed.attention[step, list(read.values())].tolist(),
            [attended(*context) for context in contexts[PATHS_A_WORD:]],
            from_twin(word),
        )
        for word, step, contexts, ends in zip(written, steps, chosen, origins, strict=True)
    ]
    return Explanation(
        **vars(prediction),
        words=words,
        language=method.example.language,
        source=shown.source,
        tree=shown.nodes(kept),
        surroundings=[fact(position) for position in read],
        first_line=parsed.first_line,
        hidden=shown.hidden(),
        error_line=parsed.error_line,
        twin_code=twins.code_of(twin, method.opened) if twin else None,
    )
