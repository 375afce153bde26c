"""Finds methods whose present name is improbable, where the model is sure of another."""

import functools
import itertools
import math
import operator
import re
import urllib.parse
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from code2seq_tf import __version__
from code2seq_tf.errors import UsageError
from code2seq_tf.extraction import languages
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.extraction.positions import SourceText
from code2seq_tf.extraction.reading import SourceMethod
from code2seq_tf.inference.predictor import Model
from code2seq_tf.inference.results import Assessment, Located, location

# benchmarks/review.py chooses these, for the bundled model, on the validation projects.
MIN_CONFIDENCE = 0.3
MAX_FIT = 0.01
RULE = "name-does-not-fit"
_ACCESSORS = frozenset({"get", "set", "is", "has"})
_FILLERS = _ACCESSORS | {"to", "of", "on"}
_COMMENT_STARTS = ("//", "#", "/*")
_SILENCER = re.compile(r"code2seq:\s*ignore")


@dataclass(frozen=True)
class Finding(Located):
    suggestion: str
    probability: float  # of the suggestion
    fit: float  # how many times likelier the present name is for this body than for any

    @property
    def score(self) -> float:
        return self.probability * -math.log10(max(self.fit, 1e-20))

    @property
    def message(self) -> str:
        advice = f"consider {self.suggestion} ({self.probability:.0%})"
        return f"{self.name} does not fit its body; {advice}"


@functools.lru_cache(maxsize=1)  # a file's methods come one after another
def _silencing_lines(source: SourceText) -> dict[int, bool]:
    """The lines with `code2seq: ignore` in a comment, and whether each is a comment alone."""
    found = {}
    for number, line in enumerate(source.lines, 1):
        starts = [line.find(mark) for mark in _COMMENT_STARTS if mark in line]
        if starts and _SILENCER.search(line, min(starts)):
            found[number] = not line[: min(starts)].strip()
    return found


def is_reviewed(method: SourceMethod) -> bool:
    """False for overrides, tests, names that a framework fixes, and silenced methods."""
    parsed, language = method.extracted.method, languages.load(method.example.language)
    if method.extracted.flaw or languages.is_test_file(method.file):
        return False
    if language.fixed_name.fullmatch(parsed.name) or language.fixed_header.search(parsed.header):
        return False
    silencing = _silencing_lines(method.source)
    header = range(parsed.first_line, parsed.line + 1)
    return not silencing.get(parsed.first_line - 1) and not any(n in silencing for n in header)


def _echoes_body(example: Example) -> bool:
    """Whether a telling word of the name, or a short form of one, is in the method."""
    leaves = [*example.contexts.terminals, *example.tokens]
    if example.tree:
        leaves += example.tree.terminals
    return any(
        word == other or (min(len(word), len(other)) >= 3 and _is_prefix(word, other))
        for other in set("|".join(leaves).split("|"))
        for word in set(example.target) - _FILLERS
    )


def _is_prefix(first: str, second: str) -> bool:
    return first.startswith(second) or second.startswith(first)


def _fit(
    example: Example, suggestion: list[str], chances: Sequence[float], ranks: Mapping[str, int]
) -> float:
    """The odds of the name's least fitting start, against how common its words are anywhere.

    Plain probability would blame every name with a rare word. Zipf's law gives a word's share
    from its rank. A name that echoes its body fits, unless it mixes up reading and writing.
    """
    odds = (
        float(chance) * 10 * ranks.get(word, len(ranks))
        for word, chance in zip(example.target, chances, strict=False)
    )
    fit: float = min(itertools.accumulate(odds, operator.mul))
    verbs = {example.target[0], suggestion[0]}
    if "set" in verbs and len(verbs & _ACCESSORS) == 2:
        return fit / 10
    return max(fit, 1) if _echoes_body(example) else fit


def candidates(model: Model, methods: Iterable[SourceMethod]) -> Iterator[Finding]:
    """Every reviewed method for which the model prefers another name, however slightly."""
    blueprint = model.blueprint
    if blueprint.writes_sentences or not blueprint.languages:
        raise UsageError("review needs a model that was trained on source to write names")
    if blueprint.architecture.ablation == "no_decoder":
        raise UsageError("review needs a model that writes word by word, not a no_decoder one")
    words = blueprint.vocabularies.target[2:]  # commonest first, after the two marks
    ranks = {word: rank for rank, word in enumerate(words, 1)}

    def finding(assessment: Assessment) -> Finding | None:
        example = assessment.method.example
        if not assessment.predictions:
            return None
        best = assessment.predictions[0]
        if "".join(best.subtokens) == "".join(example.target):
            return None
        fit = _fit(example, best.subtokens, assessment.word_probabilities[:-1], ranks)
        return Finding(
            **location(assessment), suggestion=best.text, probability=best.probability, fit=fit
        )

    assessments = model.assess_each(method for method in methods if is_reviewed(method))
    return filter(None, map(finding, assessments))


def is_reported(finding: Finding, min_confidence: float, max_fit: float) -> bool:
    return finding.probability >= min_confidence and finding.fit <= max_fit


def sarif(findings: Iterable[Finding]) -> dict[str, Any]:
    """A SARIF 2.1.0 log."""

    def result(finding: Finding) -> dict[str, Any]:
        path = Path(finding.file)
        uri = path.as_uri() if path.is_absolute() else urllib.parse.quote(path.as_posix())
        region = {
            "startLine": finding.line,
            "startColumn": finding.column,
            "endColumn": finding.end_column,
        }
        place = {"artifactLocation": {"uri": uri}, "region": region}
        return {
            "ruleId": RULE,
            "level": "warning",
            "message": {"text": finding.message},
            "locations": [{"physicalLocation": place}],
        }

    rule = {"id": RULE, "shortDescription": {"text": "A method's name does not fit its body"}}
    driver = {"name": "code2seq", "version": __version__, "rules": [rule]}
    return {
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [
            {
                "tool": {"driver": driver},
                "columnKind": "unicodeCodePoints",
                "results": list(map(result, findings)),
            }
        ],
    }
