"""The kinds that come from the class and its members: `supertype`, `field` and `caller`."""

from code2seq_tf.extraction import hiding, subtokens
from code2seq_tf.extraction.contexts import METHOD_NAME, Surrounding
from code2seq_tf.extraction.languages.base import Language
from code2seq_tf.extraction.surroundings.neighbours import MARGIN, Call, FileMethods
from code2seq_tf.extraction.surroundings.places import End, Placed
from code2seq_tf.extraction.tree import Method, Tree

SUPERTYPES = 4
FIELDS = 3
CALLERS = 3
_RECEIVING = ("Var", "Assign")


def supertypes(method: Method) -> list[Placed]:
    scope = method.scope
    origin = "Anonymous" if scope.is_anonymous else "Named"
    return [
        Placed(
            Surrounding("supertype", (origin, f"Rank{rank}"), subtokens.word_terminal(name)),
            End(name),
        )
        for rank, name in enumerate(scope.supertypes[:SUPERTYPES])
    ]


def fields(file: FileMethods, number: int, terminals: list[str]) -> list[Placed]:
    """The fields that the method uses, each with its type. Those that it writes come first."""
    method, facts = file.methods[number], file.facts[number]
    tree, declared = method.tree, method.scope.fields
    is_written: dict[str, bool] = {}
    first_uses: dict[str, int] = {}
    for leaf in facts.leaves:
        name = tree.texts[leaf]
        if name not in declared or terminals[leaf] == METHOD_NAME:
            continue
        if not file.language.is_field(method, leaf, facts.children):
            continue
        node = tree.parents[leaf] if tree.labels[tree.parents[leaf]] == "Field" else leaf
        parent = tree.parents[node]
        writes = tree.labels[parent].startswith("Assign") and facts.children[parent][0] == node
        is_written[name] = is_written.get(name, False) or writes
        first_uses.setdefault(name, leaf)
    count = "Only" if len(is_written) == 1 else "Several"
    names = sorted(is_written, key=lambda name: not is_written[name])[:FIELDS]
    found = []
    for name in names:
        marks = ("Written" if is_written[name] else "Read", count)
        words = map(subtokens.word_terminal, (name, declared[name]))
        ends = End.at(method, first_uses[name]), End(declared[name])
        found.append(Placed(Surrounding("field", marks, *words), *ends))
    return found


def callers(file: FileMethods, number: int) -> list[Placed]:
    """Each caller's name, with the variable that takes the result or else the first argument."""
    method = file.methods[number]
    found: dict[str, Placed] = {}
    for call in file.calls.get(method.name, []):
        caller = file.methods[call.caller]
        if not file.language.has_bare_calls and not _may_reach(caller, call.leaf, method):
            continue
        if caller.name not in found and len(found) < CALLERS:
            found[caller.name] = _use(file, call, method)
    return list(found.values())


def _may_reach(caller: Method, leaf: int, method: Method) -> bool:
    """`open()` means a function, and `self.open()` a method of the caller's class or its kin."""
    if not caller.tree.is_member_name(leaf):
        return not method.is_member
    is_kin = method.owner in caller.scope.supertypes or caller.owner in method.scope.supertypes
    return method.is_member and (caller.owner == method.owner or is_kin)


def _use(file: FileMethods, call: Call, method: Method) -> Placed:
    caller, children = file.methods[call.caller], file.facts[call.caller].children
    tree = caller.tree
    node = _expression(tree, children, call.leaf)
    parent = max(tree.parents[node], 0)
    place = tree.labels[parent].partition(":")[0]
    marks = (place, "ShortCaller" if caller.last_line - caller.first_line < 4 else "LongCaller")
    beside = children[parent][0] if place in _RECEIVING else node
    while children[beside]:
        beside = children[beside][-1]
    if tree.texts[beside]:
        other = hiding.other_terminal(caller, beside, method, file.language)
    else:
        beside, other = call.leaf, METHOD_NAME
    surrounding = Surrounding("caller", marks, subtokens.word_terminal(caller.name), other)
    return Placed(surrounding, End.name_of(caller), End.at(caller, beside, other))


def _expression(tree: Tree, children: list[list[int]], leaf: int) -> int:
    """The whole of a use of a method, such as `await self.load(path)` for the leaf `load`."""
    node, parent = leaf, tree.parents[leaf]
    if tree.labels[leaf] == "Callee" or tree.labels[parent] == "Ref":
        return parent
    for label, position in (("Generic", 0), ("Field", -1), ("Call", 0), ("Await", 0)):
        if tree.labels[parent] == label and children[parent][position] == node:
            node, parent = parent, tree.parents[parent]
    return node


def taken(file: FileMethods, number: int) -> list[str]:
    """Only the methods near it are looked at, so that a huge class costs no more for each."""
    method, signature = file.methods[number], file.facts[number].signature
    names = []
    for other in range(max(number - 2 * MARGIN, 0), min(number + 2 * MARGIN, len(file.methods))):
        rival = file.methods[other]
        may_overload = file.language.has_overloads and file.facts[other].signature != signature
        if (
            rival.scope is method.scope
            and not may_overload
            and not hiding.is_namesake(rival, method)
        ):
            words = subtokens.word_terminal(rival.name)
            if _spell_its_name(words, rival, file.language):
                names.append(words)
    return list(dict.fromkeys(names))


def _spell_its_name(words: str, method: Method, language: Language) -> bool:
    """A name's words spell `__init__`, but not `run2` or `_run`, which thus rule nothing out."""
    if words.replace("|", "") == _letters(method.name):
        return True
    unnamed = Method("", 0, 0, 0, is_member=method.is_member)
    return language.spell(words.split("|"), unnamed) == method.name


def _letters(name: str) -> str:
    """The name in lower case, without the underscores between its words."""
    return name[:1].lower() + name[1:-1].replace("_", "").lower() + name[1:][-1:].lower()
