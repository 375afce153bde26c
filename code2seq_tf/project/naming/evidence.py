"""The names that a method's neighbours put forward, and what speaks for and against each name.

A name is its words, joined by `|`. A stored ranker knows each piece of evidence by its key, so a
key keeps its meaning for good.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from code2seq_tf.extraction.surroundings import siblings
from code2seq_tf.inference.prefixes import Prefix
from code2seq_tf.project.naming.neighbours import Neighbours, QueryMethod, are_beside, highest
from code2seq_tf.project.naming.profiles import ASPECTS

NEAREST = 24  # the neighbours that vote
# Twice as many offers gain 0.3 points of exact matches, and take a tenth more time.
TWINS = 3  # the most names that are taken as they are
ADAPTED = 2  # and the most that are changed to fit
_LEAST_LOG = -20.0  # of a word's probability
_LEAST_TOTAL = -30.0  # of a name's
_SHARPNESS = 12  # how much more a nearer neighbour's vote counts

Row = dict[str, float]  # A key that is missing stands for 0.


class _Adapted(NamedTuple):
    twin: int
    is_exact: bool
    votes: float


class Evidence:
    """What the project says about one method."""

    def __init__(self, project: Neighbours, query: QueryMethod) -> None:
        self._project, self._query = project, query
        self._likeness = project.likeness(query)
        own = query.profile
        members = (one for one in query.file.profile.methods if one.scope == own.scope)
        self._siblings = {one.words for one in members if one.name != own.name}
        roles = own.roles()
        self._own_words = set("|".join(roles).split("|"))

        nearest = highest(self._likeness.scores, NEAREST)
        scores = self._likeness.scores[nearest].tolist()
        self._best = scores[0] if scores else 0.0
        self._votes = defaultdict[str, float](float)
        self._adapted: dict[str, _Adapted] = {}
        self._twins: dict[str, int] = {}
        self._far_twins: dict[str, int] = {}  # those that only a prefix has brought forward
        for place, (number, score) in enumerate(zip(nearest, scores, strict=True)):
            twin, vote = project.methods[number], math.exp(_SHARPNESS * (score - self._best))
            self._twins.setdefault(twin.words, number)
            self._votes[twin.words] += vote
            if place < 2 * ADAPTED and (
                made := siblings.adapt(twin.words, twin.roles(), roles, self._own_words)
            ):
                known = self._adapted.get(made.words, _Adapted(number, made.is_exact, 0))
                self._adapted[made.words] = known._replace(votes=known.votes + vote)

    @property
    def offers(self) -> list[str]:
        free = [name for name in self._twins if name not in self._siblings]
        return list(dict.fromkeys(free[:TWINS] + list(self._adapted)[:ADAPTED]))

    def offers_with(self, prefix: Prefix) -> list[str]:
        """Few names have the prefix, so the likest of those count, however far away they are."""
        scores, letter = self._likeness.scores, prefix.letters[:1]
        likest = {}
        for name, holders in self._project.named.items():
            if name.startswith(letter) and prefix.fits(name.split("|")):
                holders = holders[self._likeness.is_open[holders]]
                if len(holders):
                    likest[name] = int(holders[scores[holders].argmax()])
        free = sorted(likest.keys() - self._siblings, key=lambda one: (-scores[likest[one]], one))
        self._far_twins = {name: likest[name] for name in free[:TWINS]}
        adapted = [name for name in self._adapted if prefix.fits(name.split("|"))]
        return list(dict.fromkeys([*self._far_twins, *adapted[:ADAPTED]]))

    def twin(self, name: str) -> int | None:
        """The nearest neighbour that has this name, or else one whose name it was adapted from."""
        if name in self._twins:
            return self._twins[name]
        return self._adapted[name].twin if name in self._adapted else self._far_twins.get(name)

    def rows(self, names: Sequence[str], probabilities: Sequence[Sequence[float]]) -> list[Row]:
        """`probabilities` are the model's for each word of each name, and for its end."""
        logs = [[max(math.log(one + 1e-30), _LEAST_LOG) for one in own] for own in probabilities]
        best = max(map(sum, logs))
        likely = _by_word(names, [math.exp(sum(own) - best) for own in logs])
        voted = _by_word(self._votes, list(self._votes.values()))
        own = self._query.profile
        of_method = {
            "likeliest": max(best, _LEAST_TOTAL),
            "nearest": self._best,
            "size": math.log(len(self._likeness.terms)),
            "is override": own.is_override,
            "is test": own.is_test,
            "has supertypes": bool(own.supertypes),
        }
        return [
            of_method | _of_model(own_logs, best) | self._of_words(name, voted, likely) | of_twin
            for name, own_logs, of_twin in zip(names, logs, self._of_twins(names), strict=True)
        ]

    def _of_words(self, name: str, voted: Mapping[str, float], likely: Mapping[str, float]) -> Row:
        """Names that share words support each other."""
        words = set(name.split("|"))
        votes = [voted.get(word, 0.0) for word in words]
        likelihood = sum(likely[word] for word in words)
        row = {
            "words": name.count("|") + 1,
            "words in body": len(words & self._own_words) / len(words),
            "likely precision": likelihood / len(words),
            "likely recall": likelihood / sum(likely.values()),
            "voted precision": sum(votes) / len(words),
            "voted recall": sum(votes) / (sum(voted.values()) or 1),
            "least voted": min(votes),
            "voted excess": (sum(votes) - likelihood) * self._best,
        }
        if name in self._votes:
            row["votes"] = math.log1p(self._votes[name])
            row["share of votes"] = self._votes[name] / sum(self._votes.values())
        if adapted := self._adapted.get(name):
            row["adapted"] = float(self._likeness.scores[adapted.twin])
            row["adapted exactly"] = adapted.is_exact
            row["adapted votes"] = math.log1p(adapted.votes)
        return row

    def _of_twins(self, names: Sequence[str]) -> list[Row]:
        """For each name, what is known of the methods that have it, and of the likest of those."""
        project, likeness, own = self._project, self._likeness, self._query.profile
        rows: list[Row] = [{} for _ in names]
        found = []
        for name, row in zip(names, rows, strict=True):
            if (holders := project.named.get(name)) is None:
                continue
            holders = holders[likeness.is_open[holders]]
            scores = likeness.scores[holders].tolist()
            if any(scores):
                found.append((row, int(holders[scores.index(max(scores))])))
                row["holders"] = math.log(len(holders))
                row["summed likeness"] = math.log1p(sum(scores))
                row["same headings"] = project.headings[holders].tolist().count(own.heading) ** 0.5
        shares = project.shares(likeness, [number for _, number in found]).tolist()
        for (row, number), own_shares in zip(found, shares, strict=True):
            row.update(zip(_SHARED, own_shares, strict=True))
            row.update(self._of_twin(number))
        return rows

    def _of_twin(self, number: int) -> Row:
        project, own = self._project, self._query.profile
        twin, file = project.methods[number], project.files[number]
        members = project.members[file.name, twin.scope]
        common, score = len(members & self._siblings), float(self._likeness.scores[number])
        return {
            "has twin": 1.0,
            "likeness": score,
            "behind the nearest": score - self._best,
            "twin's size": math.log(project.lengths[number] / len(self._likeness.terms)),
            "same parameters": twin.parameters == own.parameters,
            "same result": twin.result == own.result,
            "twin is override": twin.is_override,
            "agree on override": twin.is_override == own.is_override,
            "agree on test": twin.is_test == own.is_test,
            "same supertype": not set(twin.supertypes).isdisjoint(own.supertypes),
            "same class name": twin.owner == own.owner,
            "same folder": are_beside(file, self._query.file),
            "common siblings": math.log1p(common),
            "share of own siblings": common / (1 + len(self._siblings)),
            "share of its siblings": common / len(members),
        }


_SHARED = [f"shared {aspect}" for aspect in ASPECTS]


def _of_model(logs: list[float], best: float) -> Row:
    total = sum(logs)
    return {
        "log": max(total, _LEAST_TOTAL),
        "probability": math.exp(total),
        "behind the likeliest": max(total - best, _LEAST_TOTAL),
        "worst word": min(logs),
        "first word": logs[0],
        "end": logs[-1],
    }


def _by_word(names: Iterable[str], weights: Sequence[float]) -> dict[str, float]:
    """For each word, the share of the weight that is on the names that have it."""
    shares, total = defaultdict[str, float](float), sum(weights)
    for name, weight in zip(names, weights, strict=True):
        for word in set(name.split("|")):
            shares[word] += weight / total
    return shares
