"""The names that a method's neighbours put forward, and what speaks for and against each name."""

import math
import os
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from code2seq_tf.extraction.surroundings import siblings
from code2seq_tf.index.naming.neighbours import Asked, Neighbours

TWINS = 6  # the most names that are taken as they are
ADAPTED = 4  # and the most that are changed to fit
_LEAST_LOG = -20.0
_SHARPNESS = 12  # of the votes: how much more a nearer neighbour's counts


class Offer(NamedTuple):
    twin: int  # the number of the method that the name is from
    is_adapted: bool = False
    is_exact: bool = True


class Hearing:
    """What the project says about one method. A name is its words, joined by `|`."""

    def __init__(self, neighbours: Neighbours, asked: Asked) -> None:
        self._project, self._asked = neighbours, asked
        self._likeness = neighbours.likeness(asked)
        own = asked.profile
        members = (one for one in asked.around.methods if one.scope == own.scope)
        self._siblings = {one.words for one in members if one.name != own.name}
        nearest, scores = self._likeness.nearest(), self._likeness.scores
        self._best = float(scores[nearest[0]]) if nearest else 0.0
        self._votes = Counter[str]()
        self.offers: dict[str, Offer] = {}
        for number in nearest:
            name = neighbours.methods[number].words
            self._votes[name] += math.exp(_SHARPNESS * (scores[number] - self._best))
            if name not in self._siblings and len(self.offers) < TWINS:
                self.offers.setdefault(name, Offer(number))
        self._adapted: dict[str, Offer] = {}
        self._adapted_votes = Counter[str]()
        roles = own.roles()
        words = set("|".join(roles).split("|"))
        for number in nearest[: 2 * ADAPTED]:
            twin = neighbours.methods[number]
            if found := siblings.adapt(twin.words, twin.roles(), roles, words):
                self._adapted.setdefault(found.words, Offer(number, True, found.is_exact))
                self._adapted_votes[found.words] += math.exp(
                    _SHARPNESS * (scores[number] - self._best)
                )
        for name, offer in list(self._adapted.items())[:ADAPTED]:
            self.offers.setdefault(name, offer)
        self._own_words = words

    def twin_of(self, name: str) -> int | None:
        """The likest method of this name, if any is at all alike."""
        holders = self._project.named.get(name)
        if not holders:
            return None
        scores = self._likeness.scores[holders]
        best = int(scores.argmax())
        return holders[best] if scores[best] > 0 else None

    def rows(self, names: Sequence[str], chances: Sequence[Sequence[float]]) -> NDArray[np.float32]:
        logs = [[max(math.log(p + 1e-30), _LEAST_LOG) for p in own] for own in chances]
        totals = [sum(own) for own in logs]
        best = max(totals)
        total = self._votes.total() + 1e-9
        voted = Counter[str]()
        for name, vote in self._votes.items():
            for word in set(name.split("|")):
                voted[word] += vote / total
        likely = Counter[str]()
        mass = sum(math.exp(t - best) for t in totals)
        for name, log in zip(names, totals, strict=True):
            for word in set(name.split("|")):
                likely[word] += math.exp(log - best) / mass
        own = self._asked.profile
        rows = []
        for name, own_logs, log in zip(names, logs, totals, strict=True):
            words = name.split("|")
            distinct = set(words)
            adapted = self._adapted.get(name)
            row = {
                "log": max(log, -30),
                "chance": math.exp(log),
                "behind": max(log - best, -30),
                "best": max(best, -30),
                "worst word": min(own_logs),
                "first word": own_logs[0],
                "end": own_logs[-1],
                "words": len(words),
                "in body": len(distinct & self._own_words) / len(distinct),
                "sibling": name in self._siblings,
                "override": own.is_override,
                "test": own.is_test,
                "has supertypes": bool(own.supertypes),
                "size": math.log1p(self._likeness.counts[0]),
                "nearest": self._best,
                "vote": self._votes[name] / total,
                "votes": math.log1p(self._votes[name]),
                "voted precision": sum(voted[w] for w in distinct) / len(distinct),
                "voted recall": sum(voted[w] for w in distinct) / (voted.total() + 1e-9),
                "voted least": min(voted[w] for w in distinct),
                "voted excess": sum(voted[w] - likely[w] for w in distinct) * self._best,
                "likely precision": sum(likely[w] for w in distinct) / len(distinct),
                "likely recall": sum(likely[w] for w in distinct) / likely.total(),
                "adapted": float(self._likeness.scores[adapted.twin]) if adapted else 0,
                "adapted exactly": bool(adapted and adapted.is_exact),
                "adapted votes": math.log1p(self._adapted_votes[name]),
            }
            rows.append([*row.values(), *self._of_twin(name)])
        return np.array(rows, np.float32)

    def _of_twin(self, name: str) -> list[float]:
        number = self.twin_of(name)
        if number is None:
            return [0.0] * 23
        project, likeness, own = self._project, self._likeness, self._asked.profile
        twin, file = project.methods[number], project.files[number]
        holders = np.array(project.named[name])
        holders = holders[likeness.is_open[holders]]
        members = project.members[file, twin.scope]
        common = len(members & self._siblings)
        score = float(likeness.scores[number])
        return [
            1.0,
            score,
            score - self._best,
            math.log(len(holders)),
            math.log1p(likeness.scores[holders].sum()),
            *(likeness.shared[number] / (likeness.own + 1e-9)).tolist(),
            math.log1p(likeness.shared[number].sum()),
            math.log((1 + project.sizes[number, 0]) / (1 + likeness.counts[0])),
            twin.parameters == own.parameters,
            twin.result == own.result,
            twin.is_override,
            twin.is_override == own.is_override,
            twin.is_test == own.is_test,
            not set(twin.supertypes).isdisjoint(own.supertypes),
            twin.owner == own.owner,
            os.path.dirname(file) == os.path.dirname(self._asked.file),
            common / (1 + len(self._siblings)),
            common / len(members),
            math.log1p(common),
            float((likeness.shared[holders, 2] >= 0.99 * likeness.own[2]).sum()) ** 0.5,
        ]
