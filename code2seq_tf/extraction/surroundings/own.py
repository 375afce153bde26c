"""The kinds that come from the method itself: `outline`, `doc` and `comment`."""

import re
from collections import Counter

from code2seq_tf.extraction import hiding, sentences, subtokens
from code2seq_tf.extraction.contexts import METHOD_NAME, Surrounding
from code2seq_tf.extraction.languages.base import Language
from code2seq_tf.extraction.surroundings.neighbours import Facts
from code2seq_tf.extraction.surroundings.places import End, Placed
from code2seq_tf.extraction.tree import Method

PARAMETERS = 3
RETURNS = 2
FREQUENT = 3
# A method with fewer leaves than this is read whole through its paths.
MANY_LEAVES = 20
COMMENT_CHARACTERS = 1_000
PHRASES = 5
COMMENT_PHRASES = 2
PHRASE_WORDS = 4
# These words are seldom in a name. A phrase is a run of other words.
_FILLERS = frozenset(
    """a an and any are as at be been by can for from given has if in into is it its method of on
    or specified that the their then these this to used which whether will with inherit doc
    todo""".split()
)
_THIRD_PERSON = re.compile(r"(?<=ss|sh|ch|.x)es$|(?<=[^s])s$")


def outline(method: Method, terminals: list[str], facts: Facts, language: Language) -> list[Placed]:
    """The parts of the method that a draw of its paths must not miss."""
    tree, children = method.tree, facts.children

    def leaves_below(node: int) -> list[int]:
        """The first few leaves below a node that have a spelling."""
        found: list[int] = []
        for below in range(node, min(node + 30, len(terminals))):
            if below > node and tree.parents[below] < node:
                break
            if tree.texts[below]:
                found.append(below)
        return found

    modifiers = sorted({word.title() for word in language.modifiers(method)})
    size = f"Size{min(len(facts.leaves).bit_length(), 8)}"
    role = ["Override"] if facts.is_override and not method.scope.is_anonymous else []
    marks = ("Header", size, *role, *modifiers[:3])
    result = End.at(method, facts.result_leaf) if facts.result else End()
    found = [Placed(Surrounding("outline", marks, facts.result or METHOD_NAME), result)]
    if len(facts.leaves) < MANY_LEAVES:
        return found

    def add(marks: tuple[str, ...], leaves: list[int]) -> None:
        if leaves:
            outer = leaves[:1] + leaves[1:][-1:]
            surrounding = Surrounding("outline", marks, *(terminals[leaf] for leaf in outer))
            ends = (End.at(method, leaf, terminals[leaf]) for leaf in outer)
            found.append(Placed(surrounding, *ends))

    parameters = language.parameters(method, children)
    for rank, node in enumerate(parameters[:PARAMETERS]):
        add(("Param", f"Rank{rank}"), leaves_below(node))
    returns = [node for node, label in enumerate(tree.labels) if label == "Return"]
    for rank, node in enumerate(reversed(returns[-RETURNS:])):
        add(("Return", f"Rank{rank}"), leaves_below(node)[:2])
    statements = children[children[0][-1]]
    if statements and tree.labels[statements[-1]] != "Return":
        last = statements[-1]
        add(("Last", tree.labels[last].partition(":")[0]), leaves_below(last)[:2])
    add(("Str",), [leaf for leaf in facts.leaves if tree.labels[leaf] == "Str"][:1])

    telling = [
        terminals[leaf]
        for leaf in facts.leaves
        if tree.labels[leaf] != "Prim" and tree.texts[leaf] not in language.own_objects
    ]
    uses = Counter("|".join(telling).split("|"))
    frequent = [word for word, _ in uses.most_common() if len(word) > 3 and word.isalpha()]
    for rank, word in enumerate(frequent[:FREQUENT]):
        holder = next(leaf for leaf in facts.leaves if word in terminals[leaf].split("|"))
        surrounding = Surrounding("outline", ("Frequent", f"Rank{rank}"), word)
        found.append(Placed(surrounding, End(word, method, holder)))
    return found


def comments(method: Method, language: Language) -> list[Placed]:
    found = []
    if method.comment:
        text = language.plain_text(_start(method.comment, method, language))
        found += _phrases("doc", sentences.first_sentence(text), PHRASES)
    if method.remark:
        found += _phrases("comment", _start(method.remark, method, language), COMMENT_PHRASES)
    return [Placed(one, End.in_prose(one.words, method)) for one in found]


def _start(comment: str, method: Method, language: Language) -> str:
    """The name is hidden before the last cut, or its length would move that cut."""
    return hiding.from_comment(comment[: 4 * COMMENT_CHARACTERS], method, language)[
        :COMMENT_CHARACTERS
    ]


def _phrases(kind: str, text: str, limit: int) -> list[Surrounding]:
    """The first word as a name would have it, and the phrases after it."""
    words = [word[: subtokens.MAX_WORD_LENGTH] for word in subtokens.split(text)]
    if not words:
        return []
    found, phrase, before = [], list[str](), "Start"
    if words[0] not in _FILLERS:
        found.append(Surrounding(kind, ("Verb",), _plain_verb(words.pop(0))))
    phrases: list[tuple[str, list[str]]] = []  # each with the word before it
    for word in words:
        if word in _FILLERS:
            phrase, before = [], word
            continue
        if not phrase or len(phrase) == PHRASE_WORDS:
            phrase = []
            phrases.append((before, phrase))
        phrase.append(word)
    for rank, (before, phrase) in enumerate(phrases[:limit]):
        found.append(Surrounding(kind, (f"Rank{rank}", before.title()), "|".join(phrase)))
    return found


def _plain_verb(word: str) -> str:
    """`copy` for `copies`, `flush` for `flushes` and `add` for `adds`."""
    if word.endswith("ies") and len(word) > 4:
        return word[:-3] + "y"
    return _THIRD_PERSON.sub("", word)
