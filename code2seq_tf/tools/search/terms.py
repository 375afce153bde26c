"""Turns a method into bags of terms. A term is stored as a 32-bit hash of its text."""

import functools
import re
from collections.abc import Iterator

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
_CALLS = ("Call", "New")
# The labels of the nodes that only hold a value, or pass it on.
_PASSING = re.compile(
    r"Block|Arrow|Assign(?::+=)?|Field|Return|Local|Var|Keyword|Pair|Dictionary|Set|List|Tuple"
    r"|Array|Object|Values|Spread|Generic|Scoped|As|Typed|ExplicitConstructor\w*|\w*(?:Type|Splat)"
    r"|\w*Pattern(?:List)?"
)
_TYPE = re.compile(r"Prim|Generic|Type(?:d|Query|Parameter)|\w*(?:Type|TypeIdentifier|Annotation)")
_AROUND_TYPES = frozenset(
    "As Satisfies TypeAssertion Param Default TypedParameter TypedDefaultParameter".split()
)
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


def _tokens(method: Method, language: Language) -> Iterator[tuple[bool, int, str]]:
    """For each leaf, whether it starts a statement, the number of blocks around it, and its text
    after the labels of the nodes that start before it.

    Variables all look alike here, and so does the method's own name. Optional types are left out.
    """
    tree, variables = method.tree, language.variables(method)
    if method.is_nameless:  # Its parameters may be bare names.
        variables |= {tree.texts[n] for n in tree.children()[0] if tree.labels[n] == "Name"}
    hidden = hiding.own_terminals(method, language, _HIDING)
    depths, erased, is_start, token = [0], set[int](), True, ""
    for node in range(1, len(tree.labels)):
        parent, label, text = tree.parents[node], tree.labels[node], tree.texts[node]
        depths.append(depths[parent] + (label == "Block"))
        if parent in erased or (language.has_optional_types and _TYPE.fullmatch(label)):
            erased.add(node)
            continue
        if parent == 0 or tree.labels[parent] == "Block":
            is_start, token = True, ""
        if not (language.has_optional_types and label in _AROUND_TYPES):
            token += f"{label} "
        if text:
            is_variable = text in variables and not tree.is_member_name(node)
            is_shown = not is_variable and hidden[node] != METHOD_NAME
            yield is_start, depths[node], token + text * is_shown
            is_start, token = False, ""


def pairs(method: Method, language: Language) -> tuple[list[int], int]:
    """The distinct pairs of successive leaves in each statement, so a copy with new names has the
    same ones; and a digest that also holds the order and the nesting of the statements."""
    tokens, found, previous = list(_tokens(method, language)), set(), ""
    for is_start, _, token in tokens:
        found.add(hashed(f"{'' if is_start else previous}\0{token}"))
        previous = token
        if "\n" in token:  # A long string, such as a script, weighs as much as its lines.
            found.update(hashed(line.strip()) for line in token.split("\n"))
    return sorted(found), hashed(repr(tokens))


def body_of(method: Method) -> int:
    """The last child of its root."""
    return len(method.tree.parents) - 1 - method.tree.parents[::-1].index(0)


def steps(method: Method) -> int:
    """How many calls, branches, operators and the like it has. None count in a method that each
    class writes, nor do those that only make the values which it passes on."""
    if " ".join(subtokens.split(method.name)) in _CUSTOMARY:
        return 0
    tree, body = method.tree, body_of(method)
    labels, inner = tree.labels, set(tree.parents[body + 1 :])
    is_one_statement = labels[body] != "Block" or tree.parents.count(body) == 1
    is_one_call = is_one_statement and {"Block", "Lambda"}.isdisjoint(labels[body + 1 :])
    is_constructor = method.name in ("__init__", "constructor", method.owner)
    arguments, count, stored = set[int](), 0, 0
    for node in sorted(inner):
        parent = tree.parents[node]
        is_argument = labels[parent] in _CALLS and not tree.is_first_child(node)
        if is_one_call and (is_argument or parent in arguments):
            arguments.add(node)
        elif is_constructor and labels[node] in _CALLS and labels[parent].startswith("Assign"):
            stored = 1  # Making the first values of its fields is one step in all.
        else:
            count += not _PASSING.fullmatch(labels[node]) and tree.texts[node + 1] != "super"
    return count + stored


BAGS = {bag.__name__: bag for bag in (name, owner, code, comments)}  # those that `search` reads
