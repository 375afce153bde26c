"""The page that `evaluate --report` writes."""

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from code2seq_tf.evaluation import bootstrap, cells, scoring, slices
from code2seq_tf.evaluation.material import Candidate, Material, grouped
from code2seq_tf.evaluation.reports import excerpts
from code2seq_tf.evaluation.scoring import Outcome
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.extraction.languages import is_test_file
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.support import rendering, storage

MISSES = 25
SHOWN_CONTEXTS = 40
# The first and the last line count of each row. The paper's figure also ends at "30 and more".
LENGTHS = ((1, 1), (2, 2), (3, 3), (4, 5), (6, 9), (10, 14), (15, 19), (20, 29), (30, math.inf))
# Each score's name on the page, and what it means.
MEANINGS = {
    "precision": ("Precision", "Of the suggested words, the share that are in the reference."),
    "recall": ("Recall", "Of the reference's words, the share that were suggested."),
    "f1": ("F1", "The harmonic mean of the two, as the paper has it. Order does not count."),
    "strict_f1": ("Strict F1", "F1 in which a repeated word counts only as often as both have it."),
    "exact_match": ("Exact match", "The share of examples whose first suggestion is wholly right."),
    "top_5": ("Among five", "The share of examples whose true name is one of five suggestions."),
    "bleu": ("BLEU", "Shared runs of one to four words, smoothed as in CodeNN."),
    "rouge_l": ("ROUGE-L", "The longest shared sequence of words, against both lengths."),
}


class ScoreRow(NamedTuple):
    """A row of a table: some of the examples, and their scores."""

    title: str
    scores: dict[str, Any]
    intervals: dict[str, bootstrap.Interval]  # empty when there are too few files
    description: str = ""


class Miss(NamedTuple):
    outcome: Outcome
    code: excerpts.Excerpt | None
    contexts: list[str]  # those shown where there is no code
    context_count: int


def _intervals(results: Sequence[Outcome]) -> dict[str, bootstrap.Interval]:
    """Of each score, as `compare` gives them."""
    if not results:
        return {}
    counts = bootstrap.counts_of([[result.tally for result in results]])
    if all(result.is_in_top is not None for result in results):
        hits = np.array([[result.is_in_top for result in results]], float)
        counts["top_5"] = bootstrap.Counts(hits, np.ones_like(hits))
    found = bootstrap.estimates(list(counts.values()), bootstrap.units_of(results))
    pairs = zip(counts, found, strict=True)
    return {name: one.score_interval for name, one in pairs if one.score_interval}


def _group(
    title: str, results: Sequence[Outcome], sentences: bool, description: str = ""
) -> ScoreRow:
    return ScoreRow(title, scoring.scores(results, sentences), _intervals(results), description)


def _is_routine(result: Outcome) -> bool:
    """A getter, a setter or a test."""
    return result.reference[0] in ("get", "set", "is", "test") or is_test_file(result.file)


def _by_slice(results: Sequence[Outcome], sentences: bool) -> list[ScoreRow]:
    groups = [
        _group(slices.SLICES[name].title, part, sentences, slices.SLICES[name].description)
        for name, part in scoring.sliced(results).items()
    ]
    if not sentences:
        harder = [result for result in results if not _is_routine(result)]
        description = "The name does not start with get, set, is or test, and its file is no test."
        groups.append(_group("Without getters, setters and tests", harder, sentences, description))
    return groups


def _by_language(results: Sequence[Outcome], sentences: bool) -> list[ScoreRow]:
    parts = scoring.by_language(results).items()
    return [_group(cells.language(name), part, sentences) for name, part in parts]


def length_title(first: float, last: float) -> str:
    if first == last:
        return str(first)
    return f"{first}+" if math.isinf(last) else f"{first} to {last}"


def _by_length(results: Sequence[Outcome], sentences: bool) -> list[ScoreRow]:
    groups = []
    for first, last in LENGTHS:
        if part := [result for result in results if first <= result.length <= last]:
            groups.append(_group(length_title(first, last), part, sentences))
    return groups


def _by_confidence(results: Sequence[Outcome], sentences: bool) -> list[ScoreRow]:
    groups = []
    for tenth in range(10):
        if part := [result for result in results if min(int(result.probability * 10), 9) == tenth]:
            groups.append(_group(f"{10 * tenth} to {10 * tenth + 10}%", part, sentences))
    return groups


def _is_miss(result: Outcome) -> bool:
    """Under half of the words are right. `words` counts the prediction's and the reference's."""
    return not result.tally.exact and 2 * result.tally.overlap < result.tally.words / 2


def _commonest(results: Sequence[Outcome]) -> list[list[str]]:
    counts = Counter(tuple(result.reference) for result in results)
    return [list(words) for words, _ in counts.most_common(scoring.TOP)]


def _misses(
    pairs: list[tuple[Outcome, Example]], blueprint: Blueprint, material: Material
) -> list[Miss]:
    found = excerpts.find([example for _, example in pairs], material)
    misses = []
    for (outcome, example), code in zip(pairs, found, strict=True):
        contexts = example.strings(blueprint.kinds) if example.contexts else example.tokens
        misses.append(Miss(outcome, code, contexts[:SHOWN_CONTEXTS], len(contexts)))
    return misses


def rendered(template: str, subject: str, material: Material, **values: Any) -> str:
    """A page of scores, with what each such page says of the examples and of the metrics."""
    values |= {"cautions": material.cautions, "unread": grouped(material.unread)}
    values |= {"title": f"{subject} on {material}", "meanings": MEANINGS}
    return rendering.render("code2seq_tf.evaluation.reports", template, **values)


def write(results: Sequence[Outcome], material: Material, model: Candidate, path: Path) -> None:
    """`results` are those of all the material's examples, in their order."""
    sentences = model.blueprint.writes_sentences
    missed = [index for index, result in enumerate(results) if _is_miss(result)]
    worst = sorted(missed, key=lambda index: -results[index].probability)[:MISSES]
    commonest = _commonest(results)
    floor, worst_examples = [], {}
    for index, example in enumerate(material.datasets[0].examples(material.split)):
        is_in_top = scoring.is_among(example.target, commonest)
        outcome = scoring.outcome_of(example, commonest[0], 1.0, sentences)
        floor.append(outcome._replace(is_in_top=is_in_top))
        if index in worst:
            worst_examples[index] = example
    pairs = [(results[index], worst_examples[index]) for index in worst]
    page = rendered(
        "report.html",
        model.name,
        material,
        metric=scoring.headline(sentences),
        whole=_group("All", results, sentences),
        floor=scoring.scores(floor, sentences),
        floor_answer=" ".join(commonest[0]),
        by_slice=_by_slice(results, sentences),
        by_language=_by_language(results, sentences),
        are_slices_estimated=any(result.are_traits_estimated for result in results),
        by_length=_by_length(results, sentences),
        by_confidence=_by_confidence(results, sentences),
        misses=_misses(pairs, model.blueprint, material),
        miss_count=len(missed),
        method=cells.method(len(results), **bootstrap.description(results)),
    )
    storage.write_text(path, page)
