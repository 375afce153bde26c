"""What a rule is, what it gives, and what the rules for `get`, `set`, `is` and `has` share."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from code2seq_tf.extraction import subtokens
from code2seq_tf.tools.review.behaviour import Behaviour

# The types of numbers and of text, which no project defines for itself.
PLAIN_TYPE = (
    r"[Ss]tring|str|char|number|Integer|[Ll]ong|short|[Dd]ouble|decimal|byte"
    r"|(?:u?int|[Ff]loat)\d*"
)


class Fault(NamedTuple):
    reason: str  # follows the method's name in a sentence
    better: Sequence[str] = ()  # the words of a better name, where the body makes one plain
    name: str = ""  # a better name as it is to be spelt, in place of those words


class Rule(NamedTuple):
    id: str
    summary: str
    description: str
    advice: str
    check: Callable[[Behaviour], Fault | None] = lambda method: None
    is_default: bool = True  # only if half of its findings on unseen code are worth a change
    needs_body: bool = True  # false for one that also reviews the methods of an interface


def promises(method: Behaviour, *verbs: str) -> bool:
    """Whether the name starts with one of the verbs, and so promises something of this body."""
    if method.verb not in verbs or len(method.words) < 2 or method.is_stub:
        return False
    if "set" in method.language.modifiers(method.method):
        return False  # `set isOpen(value)` names a property.
    # In JavaScript, a function with a capital is a class or a component, and its name is a noun.
    return not (method.language.has_constructor_functions and method.method.name[0].isupper())


def name_for(verb: str, field: str) -> list[str]:
    """The words of an accessor's name, or none if words cannot spell the field."""
    return [] if digits(field) else [verb, *field_words(field)]


def field_words(name: str) -> list[str]:
    """The words of a field's name, without a prefix such as that of `mSize`."""
    words = subtokens.split(name)
    return words[1:] if len(words) > 1 and words[0] in ("m", "s", "f", "my", "is") else words


def digits(name: str) -> list[str]:
    """The numbers in a name, which its words leave out."""
    return re.findall(r"\d+", name)
