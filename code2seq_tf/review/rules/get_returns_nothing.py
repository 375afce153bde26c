"""`get-returns-nothing`: a `get` that gives no result, or that acts as a setter.

Finds:
    void getDepth(int d) { depth = d; }
Leaves alone:
    void getBounds(Box box) { box.width = width; }
"""

import re

from code2seq_tf.extraction import subtokens
from code2seq_tf.review import accessors, effects
from code2seq_tf.review.behaviour import Behaviour, Call
from code2seq_tf.review.rules.base import Fault, Rule

_ROUTED = re.compile(r"(?i)[@\[][\w.]*(?:get|route|mapping|path|command|property)")
_ERRORS = frozenset({"err", "error", "errors", "cause", "failure"})
_RUNS_A_COMMAND = frozenset({"run", "command", "cmd"})  # `getRun` runs the command `get`
_SWING_CELLS = ("CellRendererComponent", "CellEditorComponent")  # which set themselves up
_TAKES_RESULTS = re.compile(
    r"(?i:callback|consumer|listener|handler|visitor|collector|promise|future|buffer|bytebuf)"
    r"|(?:Response|Writer|OutputStream|Builder|Streams|_\w+Server|\.Command)\b|=>"
    r"|^\w+ (?:interface\{\}|any|\*\[\].+)$|\b(?:Action|res|func|out|dst|dest|into|results?)\b"
)
_CONTAINER = re.compile(r"\[\]|List|Set\b|Map|map\[|Collection|Vector|Dictionary|Queue")
_FILLING = frozenset("add append put push insert write".split())
_FORMER = frozenset({"old", "prev", "previous"})


def _check(method: Behaviour) -> Fault | None:
    if not accessors.promises(method, "get"):
        return None
    if field := accessors.stored_field(method):
        return Fault(f"says get, but only sets `{field}`", accessors.name_for("set", field))
    if _ROUTED.search(method.method.header) or method.words[1] in _RUNS_A_COMMAND:
        return None
    if method.method.name.endswith(_SWING_CELLS):
        return None
    setter = ["set", *method.words[1:]]
    if len(method.statements) == 1 and method.calls:
        call = method.calls[0]
        hands_on = call in method.commands or any(map(method.is_parameter, call.arguments))
        if hands_on and subtokens.split(call.name) == setter:
            return Fault(f"says get, but only calls `{call.name}`", setter)
    if method.returns_nothing:
        returns = "returns nothing"
    elif method.result_type == "error" and _ERRORS.isdisjoint([*method.words, *method.parameters]):
        returns = "returns only an error"
    elif method.returns_itself and (method.writes or method.commands):
        returns = "changes its object and returns that"
    elif "and" not in method.words and _stores_what_it_is_given(method):
        returns = "acts as a setter: it takes a value and changes something"
    else:
        return None
    return None if _fills_parameter(method) else Fault(f"says get, but {returns}")


def _stores_what_it_is_given(method: Behaviour) -> bool:
    """Whether a method with a result is a setter all the same."""
    if not method.parameters:
        return False
    writes = effects.lasting_writes(method)
    setting = [call for call in method.calls if _sets_something_old(method, call)]
    if _stores_its_subject(method) or any(_hands_on_its_subject(method, one) for one in setting):
        return True
    if effects.returns_status(method) and _reports_a_change(method, setting):
        return True
    setting = [call for call in setting if not method.is_local(call.receiver)]
    if method.results and {call.node for call in setting}.issuperset(method.results):
        given = (one for call in setting for one in call.arguments)
        return any(effects.parameters_in(method, one) for one in given)
    fields = (write for write in writes if method.kind(write.target) != "Index")
    if len({method.text(one) for _, one in fields if one and method.is_parameter(one)}) > 1:
        return True
    changes = bool(writes) or any(call in method.commands for call in setting)
    if effects.returns_status(method):
        return changes or bool(effects.stored_parameters(method))
    return changes and _returns_former_value(method)


def _sets_something_old(method: Behaviour, call: Call) -> bool:
    is_setter = call.verb == "set" and effects.is_setting(method, call)
    return is_setter and not method.is_new(call.receiver)


def _reports_a_change(method: Behaviour, setting: list[Call]) -> bool:
    """Whether a method that says only how it has fared takes a new value, or passes one on."""
    names = [subtokens.split(name) for name in method.parameters]
    if any(words[:1] == ["new"] for words in names) or ["value"] in names[1:]:
        return True
    given = (node for call in setting for node in call.arguments[-1:])
    return any(map(method.is_parameter, given))


def _stores_its_subject(method: Behaviour) -> bool:
    """Whether a parameter that is named as the thing to set ends up in something that lasts."""
    if len(method.parameters) > 2:
        return False
    stored = effects.stored_parameters(method)
    for target, value in effects.lasting_writes(method):
        used = effects.parameters_in(method, value)
        if method.kind(target) == "Index":  # as in `cache[key] = make(key)`
            stored -= effects.parameters_in(method, target)
        else:
            stored |= {name for name in used if subtokens.split(name)[:1] == ["new"]}
    return any(effects.names_the_value(method, name) for name in stored)


def _hands_on_its_subject(method: Behaviour, call: Call) -> bool:
    """As `getColor(c)` does when it calls `pen.setColor(c)`, and returns no `pen`."""
    if subtokens.split(call.name)[1:] != method.words[1:]:
        return False
    returned = set().union(*map(method.names_below, method.results))
    builds_result = method.is_local(call.receiver) and call.node not in method.results
    if builds_result and call.receiver is not None and method.root(call.receiver) in returned:
        return False
    receiver = "" if call.receiver is None else method.text(call.receiver)
    read = (one.receiver for one in method.calls if one.verb == "get" and one.node > call.node)
    if receiver in (method.text(node) for node in read if node is not None):
        return False  # It uses that object to work something out.
    if "arguments" in map(method.text, call.arguments):
        return True
    given = [name for node in call.arguments[-1:] for name in effects.parameters_in(method, node)]
    is_alone = len(method.parameters) == 1 or not builds_result
    return any(is_alone or effects.names_the_value(method, name) for name in given)


def _returns_former_value(method: Behaviour) -> bool:
    """Whether it returns a variable that is named as an old value, or that holds one."""
    replaced = {method.text(one.target) for one in method.writes if method.is_parameter(one.value)}
    for node in filter(method.is_local, method.results):
        if _FORMER.intersection(subtokens.split(method.text(node))[:1]):
            return True
        if replaced.intersection(map(method.text, method.earlier_values(node))):
            return True
    return False


def _fills_parameter(method: Behaviour) -> bool:
    """Whether it may hand its result back through a parameter."""
    # In `setListener(listener)`, the listener is the thing itself, and takes no result.
    given = {name for name in method.parameters if effects.names_the_value(method, name)}
    stored = effects.stored_parameters(method)
    if _gives_through_reference(method):
        return True
    if stored & given or _sets_its_subject(method):
        return False
    kept = {method.text(value) for _, value in method.writes if value is not None}
    if method.callbacks - stored - given - kept:
        return True
    # One that stores a value or changes its own fields is a setter, whatever else it is given.
    if stored or any(method.field(write.target) for write in method.writes):
        return False
    others = method.parameters.keys() - given
    if any(_TAKES_RESULTS.search(method.parameters[one]) for one in others):
        return True
    return _writes_into_parameter(method) or any(
        _calls_into_parameter(method, call) for call in method.commands
    )


def _gives_through_reference(method: Behaviour) -> bool:
    """An `out` parameter that holds an error or an old value is not the result."""
    beside_the_point = {*_FORMER, "error"} - set(method.words)
    names = effects.references(method)
    return any(beside_the_point.isdisjoint(subtokens.split(name)) for name in names)


def _sets_its_subject(method: Behaviour) -> bool:
    """Whether it gives what its name speaks of a value, in a field or through a setter."""
    for target, value in method.writes:
        if subtokens.split(method.field(target)) == method.words[1:] and method.is_parameter(value):
            return True
    setter = ["set", *method.words[1:]]
    calls = (call for call in method.commands if not _is_given(method, call.receiver))
    return any(subtokens.split(call.name) == setter for call in calls)


def _writes_into_parameter(method: Behaviour) -> bool:
    for target, value in method.writes:
        is_read = _is_given(method, target) and _reads_own_state(method, value)
        if _is_container(method, target) or is_read or _is_item_of_parameter(method, target):
            return True
    return False


def _is_item_of_parameter(method: Behaviour, target: int) -> bool:
    """As `out[i]` is, where `i` is a number or a variable of the method's own."""
    if method.kind(target) != "Index" or not _is_given(method, target):
        return False
    key = method.children[target][-1]
    return method.kind(key) == "Num" or method.is_local(key)


def _calls_into_parameter(method: Behaviour, call: Call) -> bool:
    arguments = call.arguments
    if method.is_parameter(call.receiver) and call.verb in _FILLING:
        return True
    if _is_given(method, call.receiver) and any(_reads_own_state(method, a) for a in arguments):
        return True
    if call.verb != "set" and any(_is_container(method, one) for one in arguments):
        return True
    return call.verb in ("get", "read", "fill", "then") and any(map(method.is_parameter, arguments))


def _is_given(method: Behaviour, node: int | None) -> bool:
    return node is not None and method.root(node) in method.parameters


def _is_container(method: Behaviour, node: int | None) -> bool:
    """Whether the node is a parameter that can be filled, and is not named as the thing to set."""
    name = "" if node is None else method.root(node)
    is_new = subtokens.split(name)[:1] == ["new"]
    return bool(_CONTAINER.search(method.parameters.get(name, ""))) and not is_new


def _reads_own_state(method: Behaviour, node: int | None) -> bool:
    while node is not None and not method.field(node) and method.children[node]:
        node = method.children[node][0]
    field = "" if node is None else method.field(node)
    return bool(field) and not field[0].isupper()  # that would be a class or a constant


RULE = Rule(
    id="get-returns-nothing",
    summary="A get method returns nothing, or only writes",
    description="A name that starts with get promises a result, and this method gives none.",
    advice="Return the value, or use a verb such as set, load or update.",
    check=_check,
)
