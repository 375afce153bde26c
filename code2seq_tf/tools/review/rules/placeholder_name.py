"""`placeholder-name`: a name that says nothing.

Finds:
    void doIt() { open(); }
Leaves alone:
    double temp() { return temperature; }
"""

import re

from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.placeholders import is_placeholder
from code2seq_tf.tools.review.behaviour import Behaviour
from code2seq_tf.tools.review.rules.base import Fault, Rule

_CALL = rb"\s*[(<\[]|\.(?:call|apply)\b"  # what follows a name


def _check(method: Behaviour) -> Fault | None:
    own = method.method
    if not is_placeholder(own.name) or "wraps" in own.header:  # a wrapper takes another's name
        return None
    if len(method.words) == 1:
        # `bar` may draw a bar, `temp` may give a temperature, and a comment may cite "method 2".
        around = method.body_words.union(subtokens.split(f"{own.owner} {own.comment}"))
        if any(word.startswith(method.verb) for word in around):
            return None
    if method.verb == "new" and (_makes(method, method.words[1]) or _is_only_a_value(method)):
        return None
    return Fault("is a placeholder, which says nothing about what the method does")


def _makes(method: Behaviour, thing: str) -> bool:
    """`newMethod` is a fair name for what gives a new `Method`."""
    made = [
        *method.own_nodes("New"),
        *(one for one in method.results if method.kind(one) == "Call"),
    ]
    texts = [method.result_type, *(re.split(r"[({]", method.text(node))[0] for node in made)]
    return any(word.startswith(thing) for word in subtokens.split(" ".join(texts)))


def _is_only_a_value(method: Behaviour) -> bool:
    """As the `new_func` that a decorator returns is. What an editor extracts is called."""
    own = method.method
    start, end = own.tree.spans[0]
    others = method.language.code_of(own.source[:start] + own.source[end:])
    calls = re.findall(rb"\b%b\b(%b)?" % (re.escape(own.name.encode()), _CALL), others)
    return bool(calls) and not any(calls)


RULE = Rule(
    id="placeholder-name",
    summary="A method has a placeholder for a name",
    description="A name such as foo, doIt or newMethod tells a reader nothing about the method.",
    advice="Name the method after what it does or what it returns.",
    check=_check,
)
