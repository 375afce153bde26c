"""The kind `sentence`: how the methods most like this one are documented."""

from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.contexts import METHOD_NAME, Surrounding
from code2seq_tf.extraction.surroundings import siblings
from code2seq_tf.extraction.surroundings.neighbours import FileMethods
from code2seq_tf.extraction.surroundings.places import End, Placed

SENTENCES = 3
CANDIDATES = 24
MAX_WORDS = 28
# A leaf holds 8 words. Each part of a sentence is shorter, so that the next can start with its
# last word, and the pointer can go on from one part to the next.
PART_WORDS = subtokens.MAX_LEAF_WORDS - 1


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
        words = _adapt(written, subtokens.split(sibling.name), own_name)
        if words in seen:
            continue
        marks = [f"Rank{len(seen)}", siblings.likeness_mark(likeness[other])]
        marks.append("Namesake" if sibling.name == method.name else f"Name{int(shared[other] * 3)}")
        if words != written:
            marks.append("Adapted")
        marks += siblings.heading_marks(file.facts[other], facts)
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


def _adapt(words: list[str], old: list[str], new: list[str]) -> list[str]:
    """A sibling's sentence, changed as this method's name differs from the sibling's.

    Beside `getWidth`, "the width of the box" becomes "the height of the box" for `getHeight`.
    """
    old, new = siblings.differing(old, new)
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
