"""`set-only-reads`: a `set` that returns a value and sets nothing.

Finds:
    int setDepth() { return this.depth; }
Leaves alone:
    int setWidth(int w) { int old = width; width = w; return old; }
    Safe setWidth(int width) { return new Safe(width, height); }
"""

import re
from collections.abc import Iterable

from code2seq_tf.extraction import subtokens
from code2seq_tf.review import accessors, effects
from code2seq_tf.review.behaviour import Behaviour, Call
from code2seq_tf.review.rules.base import Fault, Rule

_SET_AS_NOUN = frozenset("of up to equal equals union difference intersection".split())
_MAKERS = frozenset({"factory", "property"})  # as in `set_property`, which makes one for a set
_TIMERS = frozenset({"setTimeout", "setInterval", "setImmediate"})  # as browsers have named them
_READING = frozenset(
    """get is has to as size length len count contains equals value index find lookup try
    unmodifiable starts ends substring iterator trim""".split()
)
# The name of a command that is sent to another process, such as "Browser.setBounds".
_REMOTE_SETTER = re.compile(r"""["'`](?:\w+[./])*[Ss]et[A-Z_]\w*["'`]""")


def _check(method: Behaviour) -> Fault | None:
    if not accessors.promises(method, "set") or method.words[1] in _SET_AS_NOUN:
        return None
    if not method.gives_value and not effects.references(method):
        return None
    if method.returns_itself or method.result_type == "error" or method.method.name in _TIMERS:
        return None
    if "contextmanager" in method.method.header or _makes_changed_copy(method):
        return None
    if method.words[-1] in _MAKERS and method.defines_function:
        return None
    if _may_set_something(method):
        return None
    if field := accessors.returned_field(method):
        return Fault(f"says set, but only returns `{field}`", accessors.name_for("get", field))
    values = [node for node in method.results if method.kind(node) not in ("Bool", "Num")]
    if method.results and not values and len(method.statements) == 1 and method.parameters:
        return None  # it says that it has set nothing
    does = "stores nothing that it is given" if method.parameters else "takes no value"
    result = f"returns {method.quote(method.main_result(values))}" if values else "gives a result"
    return Fault(f"says set, but {does}, and {result}")


def _may_set_something(method: Behaviour) -> bool:
    """Whether a method that returns a value may also do as `set` says.

    A change counts if it uses a parameter, or is to what the name speaks of. To build the result
    in a variable, or to keep it for the next call, does not count.
    """
    if effects.stored_parameters(method):
        return True
    if any(_is_a_change(method, node) for node in method.results) or _changes_result(method):
        return True
    if _writes(method) or any(_sets(method, call) for call in method.calls):
        return True
    unknown = [call for call in method.calls if call.verb not in _READING]
    if _has_only_effects(method):
        return bool(unknown)
    if any(method.text(one) in method.callbacks for call in unknown for one in call.arguments):
        return True
    arguments = (one for call in unknown for one in call.arguments)
    if any(_REMOTE_SETTER.fullmatch(method.text(one)) for one in arguments):
        return True
    # It may hand the value on to a method that does the setting.
    handing_on = (
        call for call in unknown if call in method.commands or call.node in method.results
    )
    if any(_is_the_value(method, one) for call in handing_on for one in call.arguments[-1:]):
        return True
    # One that is told both where and what, as in `(key, value)`, sets it somehow.
    later = list(method.parameters)[1:]
    return any(subtokens.split(name) in (["value"], ["val"], method.words[1:]) for name in later)


def _changes_result(method: Behaviour) -> bool:
    """Whether it returns its own object or a parameter, after it may have changed that."""
    returned = {method.text(node) for node in method.results}
    if method.writes and not returned.isdisjoint(method.language.own_objects):
        return True
    changed = [write.target for write in method.writes]
    changed += [call.receiver for call in method.commands if call.receiver is not None]
    given = returned & method.parameters.keys() if len(method.parameters) > 1 else set()
    return any(method.root(node) in given for node in changed)


def _writes(method: Behaviour) -> bool:
    for target, value in method.writes:
        if method.is_local(target):
            # The variable may stand for something that lasts, as after `node = find(key)`.
            if value is not None and _is_the_value(method, value) and _is_alias(method, target):
                return True
        elif value is None and _is_result(method, target):  # as in `count++; return count;`
            if method.text(target) in map(method.text, method.results):
                return True
        elif _is_result(method, target) or _is_result(method, value):
            if _is_own_argument(method, target, value) or _is_given_subject(method, target):
                return True
        elif _counts(method, method.text(target), [value]):
            return True
    return False


def _is_own_argument(method: Behaviour, target: int, value: int | None) -> bool:
    """Whether a field of the subject's name gets a value that is made from the thing to set."""
    used = effects.parameters_in(method, value)
    is_given = any(effects.names_the_value(method, name) for name in used)
    return is_given and effects.speaks_of_subject(method, method.field(target))


def _is_given_subject(method: Behaviour, target: int) -> bool:
    """Whether the target is a parameter's field that the name speaks of, as `button.Image` is."""
    is_given = method.kind(target) == "Field" and method.root(target) in method.parameters
    return is_given and effects.speaks_of_subject(method, method.text(method.children[target][-1]))


def _is_alias(method: Behaviour, target: int) -> bool:
    """Whether the variable that the target starts with was found, and not made here."""
    while method.children[target]:
        target = method.children[target][0]
    made = ("New", "Object", "Dictionary", "List", "Array", "Composite", "Unary")
    return not any(method.kind(value) in made for value in method.earlier_values(target))


def _sets(method: Behaviour, call: Call) -> bool:
    changed = call.receiver if call.receiver is not None else next(iter(call.arguments), None)
    if not effects.is_setting(method, call):
        return False
    if call.receiver is not None and method.is_local(call.receiver):
        is_about = call.verb == "set" and effects.speaks_of_subject(method, call.name)
        return is_about and _is_alias(method, call.receiver) and not _is_result(method, changed)
    if call.verb != "set" and method.is_local(changed):
        return False
    keeps_result = _is_result(method, call.receiver) or any(
        _is_result(method, one) for one in call.arguments[-1:]
    )
    # A bare `set` with a key and the result fills a cache, as `put` does.
    if keeps_result and (call.verb != "set" or (call.name == "set" and len(call.arguments) == 2)):
        return False
    return call.node in method.results or _counts(method, call.name, call.arguments)


def _counts(method: Behaviour, what: str, values: Iterable[int | None]) -> bool:
    """Whether a change to `what`, with these values, is one that `set` may speak of."""
    if _has_only_effects(method) or effects.speaks_of_subject(method, what):
        return True
    return any(effects.parameters_in(method, node) for node in values)


def _has_only_effects(method: Behaviour) -> bool:
    return effects.returns_status(method) and not effects.references(method)


def _is_result(method: Behaviour, node: int | None) -> bool:
    """Whether the node is, or uses, something that the method returns."""
    if node is None:
        return False
    values = (result for result in method.results if method.kind(result) not in ("Bool", "Num"))
    returned = {method.text(result) for result in values}
    returned.update(*map(method.names_below, method.results))
    returned -= {*method.parameters, *method.language.own_objects}
    return method.text(node) in returned or not returned.isdisjoint(method.names_below(node))


def _is_a_change(method: Behaviour, result: int) -> bool:
    """Whether a result is itself an assignment, a command to run, or a call such as `update`."""
    if method.kind(result) == "Await":
        result = method.children[result][0]
    if method.kind(result) in ("Lambda", "Function"):  # which does the setting when it is called
        return any(call.node > result for call in method.commands) and bool(method.parameters)
    if method.kind(result) == "Assign":
        value = method.children[result][-1]
        is_made = method.kind(value) in ("Call", "New")  # and kept for the next call
        return not is_made and bool(effects.parameters_in(method, value))
    verbs = ("update", "save", "write", "setenv")
    return any(call.node == result and call.verb in verbs for call in method.calls)


def _is_the_value(method: Behaviour, node: int) -> bool:
    if method.text(node) == "arguments":  # in JavaScript, all that it is given
        return bool(method.parameters)
    return method.is_parameter(node) and effects.names_the_value(method, method.text(node))


def _makes_changed_copy(method: Behaviour) -> bool:
    """As `setBit(bits, 3)` does, or a setter of an object that cannot change."""
    names = list(method.parameters)
    if not names or not method.results:
        return False
    takes_value = any(effects.names_the_value(method, name) for name in names)
    last = method.results[-1]
    if method.is_fluent:
        return takes_value or method.kind(last) == "New"
    # Go's `context.WithValue` and its like.
    with_value = (call for call in method.calls if subtokens.split(call.name) == ["with", "value"])
    if any(call.node == last for call in with_value):
        return True
    is_first_changed = (
        method.kind(last) in ("Name", "Binary")
        and names[0] in method.names_below(last)
        and method.result_type in method.parameters[names[0]]
    )
    return is_first_changed and len(names) > 1 and takes_value


RULE = Rule(
    id="set-only-reads",
    summary="A set method changes nothing",
    description=(
        "A name that starts with set promises a change, and this method only returns a value."
    ),
    advice="Store the value, or name the method after what it returns.",
    check=_check,
)
