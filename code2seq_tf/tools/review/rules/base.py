"""What a rule is, and what it gives."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from code2seq_tf.tools.review.behaviour import Behaviour


class Fault(NamedTuple):
    reason: str  # follows the method's name in a sentence
    better: Sequence[str] = ()  # the words of a better name, where the body makes one plain
    name: str = ""  # a better name as it is to be spelt, in place of those words


class Rule(NamedTuple):
    id: str
    summary: str
    description: str
    advice: str
    check: Callable[[Behaviour], Fault | None] = lambda method: None
    is_default: bool = True  # only if half of its findings on unseen code are worth a change
