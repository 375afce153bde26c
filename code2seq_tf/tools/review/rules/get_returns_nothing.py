"""`get-returns-nothing`: a `get` that gives no result, and has no parameter to give it through.

Finds:
    void getDepth(int d) { depth = d; }
Leaves alone:
    void getBounds(Box box) { box.width = width; }
"""

import re

from code2seq_tf.tools.review.behaviour import Behaviour
from code2seq_tf.tools.review.rules.base import PLAIN_TYPE, Fault, Rule, name_for, promises

_TYPE = f"(?:{PLAIN_TYPE}|bool|boolean)"
_PLAIN_PARAMETER = re.compile(rf"(?:final )?{_TYPE} \w+|\w+\??:? {_TYPE}")
# TypeScript's decorators stand before a method's own text.
_DECORATOR = re.compile(rb"(?:@[\w.]+(?:\(.*\))?|\n\s*\}\))\s*\Z")


def _check(method: Behaviour) -> Fault | None:
    if not promises(method, "get") or _is_annotated(method):
        return None
    if field := method.stored_field:
        return Fault(f"says get, but only sets `{field}`", name_for("set", field))
    if not all(_PLAIN_PARAMETER.fullmatch(method.text(node)) for node in method.parameters):
        return None
    # Without a type to say so, a method that is one call may be there to raise an error.
    is_sure = method.is_void or (method.returns_nothing and not method.only_call)
    return Fault("says get, but returns nothing") if is_sure else None


def _is_annotated(method: Behaviour) -> bool:
    """A framework may call such a method, as it calls a web route for a GET request."""
    own, (start, _) = method.method, method.method.tree.spans[0]
    if own.is_member and _DECORATOR.search(own.source[max(start - 200, 0) : start]):
        return True
    return "@" in own.header or own.header.startswith("[")


RULE = Rule(
    id="get-returns-nothing",
    summary="A get method returns nothing, or only writes",
    description="A name that starts with get promises a result, and this method gives none.",
    advice="Return the value, or use a verb such as set, load or update.",
    check=_check,
)
