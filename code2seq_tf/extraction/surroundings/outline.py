"""The kind `outline`: the parts of the method itself that a draw of its paths must not miss."""

from collections import Counter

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


def outline(method: Method, terminals: list[str], facts: Facts, language: Language) -> list[Placed]:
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
