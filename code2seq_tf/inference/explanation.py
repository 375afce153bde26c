"""Ties the attention behind each written word back to the source and its tree."""

from dataclasses import dataclass
from typing import Any

from code2seq_tf.extraction.examples import Extracted
from code2seq_tf.inference.results import Prediction

PATHS_A_WORD = 4
CLASS_LEAF = -1


@dataclass(frozen=True)
class AttendedPath:
    attention: float
    left: str
    path: str
    right: str
    nodes: list[int]  # into `Explanation.tree`, left end first; empty for a `.c2s` line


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
    source: str  # the method's text, below the name of its class if the model reads that
    tree: list[TreeNode]  # the nodes on the attended paths, and those above them


def _source_and_tree(
    found: Extracted, kept: list[int], has_class: bool
) -> tuple[str, list[TreeNode]]:
    method, data = found.method, found.source.encode("utf-8", "replace")
    tree = method.tree
    start, end = tree.spans[0]
    if start == end:  # a parser that gives no offsets
        body = "\n".join(found.source.split("\n")[method.first_line - 1 : method.last_line])
    else:
        indent = data[data.rfind(b"\n", 0, start) + 1 : start]
        start -= 0 if indent.strip() else len(indent)
        body = data[start:end].decode("utf-8", "replace")
    heading = f"{method.owner}\n" if has_class else ""

    def offset(position: int) -> int:
        return len(heading) + len(data[start:position].decode("utf-8", "ignore")) if end else 0

    numbers = {node: number for number, node in enumerate(kept)}
    nodes = [
        TreeNode(
            tree.labels[node],
            numbers.get(tree.parents[node], len(kept) if has_class else -1),
            tree.texts[node],
            *map(offset, tree.spans[node]),
        )
        for node in kept
    ]
    if has_class:
        nodes.append(TreeNode("Class", -1, method.owner, 0, len(method.owner)))
    return heading + body, nodes


def build(found: Extracted, prediction: Prediction, followed: dict[str, Any]) -> Explanation:
    """`followed` is this method's row of what the export's `follow` returns."""
    contexts, tree = found.example.contexts.strings(), found.method.tree
    written = prediction.predictions[0].subtokens if prediction.predictions else []
    steps = [min(step, len(followed["attention"]) - 1) for step in range(len(written))]
    chosen = []  # for each word, the attention and the position of its heaviest contexts
    for step in steps:
        weights = followed["attention"][step]
        heaviest = [index for index in (-weights).argsort()[:PATHS_A_WORD] if weights[index] > 0]
        chosen.append([(float(weights[i]), int(followed["positions"][i])) for i in heaviest])

    routes: dict[int, list[int]] = {}
    kept = {0}
    for position in {position for paths in chosen for _, position in paths} if tree.labels else ():
        left, right = found.paths.lefts[position], found.paths.rights[position]
        routes[position] = (
            [left, *tree.route(0, right)] if left == CLASS_LEAF else tree.route(left, right)
        )
        kept.update(routes[position], tree.route(0, right))
    order = sorted(kept - {CLASS_LEAF})
    source, nodes = _source_and_tree(found, order, CLASS_LEAF in kept) if tree.labels else ("", [])
    numbers = {node: number for number, node in enumerate([*order, CLASS_LEAF])}

    def attended(attention: float, position: int) -> AttendedPath:
        left, path, right = contexts[position].split(",")
        return AttendedPath(
            attention, left, path, right, [numbers[n] for n in routes.get(position, [])]
        )

    words = [
        Word(
            word,
            float(followed["word_probabilities"][step]),
            float(followed["copied"][step]),
            [attended(*path) for path in paths],
        )
        for word, step, paths in zip(written, steps, chosen, strict=True)
    ]
    return Explanation(
        **vars(prediction), words=words, language=found.example.language, source=source, tree=nodes
    )
