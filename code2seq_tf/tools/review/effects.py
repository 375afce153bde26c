"""Guesses what a method changes, and how it hands a result back, from its own body alone."""

import re
from collections.abc import Iterable

from code2seq_tf.extraction import subtokens
from code2seq_tf.tools.review.behaviour import Behaviour, Call, Write

_BY_REFERENCE = re.compile(r"\b(?:out|ref)\s")
_TAKES_RESULTS = re.compile(
    r"(?i:callback|consumer|listener|handler|visitor|collector|promise|future|buffer|bytebuf)"
    r"|(?:Response|Writer|OutputStream|Builder)\b|=>|^\w+ (?:interface\{\}|any)$"
    r"|\b(?:Action|res|func|out|dst|dest|into|results?)\b"
)
_CONTAINER = re.compile(r"\[\]|List|Set\b|Map|Collection|Vector|Dictionary|Queue")
_FILLING = frozenset("add append put push insert write".split())
_SETTING = frozenset(
    """set setattr setdefault setenv put store save update write replace assign apply configure
    change enable disable toggle swap register define insert add append push remove delete clear
    reset""".split()
)
# A call that sets something even where its result is used.
_SETS_AND_ANSWERS = re.compile(
    r"(?:(?:do|try|internal|(?:compare|get) and) )?(?:set|swap|put|setattr)(?: .+)?"
)
_READING = frozenset(
    """get is has to as size length len count contains equals value index find lookup try
    unmodifiable starts ends substring iterator trim""".split()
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


def takes_reference(method: Behaviour) -> bool:
    return any(map(_BY_REFERENCE.search, method.parameters.values()))


def _lasting(method: Behaviour) -> list[Write]:
    return [write for write in method.writes if not method.is_local(write.target)]


def stored_parameters(method: Behaviour) -> set[str]:
    """Those that it assigns to something that lasts, or passes to a setter as the value."""
    values = [write.value for write in _lasting(method)]
    for call in method.calls:
        if call.verb == "set" and not method.is_local(call.receiver):
            values += call.arguments[-1:]
    return {method.text(one) for one in values if one is not None and method.is_parameter(one)}


def stores_what_it_is_given(method: Behaviour) -> bool:
    """Whether a method with a result is a setter all the same."""
    stored = stored_parameters(method)
    if len(method.parameters) <= 2 and any(_names_the_value(method, name) for name in stored):
        return True
    setting = [call for call in method.calls if call.verb == "set" and _is_setting(method, call)]
    setting = [call for call in setting if not method.is_local(call.receiver)]
    if method.results and {call.node for call in setting}.issuperset(method.results):
        return any(method.is_parameter(one) for call in setting for one in call.arguments)
    changes = _lasting(method) or any(call in method.commands for call in setting)
    return returns_status(method) and bool(stored or (changes and method.parameters))


def fills_parameter(method: Behaviour) -> bool:
    """Whether it may hand its result back through a parameter."""
    # In `setListener(listener)`, the listener is the thing itself, and takes no result.
    given = {name for name in method.parameters if _names_the_value(method, name)}
    stored = stored_parameters(method)
    if takes_reference(method) or method.callbacks - stored - given:
        return True
    # One that stores a value or changes its own fields is a setter, whatever else it is given.
    if stored or any(method.field(write.target) for write in method.writes):
        return False
    if any(
        _TAKES_RESULTS.search(method.parameters[one]) for one in method.parameters.keys() - given
    ):
        return True

    def is_given(node: int | None) -> bool:
        return node is not None and method.root(node) in method.parameters

    def is_container(node: int | None) -> bool:
        declared = "" if node is None else method.parameters.get(method.root(node), "")
        return bool(_CONTAINER.search(declared))

    for target, value in method.writes:
        if is_container(target) or (is_given(target) and _reads_own_state(method, value)):
            return True
    for call in method.commands:
        if method.is_parameter(call.receiver) and call.verb in _FILLING:
            return True
        if is_given(call.receiver) and any(_reads_own_state(method, a) for a in call.arguments):
            return True
        if call.verb != "set" and any(map(is_container, call.arguments)):
            return True
        if call.verb in ("get", "read", "fill") and any(map(method.is_parameter, call.arguments)):
            return True
    return False


def _reads_own_state(method: Behaviour, node: int | None) -> bool:
    while node is not None and not method.field(node) and method.children[node]:
        node = method.children[node][0]
    field = "" if node is None else method.field(node)
    return bool(field) and not field[0].isupper()  # that would be a class or a constant


def may_set_something(method: Behaviour) -> bool:
    """Whether a method that returns a value may also do as `set` says.

    A change counts if it uses a parameter, or is to what the name speaks of. To build the result
    in a variable, or to keep it for the next call, does not count.
    """
    returned = {method.text(node) for node in method.results}
    returned.update(*map(method.names_below, method.results))
    returned -= {*method.parameters, *method.language.own_objects}
    has_only_effects = returns_status(method) and not takes_reference(method)

    def is_result(node: int | None) -> bool:
        if node is None:
            return False
        return method.text(node) in returned or not returned.isdisjoint(method.names_below(node))

    def counts(what: str, values: Iterable[int | None]) -> bool:
        used = (method.names_below(node) for node in values if node is not None)
        is_named = not set(method.words[1:]).isdisjoint(subtokens.split(what))
        return has_only_effects or is_named or not set().union(*used).isdisjoint(method.parameters)

    if stored_parameters(method) or any(_is_a_change(method, node) for node in method.results):
        return True
    for target, value in _lasting(method):
        if value is None and is_result(target):  # as in `count++; return count;`
            return True
        if not is_result(target) and not is_result(value) and counts(method.text(target), [value]):
            return True
    for call in method.calls:
        changed = call.receiver if call.receiver is not None else next(iter(call.arguments), None)
        if not _is_setting(method, call) or (call.verb != "set" and method.is_local(changed)):
            continue
        keeps_result = is_result(call.receiver) or any(map(is_result, call.arguments[-1:]))
        is_lasting = not method.is_local(call.receiver) and (call.verb == "set" or not keeps_result)
        if is_lasting and (call.node in method.results or counts(call.name, call.arguments)):
            return True
    unknown = [call for call in method.calls if call.verb not in _READING]
    if method.callbacks or has_only_effects:
        return bool(unknown)
    # It may hand the value on to a method that does the setting.
    handing_on = (
        call for call in unknown if call in method.commands or call.node in method.results
    )
    return any(_is_the_value(method, one) for call in handing_on for one in call.arguments[-1:])


def _is_a_change(method: Behaviour, result: int) -> bool:
    """Whether a result is itself an assignment of something given, or a call such as `update`."""
    if method.kind(result) == "Await":
        result = method.children[result][0]
    if method.kind(result) == "Assign":
        value = method.children[result][-1]
        is_made = method.kind(value) in ("Call", "New")  # and kept for the next call
        return not is_made and not method.names_below(value).isdisjoint(method.parameters)
    verbs = ("update", "save", "write", "setenv")
    return any(call.node == result and call.verb in verbs for call in method.calls)


def _is_setting(method: Behaviour, call: Call) -> bool:
    if call in method.commands:
        return call.verb in _SETTING
    is_constructor = method.text(call.node).startswith("set(")  # Python's
    words = " ".join(subtokens.split(call.name))
    return bool(_SETS_AND_ANSWERS.fullmatch(words)) and not is_constructor


def _is_the_value(method: Behaviour, node: int) -> bool:
    return method.is_parameter(node) and _names_the_value(method, method.text(node))


def _names_the_value(method: Behaviour, parameter: str) -> bool:
    """Whether a parameter is named as the thing to set would be."""
    words = subtokens.split(parameter) or [""]
    return words[0] == "new" or words[-1].removesuffix("s") in ("value", "val", method.words[-1])


def makes_changed_copy(method: Behaviour) -> bool:
    """As `setBit(bits, 3)` does, or a setter of an object that cannot change."""
    names = list(method.parameters)
    if not names or not method.results:
        return False
    takes_value = any(_names_the_value(method, name) for name in names)
    last = method.results[-1]
    if method.is_fluent:
        return takes_value or method.kind(last) == "New"
    is_first_changed = (
        method.kind(last) in ("Name", "Binary")
        and names[0] in method.names_below(last)
        and method.result_type in method.parameters[names[0]]
    )
    return is_first_changed and len(names) > 1 and takes_value
