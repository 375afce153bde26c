"""`is-not-boolean`: an `is` or `has` whose declared type, or else whose body, is no truth value.

Finds:
    Vault isVault() { return vault; }
Leaves alone:
    Future<Boolean> isOpen() { return ask(); }
    static void isTrue(boolean b) { if (!b) throw new Error(); }
"""

import re

from code2seq_tf.extraction import subtokens
from code2seq_tf.review import accessors
from code2seq_tf.review.behaviour import Behaviour
from code2seq_tf.review.rules.base import Fault, Rule

_CHECKING = frozenset(
    """assert asserts assertions assume validate check checks ensure require guard preconditions
    verify""".split()
)
# Words of types that hold a truth value or stand for a test, and of types that may be anything.
_TYPES = frozenset(
    """bool boolean predicate matcher matchers condition criterion criteria specification filter
    constraint expression assert assertion guard is any tristate tri ternary literal func function
    true false comparison""".split()
)
_TYPE_VARIABLE = re.compile(r"[A-Z]\d?|SELF|Callable|T[A-Z]\w+")
_TESTS = re.compile(
    r"Bool|Not|Compare.*|Unary:(?:!|~|delete)|Lambda|Function"
    r"|Binary:(?:[=!]==?|[<>]=?|&|\^|in|instanceof)"
)
_ARITHMETIC = re.compile(r"Binary:[-+*/]")
_CHOICES = frozenset({"Boolean:or", "Binary:oror", "Binary:??", "Binary:or", "Await", "As"})
_EITHER = ("Boolean:or", "Binary:oror")
_VALUES = {
    **dict.fromkeys(("Str", "Template"), "a string"),
    **dict.fromkeys(("List", "ListComprehension"), "a list"),
    **dict.fromkeys(("Dictionary", "DictionaryComprehension"), "a dictionary"),
    **dict.fromkeys(("Set", "SetComprehension"), "a set"),
    **dict.fromkeys(("Object", "New"), "an object"),
    "Array": "an array",
}
# A function or a variable with one of these words is taken to give a truth value.
_YES_OR_NO = re.compile(
    r"is|is(?!sue|o|land|lice)[a-z]{3,}|has|hasattr"
    r"|can|should|was|are|needs|must|does|use|uses|allows?|supports?|bool|boolean|callable|any|some"
    r"|every|(?:full)?match(?:es)?|search|test|check|verify|equals?|eq|same|contains?|includes?"
    r"|exists?|starts|ends|(?:starts|ends)with|intersects|overlaps|ok|valid|flag|found|success"
    r"|empty|active|ready|dirty|done|alive|open|hidden|true|false|satisfies|not|no"
)
_ADJECTIVE = re.compile(r"\w{2,}(?:[^e]ed|[ai]ble)")
_SAYS_SO = re.compile(r"(?i)\b(?:true|false|whether|iff|bool|boolean|truthy|(?:check|test)s? if)\b")
_END_OF_SUMMARY = re.compile(r"\n[\s*]*\n|@param|:param")
_RESULT = re.compile(r"(?i)\breturns?\b[\s:*-]*.{0,40}")
_MAX_STEPS = 12  # into an expression, or from a variable to its values; then it may be anything


def _check(method: Behaviour) -> Fault | None:
    if not accessors.promises(method, "is", "has"):
        return None
    says = f"asks a yes-or-no question with {method.verb}"
    if method.returns_nothing:
        context = {*subtokens.split(method.method.owner), *(call.verb for call in method.calls)}
        is_sound = method.throws or context & _CHECKING or _answers_callback(method)
        return None if is_sound else Fault(f"{says}, but returns nothing")
    kind = method.result_type
    is_chained = method.returns_itself or (
        method.is_fluent and (method.parameters or method.commands)
    )
    if is_chained:
        return None
    if kind in ("", "Any", "Optional[Any]"):
        value = _other_value(method)
        return Fault(f"{says}, but returns {value}") if value else None
    if _is_truth_type(method):
        return None
    if subtokens.split(method.method.owner)[-1:] in (["assert"], ["assertions"], ["matchers"]):
        return None
    better = ["get", *method.words[1:]] if accessors.returned_field(method) else []
    return Fault(f"{says}, but returns `{kind}`", better)


def _is_truth_type(method: Behaviour) -> bool:
    """Whether the declared type of its result may hold a truth value."""
    kind = method.result_type
    is_open = _TYPE_VARIABLE.fullmatch(kind) or kind == "error"  # Go says no with an error
    if kind == method.language.flag_type:
        labels = method.method.tree.labels
        return any(
            labels[one] == "Binary:&" or "MASK" in method.text(one) for one in method.results
        )
    return bool(is_open or _TYPES.intersection(subtokens.split(kind)))


def _other_value(method: Behaviour) -> str:
    """What a method without a declared type returns, if nothing shows that it is a truth value."""
    if method.yields:
        return "a generator"
    if not method.results or _comment_says_so(method.method.comment):
        return ""
    labels = [method.method.tree.labels[node] for node in method.results]
    plain = next(filter(None, (_plain_value(method, node) for node in method.results)), None)
    if plain:  # Beside such a value, only a plain test counts.
        return "" if any(map(_TESTS.fullmatch, labels)) else plain
    if any(_may_be_truth(method, node, _MAX_STEPS) for node in method.results):
        return ""
    # `isClosed` asks about a state, whatever holds the answer, and a callback may take the answer.
    if _sounds_like_truth(method.words[1:]) or method.callbacks:
        return ""
    return method.quote(method.results[-1])


def _plain_value(method: Behaviour, node: int) -> str:
    """Words for an expression that cannot be a truth value, or an empty string."""
    if _ARITHMETIC.fullmatch(method.method.tree.labels[node]):
        return method.quote(node)
    return _VALUES.get(method.kind(node), "")


def _answers_callback(method: Behaviour) -> bool:
    """Whether it calls a parameter, or resolves a promise, with what may be a truth value."""
    calls = (one for one in method.calls if one.name in method.callbacks or one.verb == "resolve")
    answers = (node for call in calls for node in call.arguments[-1:])
    return any(_may_be_truth(method, node, _MAX_STEPS) for node in answers)


def _comment_says_so(comment: str) -> bool:
    """In its summary, or where it gives the result. The rest is often about parameters."""
    summary = _END_OF_SUMMARY.split(comment.strip(), maxsplit=1)[0]
    return any(map(_SAYS_SO.search, [summary, *_RESULT.findall(comment)]))


def _sounds_like_truth(words: list[str]) -> bool:
    if not words or words[0] == "get":
        return "bool" in words or "boolean" in words
    if not {"is", "has", "are"}.isdisjoint(words):
        return True
    ends = (words[0], words[-1])
    return any(map(_YES_OR_NO.fullmatch, ends)) or bool(_ADJECTIVE.fullmatch(words[-1]))


def _may_be_truth(method: Behaviour, node: int, steps: int) -> bool:
    label, parts = method.method.tree.labels[node], method.children[node]
    if not steps or _TESTS.fullmatch(label) or method.text(node) in ("0", "1"):
        return True
    steps -= 1
    if label in ("Conditional", "Ternary"):
        branches = parts[::2] if label == "Conditional" else parts[1:]
        return any(_may_be_truth(method, part, steps) for part in branches)
    if label in ("Boolean:and", "Binary:&&"):
        return method.kind(parts[-1]) not in ("Conditional", "Ternary", *_VALUES)
    if label in _EITHER and method.method.tree.labels[parts[0]] == label:
        return True  # `a || b || c` asks whether any of them is there
    if label in _CHOICES or method.kind(node) in ("Assign", "ExpressionList", "Tuple"):
        return any(_may_be_truth(method, part, steps) for part in parts)
    if label == "Call":
        call = next(call for call in method.calls if call.node == node)
        has_default = call.verb.startswith("get") and "Bool" in map(method.kind, call.arguments)
        if call.name in ("then", "catch"):  # a promise of anything
            return True
        if call.name in ("call", "apply") and call.receiver is not None:
            return _may_be_truth(method, call.receiver, steps)
        return has_default or call.name == "all" or _sounds_like_truth(subtokens.split(call.name))
    if label == "Index":
        # `mark["type"]` may be a way to ask whether the key is there.
        asks_for_key = method.kind(parts[-1]) == "Str" and method.is_parameter(parts[0])
        if asks_for_key and not method.language.fails_on_missing_key:
            return True
        key = subtokens.split(method.text(parts[-1]))
        return "is" in key or _may_be_truth(method, parts[0], steps)
    if label not in ("Name", "Field"):
        return False
    name, values = method.text(parts[-1] if parts else node), method.earlier_values(node)
    if name.isupper() and "_" in name and not values:  # a constant, such as `NO_EXPORTS`
        return name.startswith(("IS_", "HAS_")) or _is_given_truth(method, name)
    if _sounds_like_truth(subtokens.split(name)):
        return True
    if any(_may_be_truth(method, value, steps) for value in values):
        return True
    return not (values and method.is_local(node)) and _is_given_truth(method, name)


def _is_given_truth(method: Behaviour, name: str) -> bool:
    """Whether the file anywhere declares the name a truth value, or gives it one."""
    name = re.escape(name.lstrip("_#"))
    given = rf"{name}(?<![^\W_]{name})\??\s*[:=]\s*(?:[Tt]rue\b|[Ff]alse\b|bool|!|not\b)"
    return bool(re.search(given.encode(), method.method.source))


RULE = Rule(
    id="is-not-boolean",
    summary="An is or has method returns no truth value",
    description="A name that starts with is or has reads as a question with a yes-or-no answer.",
    advice="Return a truth value, or name the method after what it returns.",
    check=_check,
)
