"""`opposite-verb`: a body that does only the opposite of the name's verb.

Finds:
    void removeVault(Vault v) { vaults.add(v); }
    void openDoor() { hall.closeDoor(); }
Leaves alone:
    void removeVault(Vault v) { removedVaults.add(v); }
"""

from code2seq_tf.extraction import subtokens
from code2seq_tf.review import opposites
from code2seq_tf.review.behaviour import Behaviour, Call
from code2seq_tf.review.rules.base import Fault, Rule

_ADDING = frozenset("add append insert put push offer enqueue register subscribe".split())
_REMOVING = frozenset(
    "remove delete discard erase pop poll dequeue unregister deregister unsubscribe".split()
)


def _check(method: Behaviour) -> Fault | None:
    verb, subject = method.verb, method.words[1:]
    for said, done, does, other in (
        (_REMOVING, _ADDING, "adds to", "add"),
        (_ADDING, _REMOVING, "removes from", "remove"),
    ):
        call = _contrary_change(method, said, done)
        if call and call.receiver is not None:
            reason = f"says {verb}, but {does} {method.quote(call.receiver)}"
            return Fault(reason, [other, *subject])
    if verb in opposites.PLAIN_VERBS and len(method.statements) == len(method.calls) == 1:
        call, better = method.calls[0], [opposites.PLAIN_VERBS[verb], *subject]
        # With another argument it may do as it says: `hideProgress` calls `showProgress(1.0)`.
        only_forwards = all(map(method.is_parameter, call.arguments)) and not method.writes
        if subject and subtokens.split(call.name) == better and only_forwards:
            return Fault(f"says {verb}, but only calls `{call.name}`", better)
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


RULE = Rule(
    id="opposite-verb",
    summary="A method does the opposite of what its name says",
    description=(
        "The name has a verb such as remove, and the body does only its opposite, such as add."
    ),
    advice="Check whether the body or the name is the wrong one.",
    check=_check,
)
