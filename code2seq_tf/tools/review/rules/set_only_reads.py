"""`set-only-reads`: a `set` that does nothing but return a field.

Finds:
    int setDepth() { return this.depth; }
Leaves alone:
    int setWidth(int w) { int old = width; width = w; return old; }
"""

from code2seq_tf.tools.review import accessors
from code2seq_tf.tools.review.behaviour import Behaviour
from code2seq_tf.tools.review.rules.base import Fault, Rule


def _check(method: Behaviour) -> Fault | None:
    field = method.returned_field if accessors.promises(method, "set") else ""
    # `setCount` may give the field `setCount`, a number of sets.
    if not field or accessors.field_words(field) != method.words[1:]:
        return None
    return Fault(f"says set, but only returns `{field}`", accessors.name_for("get", field))


RULE = Rule(
    id="set-only-reads",
    summary="A set method changes nothing",
    description=(
        "A name that starts with set promises a change, and this method only returns a value."
    ),
    advice="Store the value, or name the method after what it returns.",
    check=_check,
    is_default=False,
)
