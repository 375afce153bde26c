"""The one place that hides a method's name from its own inputs.

Renaming a method, with its overloads and their uses, must not change what a model reads about
it. docs/surroundings.md lists the exceptions.
"""

import re

from code2seq_tf.config import Extraction
from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.contexts import METHOD_NAME
from code2seq_tf.extraction.languages.base import Language
from code2seq_tf.extraction.tree import Method, Tree

_WORD = re.compile(r"[\w$]+")
# What stands before a word, or after it, where a comment writes it as code.
_CODE_BEFORE = re.compile(r"""(?:[#`]|[\w)]\.|::|\{@\w+\s+|<(?:code|c|tt)>|cref\s*=\s*["'])$""")
_CODE_AFTER = re.compile(r"[(`]")


def own_terminals(method: Method, language: Language, settings: Extraction) -> list[str]:
    """The words of each node of the method's tree, with a mark wherever they would name it."""
    tree = method.tree
    terminals = [words or tree.terminal(node) for node, words in enumerate(tree.terminals)]
    if settings.target != "name" or method.name_leaf < 0:
        return terminals
    terminals[method.name_leaf] = METHOD_NAME
    if settings.keep_self_calls or tree.texts.count(method.name) < 2:
        return terminals
    children = tree.children()
    for leaf, text in enumerate(tree.texts):
        if text != method.name:
            continue
        if language.is_self_call(method, leaf, children):
            if settings.hides_overloads or not language.calls_overload(method, leaf, children):
                terminals[leaf] = METHOD_NAME
        elif settings.hides_overloads and _is_declaration(tree, leaf):
            terminals[leaf] = METHOD_NAME
    return terminals


def _is_declaration(tree: Tree, leaf: int) -> bool:
    """Whether the leaf is the name of a method that is declared inside the tree's own."""
    parent = tree.parents[leaf]
    return parent > 0 and tree.labels[parent] == "Method" and tree.labels[leaf] == "Name"


def is_namesake(other: Method, method: Method) -> bool:
    """Whether `other` is the method, an overload, or a method that may override the same one."""
    return other.name == method.name


def is_use(other: Method, leaf: int, method: Method, language: Language) -> bool:
    """Whether a leaf of another method may refer to `method`. Types are not known here, so a
    call on any object counts."""
    return other.tree.texts[leaf] == method.name and language.may_name_method(other.tree, leaf)


def from_comment(comment: str, method: Method) -> str:
    """The comment without its references to the method.

    A name of several words can be nothing else. One such as `size` is also a word of prose, so
    it goes only where it is written as code.
    """
    if method.name not in comment:
        return comment
    is_plain_word = method.name.isalpha() and len(subtokens.split(method.name)) == 1

    def replace(match: re.Match[str]) -> str:
        if match[0] != method.name:
            return match[0]
        before = comment[max(match.start() - 20, 0) : match.start()]
        is_code = _CODE_BEFORE.search(before) or _CODE_AFTER.match(comment, match.end())
        return match[0] if is_plain_word and not is_code else "_"

    return _WORD.sub(replace, comment)
