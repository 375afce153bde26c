"""Finds what a file says where a model's surroundings hold only lower-case words."""

import functools
import re
from collections import defaultdict
from typing import NamedTuple

from code2seq_tf.extraction import languages, subtokens
from code2seq_tf.extraction.contexts import CLASS, METHOD_NAME, Surrounding
from code2seq_tf.extraction.positions import SourceText
from code2seq_tf.extraction.reading import SourceMethod
from code2seq_tf.extraction.tree import Tree

_IDENTIFIER = re.compile(r"([\w$]+)(\s*\()?")


class Spelling(NamedTuple):
    text: str  # empty for the hidden name
    leaf: int = -1  # of the method's own tree, if the words stand there


def of_ends(method: SourceMethod, surrounding: Surrounding) -> tuple[Spelling, Spelling]:
    """The spellings of a surrounding's `words` and of its `other`."""
    kind, marks, words, other = surrounding
    if kind in ("doc", "comment", "sentence"):
        return Spelling(words.replace("|", " ")), Spelling("")
    if kind == "outline":
        return _leaf(method, words, marks), _leaf(method, other, marks)
    if kind == "field":
        return _leaf(method, words, marks), _type(method, other)
    if kind == "distinct":
        return _leaf(method, words, marks), _method_name(method, other)
    if kind in (CLASS, "supertype"):
        return _type(method, words), Spelling("")
    return _method_name(method, words), _in_file(method, other, other.replace("|", " "))


def _leaf(method: SourceMethod, words: str, marks: tuple[str, ...]) -> Spelling:
    if words == METHOD_NAME:
        return Spelling("")
    tree, terminals = method.extracted.method.tree, method.extracted.terminals
    if "Frequent" in marks:  # one word, which may be a part of many leaves
        holders = (leaf for leaf, own in enumerate(terminals) if words in own.split("|"))
        return Spelling(words, next((leaf for leaf in holders if tree.texts[leaf]), -1))
    leaves = [leaf for leaf, own in enumerate(terminals) if own == words and tree.texts[leaf]]
    if not leaves:
        return Spelling(words.replace("|", " "))
    start = _start_of_part(tree, marks)
    leaf = next((leaf for leaf in leaves if leaf >= start), leaves[0])
    return Spelling(tree.texts[leaf], leaf)


def _start_of_part(tree: Tree, marks: tuple[str, ...]) -> int:
    """The node of the part of a method that an outline's marks name, or else the root."""
    if marks[:1] == ("Last",):
        children = tree.children()
        return max(children[children[0][-1]], default=0)
    if marks[:1] not in (("Param",), ("Return",), ("Str",)):
        return 0
    nodes = [node for node, label in enumerate(tree.labels) if label == marks[0]]
    if marks[0] == "Return":  # these are ranked from the last
        nodes.reverse()
    ranked = (node for rank, node in enumerate(nodes) if f"Rank{rank}" in marks)
    return next(ranked, min(nodes, default=0))


def _type(method: SourceMethod, words: str) -> Spelling:
    return _in_file(method, words, subtokens.pascal_case(words.split("|")))


def _method_name(method: SourceMethod, words: str) -> Spelling:
    language = languages.of_example(method.example)
    return _in_file(method, words, language.join_name(words.split("|")), is_called=True)


def _in_file(method: SourceMethod, words: str, usual: str, is_called: bool = False) -> Spelling:
    """The identifier with these words that is most like their `usual` spelling, or else that."""
    if words == METHOD_NAME:
        return Spelling("")
    if not words[:1].isalpha():  # a number, or a mark such as <NONE>
        return Spelling(words)
    found = _identifiers(method.source).get(words, {})

    def likeness(text: str) -> tuple[bool, bool, bool]:
        return is_called and found[text], text == usual, text[0] == usual[0]

    return Spelling(max(found, key=likeness, default=usual))


@functools.lru_cache(maxsize=4)  # a file's methods come close together
def _identifiers(source: SourceText) -> dict[str, dict[str, bool]]:
    """The spellings of each run of words in a file, and whether a bracket ever follows each."""
    found = defaultdict[str, dict[str, bool]](dict)
    for text, bracket in _IDENTIFIER.findall(source.text):
        spellings = found[subtokens.word_terminal(text)]
        spellings[text] = spellings.get(text, False) or bool(bracket)
    return found
