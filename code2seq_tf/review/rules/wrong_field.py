"""`wrong-field`: an accessor that is named after one field, and uses another of the same type.

Finds:
    int width, height; int getWidth() { return height; }
Leaves alone:
    int width, height; int getSize() { return height; }
"""

import re

from code2seq_tf.review import accessors
from code2seq_tf.review.behaviour import Behaviour
from code2seq_tf.review.rules.base import Fault, Rule


def _check(method: Behaviour) -> Fault | None:
    if method.verb in ("get", "is") and not method.parameters:
        does, used = "returns", accessors.returned_field(method)
    elif method.verb == "set":
        does, used = "sets", accessors.stored_field(method)
    else:
        return None
    fields, subject = method.method.scope.fields, method.words[1:]
    if used not in fields or set(subject) <= set(accessors.field_words(used)):
        return None
    for name, kind in fields.items():
        if name == used or accessors.field_words(name) != subject or kind != fields[used]:
            continue
        is_property = name[0].isupper() and not used[0].isupper()  # over that very field
        if is_property or accessors.digits(name) != accessors.digits(method.method.name):
            continue
        # A name without a type that no method assigns may be a property over this very accessor.
        if kind or re.search(rf"\.{re.escape(name)}\s*=".encode(), method.method.source):
            better = accessors.name_for(method.verb, used)
            return Fault(f"is named after the field `{name}`, but {does} `{used}`", better)
    return None


RULE = Rule(
    id="wrong-field",
    summary="An accessor uses another field than the one that it names",
    description=(
        "The class has a field of the accessor's name, but the accessor uses another of the "
        "same type. This is often a slip in copied code."
    ),
    advice="Use the field that the name says, or name the method after the field that it uses.",
    check=_check,
)
