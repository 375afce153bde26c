"""`wrong-field`: an accessor that is named after one field, and uses another of the same type.

Finds:
    int width, height; int getWidth() { return height; }
Leaves alone:
    int width, height; int getSize() { return height; }
"""

from code2seq_tf.tools.review.behaviour import Behaviour
from code2seq_tf.tools.review.rules.base import Fault, Rule, digits, field_words, name_for


def _check(method: Behaviour) -> Fault | None:
    own = method.method
    # A property, such as `get width()`, has its verb before its name.
    marks = {"get", "set", "property"}.intersection(method.language.modifiers(own))
    verb, subject = (min(marks), method.words) if marks else (method.verb, method.words[1:])
    if verb in ("get", "is", "property") and not method.parameters:
        does, used = "returns", method.returned_field
    elif verb == "set":
        does, used = "sets", method.stored_field
    else:
        return None
    fields = own.scope.fields
    if used not in fields or set(subject) <= set(field_words(used)):
        return None
    for name, kind in fields.items():
        if kind != fields[used] or field_words(name) != subject:
            continue
        # A field of the method's own name is this property, and one with a capital is another.
        is_property = name == own.name or (name[0].isupper() and not used[0].isupper())
        if not is_property and digits(name) == digits(own.name):
            better = [] if marks else name_for(verb, used)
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
