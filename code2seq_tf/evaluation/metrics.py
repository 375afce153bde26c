"""Subtoken F1 as the paper computes it, CodeNN's BLEU, and ROUGE-L. All are from 0 to 100."""

import functools
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from code2seq_tf.extraction.sentences import tokens

UNKNOWN_MARKS = frozenset({"<UNK>", "UNK", "<unk>"})


class Tally(NamedTuple):
    """One example's counts. The scores of a set come from the sums of its tallies."""

    examples: float = 0
    true_positives: float = 0
    false_positives: float = 0
    false_negatives: float = 0
    overlap: float = 0  # the multiset intersection, for `strict_f1`
    words: float = 0  # in the prediction and in the reference
    exact: float = 0
    bleu: float = 0
    rouge_l: float = 0


def tally(reference: Sequence[str], prediction: Sequence[str]) -> Tally:
    known = [word for word in prediction if word not in UNKNOWN_MARKS]
    is_exact = bool(reference) and "".join(known) == "".join(reference)
    if is_exact:
        counts = len(reference), 0, 0
    else:
        hits = sum(word in reference for word in known)
        counts = hits, len(known) - hits, sum(word not in known for word in reference)
    overlap = (Counter(reference) & Counter(known)).total()
    return Tally(1, *counts, overlap, len(known) + len(reference), is_exact)


def sentence_tally(words: Tally, references: Sequence[str], prediction: str) -> Tally:
    return words._replace(
        bleu=bleu(references, prediction), rouge_l=rouge_l(references, prediction)
    )


def fractions(total: Tally) -> dict[str, tuple[float, float]]:
    """Each score as a part and a whole. Both are sums over the examples."""
    hits = total.true_positives
    return {
        "precision": (hits, hits + total.false_positives),
        "recall": (hits, hits + total.false_negatives),
        "f1": (2 * hits, 2 * hits + total.false_positives + total.false_negatives),
        "strict_f1": (2 * total.overlap, total.words),
        "exact_match": (total.exact, total.examples),
        "bleu": (total.bleu, total.examples),
        "rouge_l": (total.rouge_l, total.examples),
    }


def summarize(tallies: Sequence[Sequence[float]], sentences: bool) -> dict[str, float]:
    total = Tally(*map(sum, zip(*tallies, strict=True)))
    scores: dict[str, float] = {"examples": int(total.examples)}
    for name, (part, whole) in fractions(total).items():
        if sentences or name not in ("bleu", "rouge_l"):
            scores[name] = 100 * part / whole if whole else 0.0
    return scores


def distinct(predictions: Iterable[str]) -> int:
    """How many different sentences there are. One constant sentence can have a high BLEU."""
    return len({tuple(tokens(prediction.lower())) for prediction in predictions} - {()})


def _ngrams(words: list[str], size: int) -> Counter[tuple[str, ...]]:
    return Counter(zip(*(words[start:] for start in range(size)), strict=False))


def bleu(references: Sequence[str], prediction: str) -> float:
    """Smoothed sentence BLEU-4, from 0 to 1 (Iyer et al., 2016).

    Their script takes each byte outside ASCII for a word. Here words are words in any script.
    """
    candidate = tokens(prediction.lower())
    targets = [tokens(reference.lower()) for reference in references]
    if not candidate or not targets:
        return 0.0
    product = 1.0
    for size in range(1, 5):
        allowed = functools.reduce(Counter.__or__, (_ngrams(target, size) for target in targets))
        written = _ngrams(candidate, size)
        smoothing = 0 if size == 1 else 1
        product *= ((written & allowed).total() + smoothing) / (written.total() + smoothing)
    brevity = min(0, 1 - (min(map(len, targets)) + 1) / (len(candidate) + 1))
    return math.pow(product, 1 / 4) * math.exp(brevity)


class _Words:
    """A tokenizer for rouge-score, whose own drops every letter outside ASCII."""

    def tokenize(self, text: str) -> list[str]:
        return [token for token in tokens(text.lower()) if token[0].isalnum()]


@functools.cache
def _rouge_scorer() -> Any:
    from rouge_score import rouge_scorer

    return rouge_scorer.RougeScorer(["rougeL"], tokenizer=_Words())


def rouge_l(references: Sequence[str], prediction: str) -> float:
    """The F-measure against the best-matching reference, from 0 to 1."""
    scores = (_rouge_scorer().score(reference, prediction) for reference in references)
    return float(max((score["rougeL"].fmeasure for score in scores), default=0))
