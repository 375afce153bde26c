"""`name-does-not-fit`: a name that the model's verdict is against.

`judge/` gives the verdict. This module says when one counts, and reads its reason from the body.
"""

from collections import Counter
from collections.abc import Iterable

from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.tree import Method
from code2seq_tf.inference.weighing import Name
from code2seq_tf.review.behaviour import Behaviour
from code2seq_tf.review.judge.evidence import FILLERS, Words
from code2seq_tf.review.judge.verdicts import Verdict
from code2seq_tf.review.opposites import OPPOSITES
from code2seq_tf.review.rules.base import Rule

_DOUBT_OF_ONE_WORD = 10  # how many times lower its fit must be, if there is no name to offer
# These calls say nothing about what a method is for.
_ASIDES = frozenset(
    """assert check debug error errorf equals format info isinstance len length log print printf
    println range require size sprintf str trace warn warning""".split()
)


def is_sure(
    method: Behaviour,
    siblings: Iterable[Method],
    verdict: Verdict,
    max_fit: float,
    has_suggestion: bool,
) -> bool:
    """Whether a learnt judge's verdict, whose fit is at most `max_fit`, is worth a finding."""
    if any(tuple(subtokens.split(other.name)) == verdict.rival for other in siblings):
        return False  # The class has both of a pair, so its author has told them apart.
    # A lone word, such as `monitor`, says too little for a body to contradict it.
    is_vague = len(method.words) == 1 and not has_suggestion
    return not is_vague or verdict.fit <= max_fit / _DOUBT_OF_ONE_WORD


def reason(method: Behaviour, rival: Name | None) -> str:
    """What is amiss, in words that follow the method's name in a sentence."""
    if rival:
        said, done = next(
            pair for pair in zip(method.words, rival, strict=True) if len({*pair}) > 1
        )
        return f"says {said}, but {_contrary(method, said, done)}"
    says = f'says "{" ".join(method.words)}"'
    if summary := method.summary():
        return f"{says}, but only {summary}"
    body = Words(method.body_words)
    # A verb is seldom in a body, so its absence shows nothing.
    subject = [word for word in method.words[1:] if word not in FILLERS]
    absent = [word for word in subject if word not in body]
    work = _work(method)
    if absent and absent == subject and not OPPOSITES.keys() >= set(absent):  # not just "down"
        never = f'speaks of "{" ".join(absent)}", which its body never mentions'
        return f"{never}: it {work}" if work else never
    return f"{says}, but {work or 'its body does not read that way'}"


def _contrary(method: Behaviour, said: str, done: str) -> str:
    """Where the other word stands, if it does and the name's own does not."""

    def has_only_other(text: str) -> bool:
        words = subtokens.split(text)
        return done in words and said not in words

    if done not in FILLERS:
        for call in method.calls:
            if has_only_other(call.name):
                return f"calls `{call.name}`"
        for node in method.body_leaves:
            if has_only_other(method.text(node)):
                return f"works with {method.quote(node)}"
        if has_only_other(method.method.comment):
            return f"its comment says {done}"
    if does := method.summary() or _work(method):
        return f"{does}, which reads as {done}"
    return f"its body reads as {done}"


def _work(method: Behaviour) -> str:
    """Up to two things that it does, such as "sets `size` and calls `repaint`"."""
    parts = []
    if written := [one.target for one in method.writes if not method.is_local(one.target)]:
        parts.append(f"sets {method.quote(written[0])}")
    names = [
        call.name
        for call in (*method.commands, *method.calls)
        if call.verb not in _ASIDES and call.name.isidentifier() and call.name != method.method.name
    ]
    room = 1 if parts or method.results else 2
    if called := [f"`{name}`" for name, _ in Counter(names).most_common(room)]:
        parts.append(f"calls {' and '.join(called)}")
    values = [node for node in method.results if method.kind(node) not in ("Bool", "Num")]
    if values and not (called and called[0].strip("`") in method.text(values[-1])):
        parts.append(f"returns {method.quote(method.main_result(values))}")
    return " and ".join(parts[:2])


RULE = Rule(
    id="name-does-not-fit",
    summary="A method's name does not fit its body",
    description="The model finds the name improbable for this body, and is sure of another name.",
    advice="Check that the name says what the method does.",
    check=None,
)
