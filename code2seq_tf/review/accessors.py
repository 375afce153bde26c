"""What the rules for `get`, `set`, `is` and `has` share."""

import re

from code2seq_tf.extraction import subtokens
from code2seq_tf.review.behaviour import Behaviour


def promises(method: Behaviour, *verbs: str) -> bool:
    """Whether the name starts with one of the verbs, and so promises something of this body."""
    if method.verb not in verbs or len(method.words) < 2 or method.is_stub:
        return False
    if "set" in method.language.modifiers(method.method):
        return False  # `set isOpen(value)` names a property.
    # `function GetMore() { this.ns = ns }` names a class.
    may_be_class = method.language.has_constructor_functions and method.method.name[0].isupper()
    return not (may_be_class and any(method.field(write.target) for write in method.writes))


def returned_field(method: Behaviour) -> str:
    """The field, if returning it is all that the method does."""
    if len(method.statements) == 1 and len(method.results) == 1:
        (statement,), (result,) = method.statements, method.results
        if statement == result or method.kind(statement) == "Return":
            return method.field(result)
    return ""


def stored_field(method: Behaviour) -> str:
    """The field, if storing its one parameter there is all that the method does."""
    most = 2 if method.is_fluent else 1
    if len(method.statements) <= most and len(method.writes) == len(method.parameters) == 1:
        (write,) = method.writes
        if method.is_parameter(write.value) and method.kind(method.statements[0]) == "Assign":
            return method.field(write.target)
    return ""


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
