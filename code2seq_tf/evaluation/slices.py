"""The kinds of method that are scored apart, because the whole hides how they differ."""

from collections.abc import Callable
from typing import NamedTuple

from code2seq_tf.extraction import languages
from code2seq_tf.extraction.contexts import Example

LONG_LINES = 20
# What marks a method in a record that has no traits: a leaf, below an annotation's node.
_OVERRIDE_MARK, _TEST_MARK, _ANNOTATION = "override", "test", "Annot"


class Slice(NamedTuple):
    title: str
    description: str
    holds: Callable[[frozenset[str], int], bool]  # takes a method's traits and its lines
    needs_traits: bool = True
    needs_lines: bool = False


SLICES = {
    "chosen": Slice(
        "Chosen",
        "The author was free to choose the name: no override, test or name that a framework "
        "fixes, and the name is not in the body. A user of suggestions meets these.",
        lambda traits, lines: not traits,
    ),
    "chosen_over_3_lines": Slice(
        "Chosen, over three lines",
        "The same, without most getters and setters.",
        lambda traits, lines: not traits and lines > 3,
        needs_lines=True,
    ),
    "overrides": Slice(
        "Overrides", "A supertype gives the name.", lambda traits, lines: "override" in traits
    ),
    "tests": Slice(
        "Tests", "Marked as a test, or in a test's file.", lambda traits, lines: "test" in traits
    ),
    "holds_name": Slice(
        "Hold their own name",
        "The name occurs in the body, most often in a call on another object.",
        lambda traits, lines: "holds_name" in traits,
    ),
    "20_lines_and_more": Slice(
        "20 lines and more",
        "Long methods of any kind.",
        lambda traits, lines: lines >= LONG_LINES,
        needs_traits=False,
        needs_lines=True,
    ),
}


def _annotations(example: Example) -> set[str]:
    """The leaves that name an annotation of the method itself."""
    contexts = example.contexts
    starts = {
        number
        for number, path in enumerate(contexts.paths)
        if _ANNOTATION in path and _starts_at_annotation(path.split("|"))
    }
    if not starts:
        return set()
    size = len(contexts)
    pairs = zip(contexts.indices[:size], contexts.indices[size : 2 * size], strict=True)
    return {contexts.terminals[left] for left, path in pairs if path in starts}


def _starts_at_annotation(nodes: list[str]) -> bool:
    return len(nodes) > 2 and nodes[1].startswith(_ANNOTATION) and nodes[2].startswith("Method")


def estimated_traits(example: Example) -> frozenset[str]:
    """The traits of a record that has none, as far as its name, file and contexts show them.

    It misses an override that has no annotation, and a leaf that no stored context ends at.
    """
    annotations = _annotations(example)
    traits = set()
    if _OVERRIDE_MARK in annotations:
        traits.add("override")
    is_marked_test = any(_TEST_MARK in words.split("|") for words in annotations)
    if is_marked_test or languages.is_test_file(example.file):
        traits.add("test")
    language = languages.of_example(example)
    name = example.name if example.language else language.join_name(example.target)
    if not example.language and example.target[0] == _TEST_MARK:
        traits.add("test")  # An imported row has no file to tell by.
    if language.fixed_name.fullmatch(name):
        traits.add("fixed")
    if "|".join(example.target) in example.contexts.terminals:
        traits.add("holds_name")
    return frozenset(traits)
