"""Ties the attention behind each written word back to the source and its tree."""

from dataclasses import dataclass

from code2seq_tf.extraction.contexts import CLASS, leading_surroundings
from code2seq_tf.extraction.reading import SourceMethod
from code2seq_tf.inference.backends.base import Followed
from code2seq_tf.inference.results import Prediction

PATHS_A_WORD = 4
PATH = "path"
_CLASS_NODE = -1  # stands for the class's name, which is outside the method's tree


@dataclass(frozen=True)
class AttendedPath:
    attention: float
    left: str
    path: str
    right: str
    nodes: list[int]  # into `Explanation.tree`, left end first; empty if it is not in the tree
    kind: str = PATH  # or a kind of surroundings, such as "class"


@dataclass(frozen=True)
class Word:
    word: str
    probability: float
    copied: float  # the share of that probability that comes from copying
    paths: list[AttendedPath]


@dataclass(frozen=True)
class TreeNode:
    label: str
    parent: int  # -1 for the root
    text: str  # a leaf's spelling
    start: int  # in characters of `Explanation.source`
    end: int


@dataclass(frozen=True)
class Explanation(Prediction):
    words: list[Word]  # of the best suggestion
    language: str
    source: str  # the method's text, below the name of its class if the model attends to that
    tree: list[TreeNode]  # the nodes on the attended paths, and those above them


def _heaviest(followed: Followed, step: int) -> list[tuple[float, int]]:
    """The attention and the position in the line of a step's most attended contexts."""
    weights = followed.attention[step]
    order = (-weights).argsort(kind="stable")[:PATHS_A_WORD]
    return [(float(weights[i]), int(followed.positions[i])) for i in order if weights[i] > 0]


def _route(method: SourceMethod, kinds: list[str], position: int) -> list[int]:
    """The tree's nodes along the context at `position`. `kinds` are the line's surroundings'."""
    found = method.extracted
    tree = found.method.tree
    if not tree.labels:  # a `.c2s` line
        return []
    if position >= len(kinds):
        index = position - len(kinds)
        return tree.route(found.paths.lefts[index], found.paths.rights[index])
    if kinds[position] == CLASS:
        return [_CLASS_NODE, *tree.route(0, found.method.name_leaf)]
    return []


def _source_and_tree(
    method: SourceMethod, kept: list[int], has_class: bool
) -> tuple[str, list[TreeNode]]:
    """The text to show, and the `kept` nodes. The class's name, if it is shown, comes last."""
    parsed, source = method.extracted.method, method.source
    tree = parsed.tree
    if not tree.labels:
        return "", []
    start, end = tree.spans[0]
    has_offsets = start < end
    if has_offsets:
        line_start = source.line_start(start)
        if source.data[line_start:start].isspace():
            start = line_start
        body = source.data[start:end].decode("utf-8", "replace")
    else:
        body = "\n".join(source.lines[parsed.first_line - 1 : parsed.last_line])
    heading = f"{parsed.owner}\n" if has_class else ""

    def offset(position: int) -> int:
        if not has_offsets:
            return 0
        return len(heading) + len(source.data[start:position].decode("utf-8", "ignore"))

    numbers = {node: number for number, node in enumerate(kept)}
    above_root = len(kept) if has_class else -1
    nodes = [
        TreeNode(
            tree.labels[node],
            numbers.get(tree.parents[node], above_root),
            tree.texts[node],
            *map(offset, tree.spans[node]),
        )
        for node in kept
    ]
    if has_class:
        nodes.append(TreeNode("Class", -1, parsed.owner, 0, len(parsed.owner)))
    return heading + body, nodes


def build(
    method: SourceMethod, line: str, prediction: Prediction, followed: Followed
) -> Explanation:
    """`followed` says how the model, given `line`, writes the best suggestion."""
    contexts = line.split()
    kinds = [surrounding.kind for surrounding in leading_surroundings(contexts)]
    written = prediction.predictions[0].subtokens if prediction.predictions else []
    # A `no_decoder` model writes all its words in one step.
    steps = [min(step, len(followed.attention) - 1) for step in range(len(written))]
    chosen = [_heaviest(followed, step) for step in steps]
    routes = {position: _route(method, kinds, position) for own in chosen for _, position in own}

    kept = {0}
    for route in filter(None, routes.values()):
        kept.update(route, method.extracted.method.tree.route(0, route[-1]))
    order = sorted(kept - {_CLASS_NODE})
    source, nodes = _source_and_tree(method, order, _CLASS_NODE in kept)
    numbers = {node: number for number, node in enumerate([*order, _CLASS_NODE])}

    def attended(attention: float, position: int) -> AttendedPath:
        left, path, right = contexts[position].split(",")
        kind = kinds[position] if position < len(kinds) else PATH
        route = [numbers[node] for node in routes[position]]
        return AttendedPath(attention, left, path, right, route, kind)

    words = [
        Word(
            word,
            float(followed.word_probabilities[step]),
            float(followed.copied[step]),
            [attended(*context) for context in own],
        )
        for word, step, own in zip(written, steps, chosen, strict=True)
    ]
    language = method.example.language
    return Explanation(
        **vars(prediction), words=words, language=language, source=source, tree=nodes
    )
