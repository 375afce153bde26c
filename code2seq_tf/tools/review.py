"""Finds methods whose present name is improbable, where the model is sure of another."""

import math
import re
import urllib.parse
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from code2seq_tf import __version__, batching
from code2seq_tf.blueprint import SERVING_BEAM_WIDTH
from code2seq_tf.errors import UsageError
from code2seq_tf.extraction import languages
from code2seq_tf.extraction.examples import Extracted
from code2seq_tf.prediction import Model, example_of
from code2seq_tf.results import Located

# benchmarks/review.py chooses these, for the bundled model, on the validation projects.
MIN_CONFIDENCE = 0.5
MAX_PROBABILITY = 1e-6
RULE = "name-does-not-fit"
_SILENCED = re.compile(r"(?://|#|/\*).*code2seq:\s*ignore")


@dataclass(frozen=True)
class Finding(Located):
    suggestion: str
    probability: float  # of the suggestion
    name_probability: float  # of the present name's least likely word

    @property
    def score(self) -> float:
        return self.probability * -math.log10(max(self.name_probability, 1e-20))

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


def candidates(model: Model, methods: Iterable[Extracted]) -> Iterator[Finding]:
    """Every reviewed method for which the model prefers another name, however slightly."""
    if model._blueprint.writes_sentences or not model._blueprint.languages:
        raise UsageError("review needs a model that was trained on source to write names")

    def assess(batch: list[Extracted], lines: list[str]) -> list[Finding | None]:
        names = ["|".join(found.example.target) for found in batch]
        chances = model._local.follow(lines, names)["word_probabilities"]
        results: list[Finding | None] = []
        searched = model._local.search(lines, SERVING_BEAM_WIDTH)
        for found, beams, words in zip(batch, searched, chances, strict=True):
            example = found.example
            if not beams or "".join(beams[0][0]) == "".join(example.target):
                results.append(None)
                continue
            best = model._suggestion(*beams[0], example.language)
            least = float(words[: len(example.target) + 1].min())
            results.append(
                Finding(
                    example.file, example.line, example.name, best.text, best.probability, least
                )
            )
        return results

    results = batching.run(filter(is_reviewed, methods), example_of, assess)
    return (finding for _, finding in results if finding)


def is_reported(finding: Finding, min_confidence: float, max_probability: float) -> bool:
    return finding.probability >= min_confidence and finding.name_probability <= max_probability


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
