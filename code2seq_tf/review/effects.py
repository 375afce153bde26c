"""Guesses what a method changes, from its own body alone, for the `get` and `set` rules."""

import re

from code2seq_tf.extraction import subtokens
from code2seq_tf.review.behaviour import Behaviour, Call, Write

_BY_REFERENCE = re.compile(r"\b(?:out|ref)\s")
_SETTING = frozenset(
    """set setattr setdefault setenv put store save update write replace assign apply configure
    change enable disable toggle swap register define insert add append push remove delete clear
    reset""".split()
)
# A call that sets something even where its result is used.
_SETS_AND_ANSWERS = re.compile(
    r"(?:(?:do|try|internal|(?:compare|get) and) )?(?:set|swap|put|setattr)(?: .+)?"
)
_STATUS = re.compile(r"(?i)bool(?:ean)?|(?:task|promise|future)<bool(?:ean)?>|\(bool, error\)")
_CONSTANT = re.compile(r"(?:\w+\.)?(?:NaN|NAN|OK|SUCCESS)")


def returns_status(method: Behaviour) -> bool:
    """Whether its result may say no more than how it has fared."""
    if _STATUS.fullmatch(method.result_type):
        return True
    return bool(method.results) and all(
        method.kind(node) in ("Bool", "Num") or _CONSTANT.fullmatch(method.text(node))
        for node in method.results
    )


def references(method: Behaviour) -> list[str]:
    """The names of its `out` and `ref` parameters."""
    return [name for name, text in method.parameters.items() if _BY_REFERENCE.search(text)]


def lasting_writes(method: Behaviour) -> list[Write]:
    """Without those to what a call returns, which may be a reference to anything."""
    writes = (write for write in method.writes if method.kind(write.target) != "Call")
    return [write for write in writes if not method.is_local(write.target)]


def stored_parameters(method: Behaviour) -> set[str]:
    """Those that it assigns to something that lasts, or passes to a setter as the value."""
    values = [write.value for write in lasting_writes(method)]
    for call in method.calls:
        is_lasting = not method.is_local(call.receiver) and not method.is_new(call.receiver)
        if call.verb == "set" and is_lasting:
            values += call.arguments[-1:]
    return {method.text(one) for one in values if one is not None and method.is_parameter(one)}


def is_setting(method: Behaviour, call: Call) -> bool:
    if call in method.commands:
        return call.verb in _SETTING
    is_constructor = method.text(call.node).startswith("set(")  # Python's
    words = " ".join(subtokens.split(call.name))
    return bool(_SETS_AND_ANSWERS.fullmatch(words)) and not is_constructor


def parameters_in(method: Behaviour, node: int | None) -> set[str]:
    return set() if node is None else method.names_below(node) & method.parameters.keys()


def names_the_value(method: Behaviour, parameter: str) -> bool:
    """Whether a parameter is named as the thing to set would be."""
    words = subtokens.split(parameter) or [""]
    endings = ("value", "val", method.words[-1].removesuffix("s"))
    return words[0] == "new" or words[-1].removesuffix("s") in endings


def speaks_of_subject(method: Behaviour, text: str) -> bool:
    """Whether the text has a word that follows the verb in the method's name."""
    return not set(method.words[1:]).isdisjoint(subtokens.split(text))
