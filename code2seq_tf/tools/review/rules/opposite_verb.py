"""`opposite-verb`: a body that is one call, which does the opposite of the name's verb.

Finds:
    void removeVault(Vault v) { vaults.add(v); }
    void openDoor() { hall.closeDoor(); }
Leaves alone:
    void removeVault(Vault v) { removedVaults.add(v); }
"""

from code2seq_tf.extraction import subtokens
from code2seq_tf.tools.review.behaviour import Behaviour
from code2seq_tf.tools.review.rules.base import Fault, Rule, field_words

_PAIRS = """add/remove push/pop read/write load/save open/close start/stop show/hide enable/disable
    lock/unlock acquire/release register/unregister subscribe/unsubscribe connect/disconnect
    attach/detach install/uninstall activate/deactivate encode/decode encrypt/decrypt
    compress/decompress serialize/deserialize increment/decrement""".split()
_OPPOSITES = dict(pair.split("/")[::step] for pair in _PAIRS for step in (1, -1))
# For a name's verb: the calls that do its opposite to a collection, and how to say so.
_CONTRARY = {
    "remove": (("add", "append", "push"), "adds to"),
    "add": (("remove", "delete", "discard"), "removes from"),
}


def _check(method: Behaviour) -> Fault | None:
    verb, subject = method.verb, method.words[1:]
    call = method.only_call if verb in _OPPOSITES and subject else None
    # With another argument it may do as it says: `hideProgress` calls `showProgress(1.0)`.
    if call is None or not all(map(method.is_variable, call.arguments)):
        return None
    better = [_OPPOSITES[verb], *subject]
    if subtokens.split(call.name) == better:
        return Fault(f"says {verb}, but only calls `{call.name}`", better)
    calls, does = _CONTRARY.get(verb, ((), ""))
    field = "" if call.receiver is None else method.field(call.receiver)
    is_about = "".join(field_words(field)).startswith("".join(subject))
    if call.name.lower() in calls and is_about:
        return Fault(f"says {verb}, but {does} `{field}`", better)
    return None


RULE = Rule(
    id="opposite-verb",
    summary="A method does the opposite of what its name says",
    description=(
        "The name has a verb such as remove, and the body does only its opposite, such as add."
    ),
    advice="Check whether the body or the name is the wrong one.",
    check=_check,
)
