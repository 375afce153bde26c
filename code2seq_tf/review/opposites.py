"""Words that say the contrary of each other, and the names that differ by one of them."""

from code2seq_tf.inference.weighing import Name

_PAIRS = """add/remove insert/delete push/pop enqueue/dequeue read/write load/save open/close
start/stop begin/end create/destroy show/hide enable/disable lock/unlock acquire/release
register/unregister subscribe/unsubscribe connect/disconnect attach/detach bind/unbind
install/uninstall activate/deactivate encode/decode encrypt/decrypt compress/decompress
serialize/deserialize marshal/unmarshal pack/unpack wrap/unwrap escape/unescape import/export
send/receive increment/decrement increase/decrease expand/collapse include/exclude undo/redo
pause/resume enter/exit min/max minimum/maximum first/last next/previous left/right top/bottom
upper/lower up/down before/after input/output source/target width/height horizontal/vertical
row/column request/response client/server local/remote parent/child prefix/suffix"""
OPPOSITES = {
    word: other
    for pair in _PAIRS.split()
    for word, other in (pair.split("/"), reversed(pair.split("/")))
}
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
