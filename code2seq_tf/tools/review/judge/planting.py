"""Gives the examples of a dataset wrong names, for the judge to learn from.

A method's inputs never hold its name, so a record serves for any name that the method could be
given in its source. A name that its file already uses is not such a one: in the source it would
hide that sibling or that call from the model, and in the record it would not.
"""

import random
from collections.abc import Sequence

from code2seq_tf.extraction.contexts import Example
from code2seq_tf.inference.weighing import Name
from code2seq_tf.tools.review import opposites

UNRELATED = 2  # names from other files, for each method
_NAMING_KINDS = ("sibling", "adjacent", "caller")
_SKIPPED_TRAITS = frozenset({"override", "test", "fixed"})


def is_chosen(example: Example) -> bool:
    """Whether a review would judge the method. An old record does not say, and so counts."""
    return bool(example.name) and _SKIPPED_TRAITS.isdisjoint(example.traits or ())


def wrong_names(
    example: Example, others: Sequence[Example], generator: random.Random
) -> list[Name]:
    """Names of methods in other files, an opposite, and an accessor's name with the wrong verb."""
    own = tuple(example.target)
    drawn = generator.choices(others, k=UNRELATED)
    names = [tuple(other.target) for other in drawn if other.file != example.file]
    if contraries := opposites.contraries(own):
        names.append(generator.choice(contraries))
    if len(own) > 1 and own[0] == "get":
        names.append((generator.choice(("is", "set")), *own[1:]))
    elif own[0] == "set":
        names += opposites.with_other_verb(own)
    used = {"|".join(own), *example.taken, *example.contexts.terminals, *example.tokens}
    used.update(one.words for one in example.surroundings if one.kind in _NAMING_KINDS)
    return [name for name in dict.fromkeys(names) if "|".join(name) not in used]
