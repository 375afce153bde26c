"""Learns a model's judge from wrong names that are planted in its validation examples."""

import itertools
import random
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.extraction import languages
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.extraction.languages.base import Language
from code2seq_tf.inference import predictor
from code2seq_tf.inference.predictor import Model
from code2seq_tf.inference.weighing import Name, Question
from code2seq_tf.support import progress
from code2seq_tf.support.progress import log
from code2seq_tf.tools.review import opposites
from code2seq_tf.tools.review.judge import network, planting, stored
from code2seq_tf.tools.review.judge.evidence import Evidence, Rarity

EXAMPLES = 1_000  # at the end of a run
LEAST_EXAMPLES = 500  # for a judge, and for a language's own threshold
_FOLDS = 3
_READ_FOR_EACH = 10  # records that may be passed over for each one that is wanted
# How much each sort of name counts. A false alarm costs most, and rules find most wrong verbs.
_WEIGHTS = {"true": 5.0, "opposite": 2.0, "unrelated": 1.0, "verb": 0.2}


class _LabelledName(NamedTuple):
    evidence: dict[str, float]
    sort: str  # a key of `_WEIGHTS`
    language: str
    fold: int  # the same for all the methods of a file


def give_judge(
    version: Path, dataset: Dataset | None, most: int = EXAMPLES, fallback: Path | None = None
) -> None:
    """Stores a judge with an exported model for names, if one can be had.

    Args:
        most: How many validation examples to learn from. The languages share them equally.
        fallback: The version whose judge is taken if the dataset is too small. The evidence does
            not depend on the weights, so a base model's judge serves what was made from it.
    """
    model = predictor.load(version)
    blueprint = model.blueprint
    is_readable = blueprint.encoder == "paths" and blueprint.architecture.ablation != "no_decoder"
    if blueprint.writes_sentences or not blueprint.languages or not is_readable:
        return
    examples = _sample(dataset, most) if dataset else {}
    count = sum(map(len, examples.values()))
    if count >= LEAST_EXAMPLES:
        stored.write(version, _learn(model, examples))
        log.info("Learnt a judge for `review` from %s validation methods.", f"{count:,}")
    elif fallback and (judge := stored.read(fallback)):
        stored.write(version, judge)
        log.info("For `review`, the model keeps the judge of %s.", fallback)
    elif dataset:
        log.info(
            "No judge for `review` was learnt: that takes %d validation methods with freely chosen "
            "names.",
            LEAST_EXAMPLES,
        )


def _sample(dataset: Dataset, most: int) -> dict[str, list[Example]]:
    """A split is stored shuffled, so its first examples are a random sample."""
    found: dict[str, list[Example]] = {language: [] for language in dataset.languages}
    if dataset.size("validation") < LEAST_EXAMPLES or not found:
        return {}
    share = -(-most // len(found))
    spare: list[Example] = []
    for example in itertools.islice(dataset.examples("validation"), _READ_FOR_EACH * most):
        if example.language in found and planting.is_chosen(example):
            if len(found[example.language]) < share:
                found[example.language].append(example)
            elif len(spare) < LEAST_EXAMPLES:
                spare.append(example)
            if all(len(own) == share for own in found.values()):
                break
    # Where most languages have few examples, the others make up the least number.
    for example in spare[: max(min(most, LEAST_EXAMPLES) - sum(map(len, found.values())), 0)]:
        found[example.language].append(example)
    return {language: own for language, own in found.items() if own}


def _labelled_names(model: Model, examples: dict[str, list[Example]]) -> Iterator[_LabelledName]:
    generator, blueprint = random.Random(0), model.blueprint
    cases = [
        (example, [tuple(example.target), *planting.wrong_names(example, own, generator)])
        for own in examples.values()
        for example in own
    ]
    questions = (Question(example, opposites.with_rivals(*names)) for example, names in cases)
    answers = progress.bar(
        "learning a judge", iterable=model.weigh_each(questions), total=len(cases), leave=False
    )
    rarity = Rarity(blueprint)
    for (example, names), weighing in zip(cases, answers, strict=True):
        evidence = Evidence(example, weighing, blueprint, rarity)
        fold = zlib.crc32(example.file.encode("utf-8", "replace")) % _FOLDS
        for name in names:
            yield _LabelledName(evidence.of(name), _sort(name, names[0]), example.language, fold)


def _sort(name: Name, true_name: Name) -> str:
    if name == true_name:
        return "true"
    if name in opposites.contraries(true_name):
        return "opposite"
    return "verb" if len(name) > 1 and name[1:] == true_name[1:] else "unrelated"


def _learn(model: Model, examples: dict[str, list[Example]]) -> stored.Judge:
    """Each network leaves a third of the files out, and its scores there set the thresholds."""
    rows = list(_labelled_names(model, examples))
    numbers = np.array([list(row.evidence.values()) for row in rows], np.float32)
    weights = np.array([_WEIGHTS[row.sort] for row in rows], np.float32)
    is_true = np.array([row.sort == "true" for row in rows])
    is_wrong = (~is_true).astype(np.float32)
    folds = np.array([row.fold for row in rows])
    if len(set(folds)) < _FOLDS:  # there are very few files
        folds = np.cumsum(is_true) % _FOLDS
    generator, networks, scores = np.random.default_rng(0), [], np.zeros(len(rows))
    for fold in range(_FOLDS):
        seen = folds != fold
        networks.append(network.train(numbers[seen], is_wrong[seen], weights[seen], generator))
        scores[~seen] = networks[-1].scores(numbers[~seen])

    def threshold(chosen: list[bool], alarms: float) -> float:
        # Below 0 a name is likelier true than not, however few true names score so high.
        return round(max(float(np.quantile(scores[is_true & chosen], 1 - alarms)), 0.0), 3)

    counts = {language: len(own) for language, own in examples.items()}
    thresholds = {
        language: threshold(
            [row.language == language for row in rows], languages.load(language).false_alarms
        )
        for language, count in counts.items()
        if count >= LEAST_EXAMPLES
    }
    inputs = list(rows[0].evidence)
    for_all = threshold([True] * len(rows), Language.false_alarms)
    return stored.Judge(inputs, networks, for_all, thresholds, counts)
