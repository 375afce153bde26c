"""A model's verdict on a name, which the rule `name-does-not-fit` goes by.

A name's *fit* is low when the name is wrong. A model's learnt judge gives it, and for a model
without one it follows from the name's probability alone.
"""

import itertools
import math
import operator
from typing import NamedTuple, Protocol

from code2seq_tf.errors import UsageError
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.inference.predictor import Model
from code2seq_tf.inference.weighing import Name, Weighing
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.tools.review import opposites
from code2seq_tf.tools.review.behaviour import Behaviour
from code2seq_tf.tools.review.judge import stored
from code2seq_tf.tools.review.judge.evidence import Evidence, Rarity

MAX_FIT = 0.01
# Names for factories, conversions and fluent setters, which are a matter of taste.
_IDIOMS = frozenset({"of", "from", "with", "as", "to", "for", "on", "new"})
_CLEAR_ODDS = math.log(10)  # by which a rival must beat the name to be called the better one


class Verdict(NamedTuple):
    fit: float
    rival: Name | None = None  # a far likelier name that differs by one word


class Scorer(Protocol):
    """Works out the fit of names."""

    needs_suggestion: bool  # whether a low fit counts only where the model is sure of a name

    def names_to_weigh(self, name: Name) -> list[Name]: ...

    def may_be_wrong(self, method: Behaviour) -> bool:
        """False where the verdict is known without running the model."""

    def verdict(self, method: Behaviour, example: Example, weighing: Weighing) -> Verdict: ...


def writes_names(model: Model) -> bool:
    """Whether it reads source, and writes a name word by word."""
    blueprint = model.blueprint
    has_decoder = blueprint.architecture.ablation != "no_decoder"
    return has_decoder and bool(blueprint.languages) and not blueprint.writes_sentences


def scorer_for(model: Model, max_fit: float) -> Scorer:
    if not writes_names(model):
        raise UsageError(
            "name-does-not-fit needs a model that was trained on source to write names word by "
            "word, as one for sentences or a no_decoder one does not"
        )
    blueprint = model.blueprint
    judge = stored.read(model.path) if model.path else None
    return _ByJudge(judge, blueprint) if judge else _ByProbability(blueprint, max_fit)


class _ByJudge:
    """The fit is the judge's odds for the name, on a scale where its threshold is `MAX_FIT`."""

    needs_suggestion = False

    def __init__(self, judge: stored.Judge, blueprint: Blueprint) -> None:
        self._judge, self._blueprint, self._rarity = judge, blueprint, Rarity(blueprint)

    def names_to_weigh(self, name: Name) -> list[Name]:
        return opposites.with_rivals(name)

    def may_be_wrong(self, method: Behaviour) -> bool:
        return not method.is_stub and not _IDIOMS.issuperset(method.words)

    def verdict(self, method: Behaviour, example: Example, weighing: Weighing) -> Verdict:
        name = tuple(example.target)
        evidence = Evidence(example, weighing, self._blueprint, self._rarity)
        excess = self._judge.excess(evidence.of(name), example.language)
        fit = MAX_FIT * math.exp(min(max(-excess, -50), 50))
        rival = evidence.likeliest(name, opposites.with_rivals(name)[1:])
        is_clear = rival and evidence.odds_against(name, rival) > _CLEAR_ODDS
        # In a name that is wrong throughout, it says nothing that one word is the worse of two.
        return Verdict(fit, rival if rival and is_clear and evidence.is_plausible(rival) else None)


class _ByProbability:
    """The fit is the odds of the name's least fitting start, against how common its words are.

    Plain probability would blame every name with a rare word. A name that echoes its body fits.
    """

    needs_suggestion = True

    def __init__(self, blueprint: Blueprint, max_fit: float) -> None:
        self._rarity, self._forgives_nothing = Rarity(blueprint), max_fit >= 1

    def names_to_weigh(self, name: Name) -> list[Name]:
        return [name]

    def may_be_wrong(self, method: Behaviour) -> bool:
        return method.verb not in _IDIOMS and (self._forgives_nothing or not method.echoes_name)

    def verdict(self, method: Behaviour, example: Example, weighing: Weighing) -> Verdict:
        chances = zip(example.target, weighing.chances[tuple(example.target)][:-1], strict=False)
        odds = (chance * math.exp(self._rarity.of(word)) for word, chance in chances)
        fit = min(itertools.accumulate(odds, operator.mul), default=1.0)
        return Verdict(max(fit, 1.0) if method.echoes_name else fit)
