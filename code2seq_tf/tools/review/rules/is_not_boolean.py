"""`is-not-boolean`: an `is` or `has` whose declared result is sure to be no truth value.

Finds:
    String isOpen() { return state; }
    Vault isVault() { return vault; }
Leaves alone:
    Verdict isOpen() { return ask(); }
    static void isTrue(boolean b) { if (!b) throw new Error(); }
"""

import re

from code2seq_tf.extraction import subtokens
from code2seq_tf.tools.review.behaviour import Behaviour
from code2seq_tf.tools.review.rules.base import PLAIN_TYPE, Fault, Rule, promises

_WRAPPED = re.compile(r"(?:Promise|Task|Future)<(.+)>|\((.+), error\)")
_OTHER_TYPE = re.compile(
    rf"{PLAIN_TYPE}|[\w.]+\[\]|\[\].+|\*(?!.*[Bb]ool).+"
    r"|(?:[Ll]ist|[Ss]et|[Mm]ap|[Dd]ict|Dictionary|Array)(?:[<\[].+[>\]])?"
)
_ASSERTS = re.compile(r"(?i)assert|throw|raise|panic")


def _check(method: Behaviour) -> Fault | None:
    if not promises(method, "is", "has"):
        return None
    says, kind = f"asks a yes-or-no question with {method.verb}", method.result_type
    if method.is_void:
        # With a parameter it may be a guard, or answer through a callback.
        may_answer = method.parameters and not method.stored_field
        if may_answer or _ASSERTS.search(method.method.owner + method.text(method.body[0])):
            return None
        return Fault(f"{says}, but returns nothing")
    if any(method.method.tree.labels[node] == "Binary:&" for node in method.results):
        return None  # A masked bit serves as a truth value.
    wrapped = _WRAPPED.fullmatch(kind)
    inner = (wrapped[1] or wrapped[2]) if wrapped else kind
    # Any other type may stand for a truth value, unless it is the very thing that is asked about.
    is_subject = method.returned_field and subtokens.split(inner) == method.words[1:]
    if not _OTHER_TYPE.fullmatch(inner) and (not is_subject or "bool" in inner.lower()):
        return None
    better = ["get", *method.words[1:]] if method.returned_field else []
    return Fault(f"{says}, but returns `{kind}`", better)


RULE = Rule(
    id="is-not-boolean",
    summary="An is or has method returns no truth value",
    description="A name that starts with is or has reads as a question with a yes-or-no answer.",
    advice="Return a truth value, or name the method after what it returns.",
    check=_check,
)
