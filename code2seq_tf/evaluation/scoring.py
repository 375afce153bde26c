"""Scores a model on a dataset's split."""

import dataclasses
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.evaluation import metrics
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.inference import windows
from code2seq_tf.inference.engines import Searcher
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.support import storage
from code2seq_tf.support.progress import log


class Outcome(NamedTuple):
    file: str
    line: int
    length: int
    reference: list[str]
    prediction: list[str]
    probability: float
    tally: metrics.Tally


def judge(example: Example, words: list[str], probability: float, sentences: bool) -> Outcome:
    tally = metrics.tally(example.target, words)
    if sentences:
        references = example.references or [" ".join(example.target)]
        tally = metrics.sentence_tally(tally, references, " ".join(words))
    return Outcome(
        example.file, example.line, example.length, example.target, words, probability, tally
    )


def outcomes(
    engine: Searcher, examples: Iterable[Example], sentences: bool, beam_width: int = 1
) -> list[Outcome]:
    results = windows.run(
        examples,
        lambda example: example,
        lambda _, lines: engine.search(lines, beam_width),
        max(256 // beam_width, 1),
    )
    return [
        judge(example, *(beams[0] if beams else ([], 0.0)), sentences) for example, beams in results
    ]


def summarize(results: Sequence[Outcome], sentences: bool) -> dict[str, float]:
    return metrics.summarize([result.tally for result in results], sentences)


def headline(sentences: bool) -> str:
    """The metric that picks the best weights."""
    return "bleu" if sentences else "f1"


def check_fit(blueprint: Blueprint, dataset: Dataset) -> None:
    """Refuses a dataset whose trees or targets are of another kind than the model's."""
    if bool(blueprint.languages) != bool(dataset.languages):
        kinds = ["imported .c2s files", "source code"]
        raise Code2SeqError(
            f"{dataset.path}: made from {kinds[bool(dataset.languages)]}, but the model learnt "
            f"from {kinds[bool(blueprint.languages)]}, whose trees are another parser's"
        )
    if blueprint.extraction.target != dataset.extraction.target:
        raise Code2SeqError(
            f"{dataset.path}: its target is {dataset.extraction.target}, "
            f"but the model's is {blueprint.extraction.target}"
        )
    for name, value in dataclasses.asdict(blueprint.extraction).items():
        if value != getattr(dataset.extraction, name) and (name != "class_name" or value):
            log.warning("%s: not extracted with the model's --%s %s", dataset.path, name, value)
    if unknown := set(dataset.languages) - set(blueprint.languages):
        log.warning("%s: the model has not learnt %s", dataset.path, ", ".join(sorted(unknown)))


def write_predictions(results: Iterable[Outcome], path: Path) -> None:
    fields = ("file", "line", "reference", "prediction", "probability")
    with storage.staged(path) as temporary, temporary.open("w", encoding="utf-8") as out:
        for result in results:
            row = {field: getattr(result, field) for field in fields}
            out.write(json.dumps(row, ensure_ascii=False) + "\n")
