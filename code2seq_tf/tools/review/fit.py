"""Judges a name by a model's probabilities: the rule `name-does-not-fit`.

`FitJudge` is all that the reviewer knows of this. Another judge, such as a learnt one, takes its
place by having the same two methods.
"""

import itertools
import operator
from typing import NamedTuple

from code2seq_tf.errors import UsageError
from code2seq_tf.inference.results import Assessment
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.tools.review.behaviour import Behaviour

# benchmarks/review.py chooses these, for the bundled model, on the validation projects.
MIN_CONFIDENCE = 0.3
MAX_FIT = 0.01
_FILLERS = frozenset({"get", "set", "is", "has", "to", "of", "on"})


class Verdict(NamedTuple):
    is_wrong: bool
    fit: float  # how many times likelier the present name is for this body than for any


class FitJudge:
    """A name is wrong if its fit is at most `max_fit`."""

    def __init__(self, blueprint: Blueprint, max_fit: float) -> None:
        if blueprint.writes_sentences or not blueprint.languages:
            raise UsageError("review needs a model that was trained on source to write names")
        if blueprint.architecture.ablation == "no_decoder":
            raise UsageError("review needs a model that writes word by word, not a no_decoder one")
        words = blueprint.vocabularies.target[2:]  # commonest first, after the two marks
        self._ranks = {word: rank for rank, word in enumerate(words, 1)}
        self._max_fit = max_fit

    def may_be_wrong(self, method: Behaviour) -> bool:
        """False where the verdict is known without running the model, as it is for most names."""
        return self._max_fit >= 1 or not _echoes_body(method)

    def verdict(self, method: Behaviour, assessment: Assessment) -> Verdict:
        """The fit is the odds of the name's least fitting start, against how common its words are.

        Plain probability would blame every name with a rare word. Zipf's law gives a word's share
        from its rank. A name that echoes its body fits.
        """
        example = assessment.method.example
        chances = zip(example.target, assessment.word_probabilities[:-1], strict=False)
        odds = (chance * 10 * self._ranks.get(word, len(self._ranks)) for word, chance in chances)
        fit = min(itertools.accumulate(odds, operator.mul), default=1.0)
        if _echoes_body(method):
            fit = max(fit, 1.0)
        return Verdict(fit <= self._max_fit, fit)


def _echoes_body(method: Behaviour) -> bool:
    """Whether a telling word of the name, or a short form of one, is in the method."""
    telling = set(method.words) - _FILLERS
    return any(
        word == other or (min(len(word), len(other)) >= 3 and _is_prefix(word, other))
        for other in method.body_words
        for word in telling
    )


def _is_prefix(first: str, second: str) -> bool:
    return first.startswith(second) or second.startswith(first)
