"""Finds methods whose present name is improbable, where the model is sure of another."""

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
from code2seq_tf.extraction.examples import Extracted
from code2seq_tf.inference import windows
from code2seq_tf.inference.predictor import Model, example_of
from code2seq_tf.inference.results import Located
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH

# benchmarks/review.py chooses these, for the bundled model, on the validation projects.
MIN_CONFIDENCE = 0.3
MAX_FIT = 0.01
RULE = "name-does-not-fit"
_ACCESSORS = frozenset({"get", "set", "is", "has"})
_FILLERS = _ACCESSORS | {"to", "of", "on"}
_SILENCED = re.compile(r"(?://|#|/\*).*code2seq:\s*ignore")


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


def is_reviewed(found: Extracted) -> bool:
    """False for overrides, tests, names that a framework fixes, and silenced methods."""
    method, language = found.method, languages.load(found.example.language)
    if found.flaw or languages.is_test_file(found.example.file):
        return False
    if language.fixed_name.fullmatch(method.name) or language.fixed_header.search(method.header):
        return False
    if "code2seq" not in found.source:
        return True
    lines = found.source.split("\n")
    above = "".join(lines[max(method.first_line - 2, 0) : method.first_line - 1]).strip()
    own = [above] * above.startswith(("//", "#", "/*")) + lines[method.first_line - 1 : method.line]
    return not any(map(_SILENCED.search, own))


def _echoes_body(example: Example) -> bool:
    """Whether a telling word of the name, or a short form of one, is in the method."""
    leaves = example.contexts.terminals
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


def candidates(model: Model, methods: Iterable[Extracted]) -> Iterator[Finding]:
    """Every reviewed method for which the model prefers another name, however slightly."""
    if model._blueprint.writes_sentences or not model._blueprint.languages:
        raise UsageError("review needs a model that was trained on source to write names")
    if model._blueprint.architecture.ablation == "no_decoder":
        raise UsageError("review needs a model that writes word by word, not a no_decoder one")

    words = model._blueprint.vocabularies.target[2:]  # commonest first, after the two marks
    ranks = {word: rank for rank, word in enumerate(words, 1)}

    def assess(batch: list[Extracted], lines: list[str]) -> list[Finding | None]:
        names = ["|".join(found.example.target) for found in batch]
        chances = model._local.follow(lines, names)["word_probabilities"]
        results: list[Finding | None] = []
        searched = model._local.search(lines, SERVING_BEAM_WIDTH)
        for found, beams, own in zip(batch, searched, chances, strict=True):
            example = found.example
            if not beams or "".join(beams[0][0]) == "".join(example.target):
                results.append(None)
                continue
            best = model._suggestion(*beams[0], example.language)
            fit = _fit(example, best.subtokens, own[:-1], ranks)
            results.append(
                Finding(example.file, example.line, example.name, best.text, best.probability, fit)
            )
        return results

    results = windows.run(filter(is_reviewed, methods), example_of, assess)
    return (finding for _, finding in results if finding)


def is_reported(finding: Finding, min_confidence: float, max_fit: float) -> bool:
    return finding.probability >= min_confidence and finding.fit <= max_fit


def sarif(findings: Iterable[Finding]) -> dict[str, Any]:
    """A SARIF 2.1.0 log."""

    def result(finding: Finding) -> dict[str, Any]:
        path = Path(finding.file)
        uri = path.as_uri() if path.is_absolute() else urllib.parse.quote(path.as_posix())
        location = {"artifactLocation": {"uri": uri}, "region": {"startLine": finding.line}}
        return {
            "ruleId": RULE,
            "level": "warning",
            "message": {"text": finding.message},
            "locations": [{"physicalLocation": location}],
        }

    rule = {"id": RULE, "shortDescription": {"text": "A method's name does not fit its body"}}
    driver = {"name": "code2seq", "version": __version__, "rules": [rule]}
    return {
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{"tool": {"driver": driver}, "results": list(map(result, findings))}],
    }
