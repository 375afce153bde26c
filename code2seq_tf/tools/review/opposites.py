"""Words that say the contrary of each other, and the names that differ by one of them."""

from code2seq_tf.inference.weighing import Name


def _both_ways(pairs: str) -> dict[str, str]:
    split = [pair.split("/") for pair in pairs.split()]
    return {word: other for pair in split for word, other in (pair, pair[::-1])}


# These are so plainly opposed that a rule may fault a method that only calls its counterpart.
PLAIN_VERBS = _both_ways(
    """add/remove push/pop read/write load/save open/close start/stop show/hide enable/disable
    lock/unlock acquire/release register/unregister subscribe/unsubscribe connect/disconnect
    attach/detach install/uninstall activate/deactivate encode/decode encrypt/decrypt
    compress/decompress serialize/deserialize increment/decrement"""
)
# The judge also weighs these.
OPPOSITES = PLAIN_VERBS | _both_ways(
    """insert/delete enqueue/dequeue begin/end create/destroy bind/unbind marshal/unmarshal
    pack/unpack wrap/unwrap escape/unescape import/export send/receive increase/decrease
    expand/collapse include/exclude undo/redo pause/resume enter/exit min/max minimum/maximum
    first/last next/previous left/right top/bottom upper/lower up/down before/after input/output
    source/target width/height horizontal/vertical row/column request/response client/server
    local/remote parent/child prefix/suffix"""
)
# The verb that a method most often deserves if it breaks the promise of one of these.
_OTHER_VERB = {"is": "get", "has": "get", "set": "get", "get": "set"}


def contraries(name: Name) -> list[Name]:
    """The name with one word turned to its opposite, for each of the first two that have one."""
    places = [place for place, word in enumerate(name) if word in OPPOSITES][:2]
    turned = [(*name[:place], OPPOSITES[name[place]], *name[place + 1 :]) for place in places]
    # A name such as `leftToRight` needs both of its words.
    return [other for other in turned if len(set(other)) == len(set(name))]


def with_other_verb(name: Name) -> list[Name]:
    """`getSize` for `isSize` or `setSize`, and nothing for a name that is no accessor's."""
    is_accessor = len(name) > 1 and name[0] in _OTHER_VERB
    return [(_OTHER_VERB[name[0]], *name[1:])] if is_accessor else []


def with_rivals(*names: Name) -> list[Name]:
    """Each name, and all that the judge compares it with."""
    found = (one for name in names for one in (name, *contraries(name), *with_other_verb(name)))
    return list(dict.fromkeys(found))
