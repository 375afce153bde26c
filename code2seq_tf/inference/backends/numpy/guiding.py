"""Holds a beam search to the names that start with a prefix."""

import math
from collections.abc import Sequence

import numpy as np

from code2seq_tf.inference.backends.numpy.features import Ids
from code2seq_tf.inference.backends.numpy.network import Floats
from code2seq_tf.inference.prefixes import Prefix
from code2seq_tf.inputs.vocabulary import UNKNOWN_ID, Vocabularies

LEAST_WIDTH = 12  # A prefix can be divided into words in several ways, and each takes a beam.
_LETTER = 1 / 15  # the chance of each letter of a word that the model has never met
# A beam that is still inside the prefix has yet to pay for the rest of it, and would crowd out
# those that have paid. So each letter that is matched earns this factor, which cancels in the end.
_PROGRESS = 8.0
_LARGEST = float(np.finfo(np.float32).max)


class Guide:
    """The words that may come next for each beam, and how likely the prefix itself is.

    A user may start a word that the model cannot write. So the probability of the unknown word is
    shared out among *spare* words: those that the model only reads, and those that were typed.
    Their ids follow all others.
    """

    def __init__(
        self, prefix: Prefix, vocabularies: Vocabularies, extra_words: Sequence[dict[str, int]]
    ) -> None:
        self._prefix, self._known = prefix, vocabularies.target
        self._extra = [list(own) for own in extra_words]
        self._first_spare = len(self._known) + max(map(len, extra_words))
        self._writable = set(self._known)
        rare = [word for word in vocabularies.source if word not in self._writable]
        shares = {word: _LETTER ** len(word) for word in prefix.words}
        shares |= {word: 0.5 / len(rare) for word in rare if word.isalpha() and word.islower()}
        self._spare = [
            word for word in shares if word[0] in prefix.letters and word not in self._writable
        ]
        self._shares = np.array([shares[word] for word in self._spare])
        self._fitting: dict[int, list[int]] = {}
        # For each method, the summed score of all ways to complete the prefix from its beams.
        self.log_chances = np.full(len(extra_words), -np.inf)

    def word(self, method: int, word_id: int) -> str:
        if word_id >= self._first_spare:
            return self._spare[word_id - self._first_spare]
        known = len(self._known)
        return self._known[word_id] if word_id < known else self._extra[method][word_id - known]

    def allowed(self, probabilities: Floats, methods: Ids, written: Ids, scores: Floats) -> Floats:
        """`probabilities` [beams, word ids], with the spare words and without those that do not
        fit. `written` [beams, words] and the log-probabilities `scores` are the beams so far."""
        allowed = np.zeros((len(methods), self._first_spare + len(self._spare)), np.float32)
        allowed[:, : probabilities.shape[1]] = probabilities
        length = len(self._prefix.letters)
        for beam, method in enumerate(methods.tolist()):
            done = sum(len(self._letters(method, one)) for one in written[beam].tolist())
            if done >= length:
                continue
            ids = self._next_ids(method, done)
            spare = float(allowed[beam, UNKNOWN_ID]) * self._shares
            kept = np.concatenate([allowed[beam, : self._first_spare], spare])[ids]
            matched = np.minimum([len(self._letters(method, one)) for one in ids], length - done)
            kept = np.minimum(kept * _PROGRESS**matched, _LARGEST)
            allowed[beam], allowed[beam, ids] = 0, kept
            if (chance := float(kept[done + matched == length].sum())) > 0:
                reached = scores[beam] + math.log(chance)
                self.log_chances[method] = np.logaddexp(self.log_chances[method], reached)
        return allowed

    def given_prefix(self, method: int, name: str, probabilities: list[float]) -> list[float]:
        """The probabilities of a name's words and its end, once it is known to have the prefix."""
        left = len(self._prefix.letters)
        log_total = left * math.log(_PROGRESS) - float(self.log_chances[method])
        for place, (word, own) in enumerate(zip(name.split("|"), probabilities, strict=False)):
            log_total += math.log(max(own, 1e-38))
            if word not in self._writable and word not in self._extra[method]:
                log_total += min(len(word), left) * math.log(_LETTER)
            left -= len(word)
            if left <= 0:
                return [1.0] * place + [math.exp(min(log_total, 0)), *probabilities[place + 1 :]]
        return probabilities

    def _letters(self, method: int, word_id: int) -> str:
        """A `no_decoder` model's word is a whole name, with its own `|` signs."""
        return self.word(method, word_id).replace("|", "")

    def _next_ids(self, method: int, done: int) -> list[int]:
        def fitting(words: Sequence[str], first_id: int) -> list[int]:
            letter, after = self._prefix.letters[done], self._prefix.after
            started = (pair for pair in enumerate(words, first_id) if pair[1].startswith(letter))
            return [one for one, word in started if after(done, word.replace("|", "")) is not None]

        if done not in self._fitting:
            self._fitting[done] = fitting(self._known, 0) + fitting(self._spare, self._first_spare)
        extra = self._extra[method]
        shared = (
            one
            for one in self._fitting[done]
            if one < self._first_spare or self.word(method, one) not in extra
        )
        return [*shared, *fitting(extra, len(self._known))]
