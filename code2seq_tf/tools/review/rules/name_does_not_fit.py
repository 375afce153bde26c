"""`name-does-not-fit`: a name that the model's verdict is against.

`judge/` gives the verdict. This module says when one counts, and reads its reason from the body.
"""

import re
from collections.abc import Iterable

from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.tree import Method
from code2seq_tf.inference.weighing import Name
from code2seq_tf.tools.review.behaviour import Behaviour
from code2seq_tf.tools.review.judge.evidence import FILLERS, Words
from code2seq_tf.tools.review.judge.verdicts import Verdict
from code2seq_tf.tools.review.rules.base import Rule

_DOUBT_OF_ONE_WORD = 10  # how many times lower its fit must be, if there is no name to offer
_HANDLER = re.compile(r"^_*(?:[Oo]n|[Hh]andle)[A-Z_]|[a-z\d]_[A-Z][a-z]")  # or `save_Click`


def is_asked(method: Behaviour) -> bool:
    """False for an event handler, which is named after its cause and not after what it does."""
    return not _HANDLER.search(method.method.name)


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
        pairs = zip(method.words, rival, strict=True)
        said, done = next(pair for pair in pairs if len({*pair}) > 1)
        for node in method.body:
            words = method.method.tree.terminals[node].split("|")
            if done in words and said not in words and done not in FILLERS:
                return f"says {said}, but works with {method.quote(node)}"
        return f"says {said}, but its body reads as {done}"
    says, only = f'says "{" ".join(method.words)}"', method.only_expression
    if only is not None and method.kind(method.statements[0]) == "Return":
        return f"{says}, but only returns {method.quote(only)}"
    # A verb is seldom in a body, so its absence shows nothing.
    subject, body = [word for word in method.words[1:] if word not in FILLERS], method.body_words
    if subject and not any(word in Words(body) for word in subject):
        return f'speaks of "{" ".join(subject)}", which its body never mentions'
    return f"{says}, but its body does not read that way"


RULE = Rule(
    id="name-does-not-fit",
    summary="A method's name does not fit its body",
    description="The model finds the name improbable for this body, and is sure of another name.",
    advice="Check that the name says what the method does.",
    check=None,
    is_default=False,
)
