"""The checks that need no model. Each compares what a name says with what its method does.

They follow the linguistic antipatterns of Arnaoudova et al., cut down to the cases that are rarely
wrong on real code. To add one, write a function and add a row to `RULES`.
"""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from code2seq_tf.extraction import subtokens
from code2seq_tf.review import effects, getters, setters, truth
from code2seq_tf.review.behaviour import Behaviour, Call


class Fault(NamedTuple):
    reason: str  # follows the method's name in a sentence
    better: Sequence[str] = ()  # the words of a better name, where the body makes one plain


class Rule(NamedTuple):
    id: str
    summary: str
    description: str
    advice: str
    check: Callable[[Behaviour], Fault | None] | None  # None where a model decides


_PLACEHOLDER = re.compile(
    r"(?:foo|bar|baz|qux|quux|foo ?bar|blah|bla|asdf|qwerty|xxx+|yyy|zzz+|aaa+|tmp|temp|stuff"
    r"|thing|whatever|todo|untitled|unnamed|rename me|extracted(?: method| function)?"
    r"|do (?:it|stuff|something|things?|the thing)|(?:handle|process) (?:it|stuff|things?)"
    r"|(?:my|some) (?:method|func|function)|new method)"
)
_NUMBERED = re.compile(r"(?i)_*(?:method|func|function|fun|helper)_?\d+")
_CHECKING = frozenset(
    """assert asserts assertions assume validate check checks ensure require guard preconditions
    verify""".split()
)
_ROUTED = re.compile(r"(?i)[@\[][\w.]*(?:get|route|mapping|path|command|property)")
_ERRORS = frozenset({"err", "error", "errors", "cause", "failure"})
_SET_AS_NOUN = frozenset("of up to equal equals union difference intersection".split())
_MAKERS = frozenset({"factory", "property"})  # as in `set_property`, which makes one for a set
_RUNS_A_COMMAND = frozenset({"run", "command", "cmd"})  # `getRun` runs the command `get`
_SWING_CELLS = ("CellRendererComponent", "CellEditorComponent")  # which set themselves up
_TIMERS = frozenset({"setTimeout", "setInterval", "setImmediate"})  # as browsers have named them
_ADDING = frozenset("add append insert put push offer enqueue register subscribe".split())
_REMOVING = frozenset(
    "remove delete discard erase pop poll dequeue unregister deregister unsubscribe".split()
)
_OPPOSITES = {
    word: other
    for pair in """add/remove register/unregister subscribe/unsubscribe open/close start/stop
    lock/unlock enable/disable show/hide connect/disconnect attach/detach encode/decode
    encrypt/decrypt compress/decompress serialize/deserialize increment/decrement read/write
    load/save push/pop install/uninstall activate/deactivate acquire/release""".split()
    for word, other in (pair.split("/"), reversed(pair.split("/")))
}


def _field_words(name: str) -> list[str]:
    """Without a prefix such as that of `mSize`."""
    words = subtokens.split(name)
    return words[1:] if len(words) > 1 and words[0] in ("m", "s", "f", "my", "is") else words


def _digits(name: str) -> list[str]:
    """A name's words leave its digits out."""
    return re.findall(r"\d+", name)


def _accessor(verb: str, field: str) -> list[str]:
    """The words of an accessor's name, or none if words cannot spell the field."""
    return [] if _digits(field) else [verb, *_field_words(field)]


def is_placeholder(name: str) -> bool:
    return bool(
        _PLACEHOLDER.fullmatch(" ".join(subtokens.split(name))) or _NUMBERED.fullmatch(name)
    )


def _placeholder(method: Behaviour) -> Fault | None:
    own = method.method
    if not is_placeholder(own.name) or "wraps" in own.header:  # a wrapper takes another's name
        return None
    if method.verb == "new" and "Method" in method.result_type:  # it makes a `Method`
        return None
    if _NUMBERED.fullmatch(own.name):
        # The number may be that of a paper, which a comment then cites as "method 2".
        cited = rf"(?i)\b{method.verb}s? +#?\d".encode()
        # In Java, `method0` may also do the inner work of a `method` beside it.
        if re.search(cited, own.source) or (
            own.name[-1] == "0" and method.verb in method.body_words
        ):
            return None
    elif len(method.words) == 1:
        # `bar` may draw a bar, and `temp` may give a temperature.
        around = method.body_words.union(subtokens.split(f"{own.owner} {own.comment}"))
        if any(word.startswith(method.verb) for word in around):
            return None
    return Fault("is a placeholder, which says nothing about what the method does")


def _promises(method: Behaviour, *verbs: str) -> bool:
    """Whether the name starts with one of the verbs, and so promises something of this body."""
    if method.verb not in verbs or len(method.words) < 2 or method.is_stub:
        return False
    # In JavaScript, `set isOpen(value)` names a property, and `function GetMore()` a class.
    is_script = method.language.name in ("javascript", "typescript")
    is_class = method.method.name[0].isupper() and any(
        method.field(write.target) for write in method.writes
    )
    return not (is_script and (is_class or "set" in method.language.modifiers(method.method)))


def _is_not_boolean(method: Behaviour) -> Fault | None:
    if not _promises(method, "is", "has"):
        return None
    says = f"asks a yes-or-no question with {method.verb}"
    if method.returns_nothing:
        context = {*subtokens.split(method.method.owner), *(call.verb for call in method.calls)}
        is_sound = method.throws or context & _CHECKING or truth.answers_callback(method)
        return None if is_sound else Fault(f"{says}, but returns nothing")
    kind = method.result_type
    is_chained = method.returns_itself or (
        method.is_fluent and (method.parameters or method.commands)
    )
    if is_chained:
        return None
    if kind in ("", "Any", "Optional[Any]"):
        value = truth.other_value(method)
        return Fault(f"{says}, but returns {value}") if value else None
    if truth.is_truth_type(method):
        return None
    if subtokens.split(method.method.owner)[-1:] in (["assert"], ["assertions"], ["matchers"]):
        return None
    better = ["get", *method.words[1:]] if _returned_field(method) else []
    return Fault(f"{says}, but returns `{kind}`", better)


def _returned_field(method: Behaviour) -> str:
    """The field, if returning it is all that the method does."""
    if len(method.statements) == 1 and len(method.results) == 1:
        (statement,), (result,) = method.statements, method.results
        if statement == result or method.kind(statement) == "Return":
            return method.field(result)
    return ""


def _stored_field(method: Behaviour) -> str:
    """The field, if storing its one parameter there is all that the method does."""
    most = 2 if method.is_fluent else 1
    if len(method.statements) <= most and len(method.writes) == len(method.parameters) == 1:
        (write,) = method.writes
        if method.is_parameter(write.value) and method.kind(method.statements[0]) == "Assign":
            return method.field(write.target)
    return ""


def _get_returns_nothing(method: Behaviour) -> Fault | None:
    if not _promises(method, "get"):
        return None
    if field := _stored_field(method):
        return Fault(f"says get, but only sets `{field}`", _accessor("set", field))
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
    elif "and" not in method.words and getters.stores_what_it_is_given(method):
        returns = "acts as a setter: it takes a value and changes something"
    else:
        return None
    return None if getters.fills_parameter(method) else Fault(f"says get, but {returns}")


def _set_only_reads(method: Behaviour) -> Fault | None:
    if not _promises(method, "set") or method.words[1] in _SET_AS_NOUN:
        return None
    if not method.gives_value and not effects.references(method):
        return None
    if method.returns_itself or method.result_type == "error" or method.method.name in _TIMERS:
        return None
    if "contextmanager" in method.method.header or setters.makes_changed_copy(method):
        return None
    if method.words[-1] in _MAKERS and method.defines_function:
        return None
    if setters.may_set_something(method):
        return None
    if field := _returned_field(method):
        return Fault(f"says set, but only returns `{field}`", _accessor("get", field))
    values = [node for node in method.results if method.kind(node) not in ("Bool", "Num")]
    if method.results and not values and len(method.statements) == 1 and method.parameters:
        return None  # it says that it has set nothing
    does = "stores nothing that it is given" if method.parameters else "takes no value"
    result = f"returns {method.quote(method.main_result(values))}" if values else "gives a result"
    return Fault(f"says set, but {does}, and {result}")


def _wrong_field(method: Behaviour) -> Fault | None:
    if method.verb in ("get", "is") and not method.parameters:
        does, used = "returns", _returned_field(method)
    elif method.verb == "set":
        does, used = "sets", _stored_field(method)
    else:
        return None
    fields, subject = method.method.scope.fields, method.words[1:]
    if used not in fields or set(subject) <= set(_field_words(used)):
        return None
    for name, kind in fields.items():
        if name == used or _field_words(name) != subject or kind != fields[used]:
            continue
        is_property = name[0].isupper() and not used[0].isupper()  # over that very field
        if is_property or _digits(name) != _digits(method.method.name):
            continue
        # A name without a type that no method assigns may be a property over this very accessor.
        if kind or re.search(rf"\.{re.escape(name)}\s*=".encode(), method.method.source):
            better = _accessor(method.verb, used)
            return Fault(f"is named after the field `{name}`, but {does} `{used}`", better)
    return None


def _contrary_change(method: Behaviour, said: frozenset[str], done: frozenset[str]) -> Call | None:
    """A call that does the contrary to a field, with a parameter, where no call does as is said."""
    words = {word for call in method.calls for word in subtokens.split(call.name)}
    if method.verb not in said or words & said or method.writes:
        return None
    if any(call.verb not in done for call in method.commands):
        return None
    for call in method.calls:
        field = "" if call.receiver is None else method.field(call.receiver)
        # `removeItem` may note its item in `removed` or in `pendingChanges`.
        is_about = any(
            word[:4] == other[:4] for word in method.words[1:] for other in subtokens.split(field)
        )
        is_record = any(word[:4] == verb[:4] for word in subtokens.split(field) for verb in said)
        takes_parameter = any(map(method.is_parameter, call.arguments))
        if call.verb in done and takes_parameter and is_about and not is_record:
            return call
    return None


def _opposite_verb(method: Behaviour) -> Fault | None:
    verb, subject = method.verb, method.words[1:]
    for said, done, does, other in (
        (_REMOVING, _ADDING, "adds to", "add"),
        (_ADDING, _REMOVING, "removes from", "remove"),
    ):
        call = _contrary_change(method, said, done)
        if call and call.receiver is not None:
            reason = f"says {verb}, but {does} {method.quote(call.receiver)}"
            return Fault(reason, [other, *subject])
    if verb in _OPPOSITES and len(method.statements) == len(method.calls) == 1:
        call, better = method.calls[0], [_OPPOSITES[verb], *subject]
        # With another argument it may do as it says: `hideProgress` calls `showProgress(1.0)`.
        only_forwards = all(map(method.is_parameter, call.arguments)) and not method.writes
        if subject and subtokens.split(call.name) == better and only_forwards:
            return Fault(f"says {verb}, but only calls `{call.name}`", better)
    return None


DOES_NOT_FIT = "name-does-not-fit"
RULES = {
    rule.id: rule
    for rule in (
        Rule(
            "placeholder-name",
            "A method has a placeholder for a name",
            "A name such as foo, doIt or method1 tells a reader nothing about the method.",
            "Name the method after what it does or what it returns.",
            _placeholder,
        ),
        Rule(
            "is-not-boolean",
            "An is or has method returns no truth value",
            "A name that starts with is or has reads as a question with a yes-or-no answer.",
            "Return a truth value, or name the method after what it returns.",
            _is_not_boolean,
        ),
        Rule(
            "get-returns-nothing",
            "A get method returns nothing, or only writes",
            "A name that starts with get promises a result, and this method gives none.",
            "Return the value, or use a verb such as set, load or update.",
            _get_returns_nothing,
        ),
        Rule(
            "set-only-reads",
            "A set method changes nothing",
            "A name that starts with set promises a change, and this method only returns a value.",
            "Store the value, or name the method after what it returns.",
            _set_only_reads,
        ),
        Rule(
            "wrong-field",
            "An accessor uses another field than the one that it names",
            "The class has a field of the accessor's name, but the accessor uses another of the "
            "same type. This is often a slip in copied code.",
            "Use the field that the name says, or name the method after the field that it uses.",
            _wrong_field,
        ),
        Rule(
            "opposite-verb",
            "A method does the opposite of what its name says",
            "The name has a verb such as remove, and the body does only its opposite, such as add.",
            "Check whether the body or the name is the wrong one.",
            _opposite_verb,
        ),
        Rule(
            DOES_NOT_FIT,
            "A method's name does not fit its body",
            "The model finds the name improbable for this body, and is sure of another name.",
            "Check that the name says what the method does.",
            None,
        ),
    )
}
