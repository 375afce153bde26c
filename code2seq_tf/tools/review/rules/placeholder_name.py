"""`placeholder-name`: a name that says nothing.

Finds:
    void doIt() { open(); }
Leaves alone:
    double temp() { return temperature; }
"""

import re

from code2seq_tf.extraction import subtokens
from code2seq_tf.tools.review.behaviour import Behaviour
from code2seq_tf.tools.review.rules.base import Fault, Rule

_PLACEHOLDER = re.compile(
    r"(?:foo|bar|baz|qux|quux|foo ?bar|blah|bla|asdf|qwerty|xxx+|yyy|zzz+|aaa+|tmp|temp|stuff"
    r"|thing|whatever|todo|untitled|unnamed|rename me|extracted(?: method| function)?"
    r"|do (?:it|stuff|something|things?|the thing)|(?:handle|process) (?:it|stuff|things?)"
    r"|(?:my|some) (?:method|func|function))"
)
_NUMBERED = re.compile(r"(?i)_*(?:method|func|function|fun|helper)_?\d+")


def is_placeholder(name: str) -> bool:
    return bool(
        _PLACEHOLDER.fullmatch(" ".join(subtokens.split(name))) or _NUMBERED.fullmatch(name)
    )


def _check(method: Behaviour) -> Fault | None:
    own = method.method
    if not is_placeholder(own.name) or "wraps" in own.header:  # a wrapper takes another's name
        return None
    if len(method.words) == 1:
        # `bar` may draw a bar, `temp` may give a temperature, and a comment may cite "method 2".
        around = method.body_words.union(subtokens.split(f"{own.owner} {own.comment}"))
        if any(word.startswith(method.verb) for word in around):
            return None
    return Fault("is a placeholder, which says nothing about what the method does")


RULE = Rule(
    id="placeholder-name",
    summary="A method has a placeholder for a name",
    description="A name such as foo, doIt or method1 tells a reader nothing about the method.",
    advice="Name the method after what it does or what it returns.",
    check=_check,
)
