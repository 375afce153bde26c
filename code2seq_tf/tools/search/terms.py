"""Turns a method into bags of terms. A term is stored as a 32-bit hash of its text."""

import functools
import re

from code2seq_tf.config import Extraction
from code2seq_tf.extraction import hiding, sentences, subtokens
from code2seq_tf.extraction.contexts import METHOD_NAME
from code2seq_tf.extraction.languages.base import Language
from code2seq_tf.extraction.tree import Method
from code2seq_tf.project.store import hashed

# Of a longer stem only this much is kept, so `config` meets `configuration`.
STEM_LENGTH = 6
_PLURAL = re.compile(r"(?<=.[^su])s$")
_ENDING = re.compile(r"(?<=[aeiouy].)(?:ing|ed)$|(?<=...)(?:ing|ed|ion|er|ly)$")
_DOUBLED = re.compile(r"(?<=..)(.)\1$")
_HIDING = Extraction(surroundings=True)
_PASSING = ("Block", "Assign", "Field", "Return", "Local", "Var")  # how such nodes' labels start
_FEWEST_STEPS = 3  # other nodes, such as calls, branches and operators
_CUSTOMARY = frozenset("equals, eq, hash code, get hash code, to string, dispose".split(", "))


@functools.lru_cache(maxsize=1 << 16)
def stem(word: str) -> str:
    """Makes the forms of an English word equal. It need not be a word itself.

    >>> [stem(word) for word in ("copies", "copying", "parser", "parsed", "stopped")]
    ['copi', 'copi', 'pars', 'pars', 'stop']
    """
    word = _ENDING.sub("", _PLURAL.sub("", word))
    word = re.sub(r"(?<=..)y$", "i", re.sub(r"(?<=..)e$", "", word))
    return _DOUBLED.sub(r"\1", word)[:STEM_LENGTH]


@functools.lru_cache(maxsize=1 << 16)
def stems(text: str) -> list[int]:
    return [hashed(stem(word)) for word in subtokens.split(text)]


def name(method: Method, language: Language) -> list[int]:
    return stems(method.name)


def owner(method: Method, language: Language) -> list[int]:
    return stems(method.owner)


def code(method: Method, language: Language) -> list[int]:
    """The stems of its other names and of its strings."""
    terminals = enumerate(method.tree.terminals)
    others = (one for node, one in terminals if node != method.name_leaf and one[:1] != "<")
    return [term for terminal in others if terminal for term in stems(terminal)]


def comments(method: Method, language: Language) -> list[int]:
    """The stems of its doc comment, and of the comments inside it."""
    found = [language.plain_text(method.comment[: sentences.MAX_COMMENT_CHARACTERS])]
    if method.remark:
        matches = language.not_code.finditer(method.source, *method.tree.spans[0])
        found += [one["comment"].decode("utf-8", "replace") for one in matches if one["comment"]]
    return [hashed(stem(word)) for word in subtokens.split(" ".join(found))]


def pairs(method: Method, language: Language) -> list[int]:
    """The distinct pairs of successive leaves in each statement, or none for boilerplate.

    A leaf counts with the nodes that start before it. Variables all look alike here, and so does
    the method's own name, so a copy with new names has the same pairs.
    """
    if _is_boilerplate(method):
        return []
    tree, variables = method.tree, language.variables(method)
    hidden = hiding.own_terminals(method, language, _HIDING)
    found, previous, token = set(), "", ""
    for node in range(1, len(tree.labels)):
        parent, text = tree.parents[node], tree.texts[node]
        if parent == 0 or tree.labels[parent] == "Block":
            previous = token = ""
        token += f"{tree.labels[node]} "
        if text:
            is_variable = text in variables and not tree.is_member_name(node)
            if not is_variable and hidden[node] != METHOD_NAME:
                token += text
            found.add(hashed(f"{previous}\0{token}"))
            previous, token = token, ""
            if "\n" in text:  # A long string, such as a script, weighs as much as its lines.
                found.update(hashed(line.strip()) for line in text.split("\n"))
    return sorted(found)


def _is_boilerplate(method: Method) -> bool:
    """Whether each class writes such a method, or it does little but pass values on."""
    tree = method.tree
    body = len(tree.parents) - 1 - tree.parents[::-1].index(0)  # the root's last child
    inner = set(tree.parents[body + 1 :])
    steps = sum(not tree.labels[node].startswith(_PASSING) for node in inner)
    return steps < _FEWEST_STEPS or " ".join(subtokens.split(method.name)) in _CUSTOMARY


BAGS = {bag.__name__: bag for bag in (name, owner, code, comments, pairs)}
