"""The numbers by which the judge knows a name: the model's opinion, and where its words stand.

They come only from an example and a weighing, so a stored record gives the same as source does.
None depends on the language or on the size of the model.
"""

import math
from collections.abc import Iterable

from code2seq_tf.extraction.contexts import CLASS, Example
from code2seq_tf.inference.weighing import Name, Weighing
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.tools.review import opposites

# The places where a word may stand, for each kind of surroundings.
_PLACES = {
    **dict.fromkeys(("outline", "field"), "body"),
    **dict.fromkeys(("doc", "comment"), "doc"),
    **dict.fromkeys((CLASS, "supertype"), "class"),
    **dict.fromkeys(("sibling", "adapted", "adjacent"), "siblings"),
    "caller": "callers",
}
FILLERS = frozenset("get set is has to of on for from by with in at as and or do if".split())
_LEAST_CHANCE = 1e-7
_STEM = 4  # letters that two words must share to count as one, as `valid` and `validate` do


class Words:
    """A bag of words, in which a word is also found by its stem or its short form."""

    def __init__(self, terminals: Iterable[str]) -> None:
        self.exact = set("|".join(terminals).split("|")) - {"", "METHOD_NAME"}
        self._stems = {word[:_STEM] for word in self.exact}
        self._starts = {word[: _STEM - 1] for word in self.exact}
        self._long = [word for word in self.exact if len(word) >= _STEM]

    def __contains__(self, word: str) -> bool:
        if len(word) < _STEM:
            return word in self._starts
        if word[:_STEM] in self._stems or word[: _STEM - 1] in self.exact:
            return True
        # A name such as `getvalue` or `unlock` runs its words together.
        return any(other in word or word in other for other in self._long)


class Rarity:
    """How surprising a word is in any name. Zipf's law gives its share from its rank."""

    def __init__(self, blueprint: Blueprint) -> None:
        words = blueprint.vocabularies.target[2:]  # commonest first, after the two marks
        self._ranks = {word: rank for rank, word in enumerate(words, 1)}

    def knows(self, word: str) -> bool:
        return word in self._ranks

    def of(self, word: str) -> float:
        return math.log(10 * self._ranks.get(word, len(self._ranks) or 1))


class Evidence:
    """What is known about one method, whichever name it is given."""

    def __init__(
        self, example: Example, weighing: Weighing, blueprint: Blueprint, rarity: Rarity
    ) -> None:
        self._weighing, self._rarity = weighing, rarity
        found: dict[str, list[str]] = {place: [] for place in _PLACES.values()}
        found["body"] += example.contexts.terminals or example.tokens
        kinds = blueprint.kinds  # a dataset may hold more than the model reads
        for one in example.surroundings:
            if one.kind in kinds and one.kind in _PLACES:
                found[_PLACES[one.kind]] += [one.words, one.other]
        self._siblings = [tuple(name.split("|")) for name in set(found["siblings"])]
        self.places = {place: Words(terminals) for place, terminals in found.items()}
        self.places["suggestions"] = Words("|".join(words) for words, _ in weighing.beams)

    def _logs(self, name: Name) -> list[float]:
        return [math.log(max(chance, _LEAST_CHANCE)) for chance in self._weighing.chances[name]]

    def odds_against(self, name: Name, rival: Name) -> float:
        """The logarithm of how many times likelier the rival is."""
        return sum(self._logs(rival)) - sum(self._logs(name))

    def is_plausible(self, name: Name) -> bool:
        """Whether the name is likelier for this method than for any."""
        return sum(self._logs(name)) + sum(map(self._rarity.of, name)) > 0

    def of(self, name: Name) -> dict[str, float]:
        """The name and its rivals must have been weighed."""
        return {
            **self._of_method(),
            **self._of_chances(name),
            **self._of_places(name),
            **self._of_suggestions(name),
            **self._of_rivals(name),
        }

    def _of_method(self) -> dict[str, float]:
        chances = [chance for _, chance in self._weighing.beams]
        return {
            "best": math.log(max([*chances, _LEAST_CHANCE])),
            "all_suggestions": sum(chances),
            "body_size": math.log1p(len(self.places["body"].exact)),
            "has_doc": bool(self.places["doc"].exact),
            "sibling_count": math.log1p(len(self._siblings)),
        }

    def _of_chances(self, name: Name) -> dict[str, float]:
        *logs, end = self._logs(name)
        lifts = [log + self._rarity.of(word) for log, word in zip(logs, name, strict=False)]
        return {
            "words": math.log(len(name)),
            "log_sum": -math.log1p(-sum(logs) - end),
            "log_first": logs[0],
            "log_least": min(logs),
            "log_most": max(logs),
            "log_end": end,
            "lift_sum": sum(lifts),
            "lift_first": lifts[0],
            "lift_last": lifts[-1],
            "lift_least": min(lifts),
            "lift_most": max(lifts),
            "lift_rest": sum(lifts[1:]) / max(len(lifts) - 1, 1),
            "unknown_words": sum(not self._rarity.knows(word) for word in name) / len(name),
        }

    def _of_places(self, name: Name) -> dict[str, float]:
        telling = {word: self._rarity.of(word) for word in name if word not in FILLERS}
        whole, numbers, seen = sum(telling.values()) or 1, {}, set()
        for place, words in self.places.items():
            there = {word for word in telling if word in words}
            numbers[f"share_in_{place}"] = sum(telling[word] for word in there) / whole
            numbers[f"first_in_{place}"] = float(name[0] in words)
            numbers[f"last_in_{place}"] = float(name[-1] in words)
            seen |= there
        missing = [rarity for word, rarity in telling.items() if word not in seen]
        exact = [rarity for word, rarity in telling.items() if word in self.places["body"].exact]
        return {
            **numbers,
            "share_missing": sum(missing) / whole,
            "missing": math.log1p(len(missing)),
            "rarest_missing": max(missing, default=0),
            "rarest_seen": max(map(telling.__getitem__, seen), default=0),
            "rarest_in_body": max(exact, default=0),
            "same_start": math.log1p(sum(other[0] == name[0] for other in self._siblings)),
            "same_end": math.log1p(sum(other[-1] == name[-1] for other in self._siblings)),
        }

    def _of_suggestions(self, name: Name) -> dict[str, float]:
        beams = self._weighing.beams
        whole = sum(chance for _, chance in beams) or 1
        overlaps = [
            2 * len(set(words) & set(name)) / (len(words) + len(name)) for words, _ in beams
        ]
        return {
            "verb_agrees": sum(chance for words, chance in beams if words[0] == name[0]) / whole,
            "overlap_first": next(iter(overlaps), 0),
            "overlap_most": max(overlaps, default=0),
        }

    def _of_rivals(self, name: Name) -> dict[str, float]:
        numbers = dict.fromkeys(
            [f"{side}_in_{place}" for side in ("opposite", "own") for place in self.places], 0.0
        )
        contrary = self.likeliest(name, opposites.contraries(name))
        if contrary:
            own, other = next(
                pair for pair in zip(name, contrary, strict=True) if len(set(pair)) > 1
            )
            for place, words in self.places.items():
                numbers[f"opposite_in_{place}"] = float(other in words.exact)
                numbers[f"own_in_{place}"] = float(own in words.exact)
        other_verb = self.likeliest(name, opposites.with_other_verb(name))
        for key, rival in (("contrary", contrary), ("other_verb", other_verb)):
            odds = self.odds_against(name, rival) if rival else 0
            numbers[f"has_{key}"] = float(bool(rival))
            numbers[f"for_{key}"] = min(max(odds, 0), 12)
            numbers[f"against_{key}"] = min(max(-odds, 0), 12)
        numbers["has_twin"] = float(contrary in self._siblings)
        numbers["asks"] = float(name[0] in ("is", "has"))
        numbers["gets"] = float(name[0] == "get")
        return numbers

    def likeliest(self, name: Name, rivals: list[Name]) -> Name | None:
        return max(rivals, key=lambda rival: self.odds_against(name, rival), default=None)
