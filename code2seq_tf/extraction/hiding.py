"""The one place that hides a method's name from its own inputs.

Renaming a method, with its overloads and their uses, must not change what a model reads about
it. docs/surroundings.md lists the exceptions.
"""

import re
from collections.abc import Iterable

from code2seq_tf.config import Extraction
from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.contexts import METHOD_NAME
from code2seq_tf.extraction.languages.base import Embedded, Language
from code2seq_tf.extraction.tree import Method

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
    if settings.keep_self_calls:
        return terminals
    uses = [leaf for leaf, text in enumerate(tree.texts) if method.name in text]
    children = tree.children() if len(uses) > 1 else []
    for leaf in uses:
        if tree.texts[leaf] != method.name:
            calls = [one for one in language.embedded(method, leaf) if one.is_self_call]
            terminals[leaf] = _terminal_without(method, leaf, calls, method.name)
        elif leaf != method.name_leaf and _is_hidden(method, leaf, children, language, settings):
            terminals[leaf] = METHOD_NAME
    return terminals


def _is_hidden(
    method: Method, leaf: int, children: list[list[int]], language: Language, settings: Extraction
) -> bool:
    if not language.is_self_call(method, leaf, children):
        return settings.hides_overloads and language.is_declaration(method.tree, leaf)
    if settings.hides_overloads:
        return language.may_name_method(method, leaf)
    return not language.calls_overload(method, leaf, children)


def text_without(text: str, names: Iterable[Embedded]) -> str:
    """A string that holds code, without these names, which are in source order."""
    kept, position = [], 0
    for name, start, _ in names:
        kept.append(text[position:start])
        position = start + len(name)
    return " ".join([*kept, text[position:]])


def _terminal_without(method: Method, leaf: int, embedded: list[Embedded], name: str) -> str:
    uses = [one for one in embedded if one.name == name]
    if not uses:
        return method.tree.terminals[leaf]
    return subtokens.string_terminal(text_without(method.tree.texts[leaf], uses))


def is_namesake(other: Method, method: Method) -> bool:
    """Whether `other` is the method, an overload, or a method that may override the same one."""
    return other.name == method.name


def other_terminal(other: Method, leaf: int, method: Method, language: Language) -> str:
    """The words of a leaf of another method, or a mark if the leaf may refer to `method`. Types
    are not known here, so a call on any object counts."""
    text = other.tree.texts[leaf]
    if method.name not in text:
        return other.tree.terminals[leaf]
    if text == method.name and language.may_name_method(other, leaf):
        return METHOD_NAME
    return _terminal_without(other, leaf, language.embedded(other, leaf), method.name)


def from_comment(comment: str, method: Method, language: Language) -> str:
    """The comment without its references to the method.

    A name of several words can be nothing else. One such as `size` is also a word of prose, so
    it goes only where it is written as code.
    """
    name = method.name.removeprefix("#")
    if name not in comment:
        return comment
    is_plain_word = name.isalpha() and len(subtokens.split(method.name)) == 1
    if language.writes_bare_names and method.name[0].isupper():
        is_plain_word = False

    def replace(match: re.Match[str]) -> str:
        if match[0] != name:
            return match[0]
        before = comment[max(match.start() - 20, 0) : match.start()]
        is_code = _CODE_BEFORE.search(before) or _CODE_AFTER.match(comment, match.end())
        return match[0] if is_plain_word and not is_code else "_"

    return _WORD.sub(replace, comment)
