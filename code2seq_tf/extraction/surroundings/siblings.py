"""The kinds from other methods: `sibling`, `adapted`, `adjacent`, `distinct` and `sentence`."""

from collections.abc import Callable
from typing import NamedTuple

from code2seq_tf.extraction import hiding, subtokens
from code2seq_tf.extraction.contexts import METHOD_NAME, Surrounding
from code2seq_tf.extraction.surroundings.neighbours import Facts, FileMethods
from code2seq_tf.extraction.surroundings.places import End, Placed

SIBLINGS = 8
ADAPTED = 4
DISTINCT = 3
LIKENESS_STEPS = 8
# How far to look for the methods before and after, past the method's overloads.
ADJACENT_REACH = 16
SENTENCES = 3
CANDIDATES = 24
MAX_WORDS = 28
# A leaf holds 8 words. Each part of a sentence is shorter, so that the next can start with its
# last word, and the pointer can go on from one part to the next.
PART_WORDS = subtokens.MAX_LEAF_WORDS - 1

# Each distinct terminal of a method, in order, with the labels of its node and of its parent.
_Leaves = dict[str, tuple[str, str]]


class Adapted(NamedTuple):
    words: str
    is_exact: bool  # whether all that differs between the two leaves was found in the name


def siblings(file: FileMethods, number: int, terminals: list[str]) -> list[Placed]:
    method, likeness = file.methods[number], file.likeness(number)
    own = _leaves(file.facts[number], terminals.__getitem__)
    own_words, own_texts = set("|".join(own).split("|")), set(method.tree.texts)

    def is_candidate(other: int) -> bool:
        candidate = file.methods[other]
        return not hiding.is_namesake(candidate, method) and not candidate.overlaps(method)

    def marks(other: int) -> tuple[str, ...]:
        facts, own_facts = file.facts[other], file.facts[number]
        found = [likeness_mark(likeness[other])]
        if file.methods[other].scope is not method.scope:
            found.append("OtherClass")
        found += heading_marks(facts, own_facts)
        if facts.is_override:
            found.append("Override")
        if file.methods[other].name in own_texts:
            found.append("Called")
        return tuple(found)

    def their_leaves(other: int) -> _Leaves:
        sibling, facts = file.methods[other], file.facts[other]
        return _leaves(facts, lambda at: hiding.other_terminal(sibling, at, method, file.language))

    nearest: dict[str, int] = {}  # a name stands once, for the likest method that has it
    for other in likeness:
        if len(nearest) == SIBLINGS:
            break
        if is_candidate(other):
            nearest.setdefault(file.methods[other].name, other)

    found: list[Placed] = []
    adapted_names: set[str] = set()
    for rank, other in enumerate(nearest.values()):
        name = subtokens.word_terminal(file.methods[other].name)
        described = (f"Rank{rank}", *marks(other))
        named = End.name_of(file.methods[other])
        found.append(Placed(Surrounding("sibling", described, name), named))
        if rank >= ADAPTED:
            continue
        theirs = their_leaves(other)
        adapted = adapt(name, theirs, own, own_words)
        if adapted and adapted.words not in adapted_names:
            adapted_names.add(adapted.words)
            fit = "Exact" if adapted.is_exact else "Loose"
            spelt = named._replace(
                text=file.language.name_like(adapted.words.split("|"), named.text)
            )
            found.append(Placed(Surrounding("adapted", (*described, fit), adapted.words), spelt))
        if rank == 0:
            lacking = [leaf for leaf in own if leaf not in theirs][:DISTINCT]
            for place, leaf in enumerate(lacking):
                own_leaf = next(one for one in file.facts[number].leaves if terminals[one] == leaf)
                distinct = Surrounding("distinct", (f"Rank{place}", *own[leaf]), leaf, name)
                found.append(Placed(distinct, End.at(method, own_leaf), named))

    for side, direction in (("Before", -1), ("After", 1)):
        reach = (number + direction * distance for distance in range(1, ADJACENT_REACH))
        beside = next((other for other in reach if other in likeness and is_candidate(other)), None)
        if beside is not None:
            name = subtokens.word_terminal(file.methods[beside].name)
            adjacent = Surrounding("adjacent", (side, *marks(beside)), name)
            found.append(Placed(adjacent, End.name_of(file.methods[beside])))
    return found


def likeness_mark(likeness: float) -> str:
    return f"Like{min(int(likeness * LIKENESS_STEPS), LIKENESS_STEPS - 1)}"


def heading_marks(theirs: Facts, own: Facts) -> list[str]:
    """Whether a sibling takes and returns what this method does."""
    marks = []
    if theirs.signature == own.signature:
        marks.append("SameParameters")
    if theirs.result == own.result:
        marks.append("SameResult")
    return marks


def differing(old: list[str], new: list[str]) -> tuple[list[str], list[str]]:
    """Two runs of words without the start and the end that they share."""
    while old and new and old[0] == new[0]:
        old, new = old[1:], new[1:]
    while old and new and old[-1] == new[-1]:
        old, new = old[:-1], new[:-1]
    return old, new


def _leaves(facts: Facts, terminal_of: Callable[[int], str]) -> _Leaves:
    """A method's leaves, without those in which `terminal_of` hides a name."""
    leaves = _Leaves()
    for leaf, labels in facts.worded:
        if (terminal := terminal_of(leaf)) != METHOD_NAME:
            leaves.setdefault(terminal, labels)
    return leaves


def adapt(name: str, theirs: _Leaves, own: _Leaves, own_words: set[str]) -> Adapted | None:
    """The sibling's name, changed as this method differs from the sibling.

    If `maxWidth` reads `width` where this method reads `height`, the result is `max|height`.
    """
    words = name.split("|")
    foreign = set(words) - own_words
    their_only = [leaf for leaf in theirs if leaf not in own]
    own_only = [leaf for leaf in own if leaf not in theirs]
    if not foreign or not their_only or not own_only:
        return None
    holders = [leaf for leaf in their_only if not foreign.isdisjoint(leaf.split("|"))]
    if not holders:
        return None
    source = max(holders, key=lambda leaf: len(foreign.intersection(leaf.split("|"))))
    old = source.split("|")
    old_words, old_place = set(old), their_only.index(source)

    def resemblance(place: int) -> tuple[int, int]:
        """The same role in the tree counts as two shared words. Ties go by the place."""
        leaf = own_only[place]
        shared = len(old_words.intersection(leaf.split("|")))
        return shared + 2 * int(own[leaf] == theirs[source]), -abs(place - old_place)

    counterpart = max(range(len(own_only)), key=resemblance)
    if not resemblance(counterpart)[0]:
        return None
    old, new = differing(old, own_only[counterpart].split("|"))
    places = [place for place, word in enumerate(words) if word in old]
    if not places:
        return None
    start, end = places[0], places[-1] + 1
    changed = (words[:start] + new + words[end:])[: subtokens.MAX_LEAF_WORDS]
    return Adapted("|".join(changed), words[start:end] == old) if changed else None


def sibling_docs(file: FileMethods, number: int) -> list[Placed]:
    """The first sentences of the likest documented methods, overloads among them."""
    method, facts = file.methods[number], file.facts[number]
    own_name = subtokens.split(method.name)
    likeness = file.likeness(number)
    documented = [
        other
        for other in likeness
        if other != number and file.sentence(other) and not file.methods[other].overlaps(method)
    ][:CANDIDATES]
    shared = {other: _shared(own_name, file.methods[other].name) for other in documented}
    documented.sort(key=lambda other: -likeness[other] - shared[other])

    found: list[Placed] = []
    seen: list[list[str]] = []
    for other in documented:
        sibling = file.methods[other]
        written = file.sentence(other)[:MAX_WORDS]
        words = _adapted_sentence(written, subtokens.split(sibling.name), own_name)
        if words in seen:
            continue
        marks = [f"Rank{len(seen)}", likeness_mark(likeness[other])]
        marks.append("Namesake" if sibling.name == method.name else f"Name{int(shared[other] * 3)}")
        if words != written:
            marks.append("Adapted")
        marks += heading_marks(file.facts[other], facts)
        found += [
            Placed(one, End.in_prose(one.words, sibling)) for one in _parts(words, tuple(marks))
        ]
        seen.append(words)
        if len(seen) == SENTENCES:
            break
    return found


def _shared(own_name: list[str], other_name: str) -> float:
    """The share of their words that two names have in common."""
    own, theirs = set(own_name), set(subtokens.split(other_name))
    return len(own & theirs) / max(len(own | theirs), 1)


def _adapted_sentence(words: list[str], old: list[str], new: list[str]) -> list[str]:
    """A sibling's sentence, changed as this method's name differs from the sibling's.

    Beside `getWidth`, "the width of the box" becomes "the height of the box" for `getHeight`.
    """
    old, new = differing(old, new)
    if not old or not new:
        return words
    changed: list[str] = []
    place = 0
    while place < len(words):
        if words[place : place + len(old)] == old:
            changed += new
            place += len(old)
        else:
            changed.append(words[place])
            place += 1
    return changed[:MAX_WORDS]


def _parts(words: list[str], marks: tuple[str, ...]) -> list[Surrounding]:
    """A sentence as overlapping leaves. Each is tied to the next, so the decoder can find that."""
    starts = range(0, max(len(words) - 1, 1), PART_WORDS)
    leaves = ["|".join(words[start : start + PART_WORDS + 1]) for start in starts]
    following = [*leaves[1:], METHOD_NAME]
    return [
        Surrounding("sentence", (f"Part{place}", *marks), leaf, after)
        for place, (leaf, after) in enumerate(zip(leaves, following, strict=True))
    ]
