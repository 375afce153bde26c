"""Findings as a SARIF 2.1.0 log, with the fields that GitHub's code scanning asks for."""

import urllib.parse
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from code2seq_tf import __version__
from code2seq_tf.tools.review.reviewer import Finding
from code2seq_tf.tools.review.rules import RULES
from code2seq_tf.tools.review.rules.base import Rule

_SILENCING = "To keep it as it is, put the comment `code2seq: ignore` on the line above the method."


def _rule(rule: Rule) -> dict[str, Any]:
    is_of_names = rule.id in RULES
    advice = f"{rule.advice} {_SILENCING}"
    return {
        "id": rule.id,
        "name": rule.id.title().replace("-", ""),
        "shortDescription": {"text": rule.summary},
        "fullDescription": {"text": rule.description},
        "help": {"text": advice, "markdown": advice},
        "defaultConfiguration": {"level": "warning"},
        "properties": {"tags": ["maintainability", *["naming"] * is_of_names]},
    }


def _result(finding: Finding, rules: Mapping[str, Rule]) -> dict[str, Any]:
    path = Path(finding.file)
    relative = urllib.parse.quote(path.as_posix(), errors="replace")
    region = {
        "startLine": finding.line,
        "startColumn": finding.column,
        "endLine": finding.line,
        "endColumn": finding.end_column,
    }
    uri = path.as_uri() if path.is_absolute() else relative
    return {
        "ruleId": finding.rule,
        "ruleIndex": list(rules).index(finding.rule),
        "level": "warning",
        "message": {"text": finding.message},
        "locations": [{"physicalLocation": {"artifactLocation": {"uri": uri}, "region": region}}],
        "partialFingerprints": {"code2seqMethod/v1": finding.fingerprint},
    }


def log(findings: Iterable[Finding], rules: Mapping[str, Rule] = RULES) -> dict[str, Any]:
    driver = {"name": "code2seq", "version": __version__, "rules": list(map(_rule, rules.values()))}
    return {
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [
            {
                "tool": {"driver": driver},
                "columnKind": "unicodeCodePoints",
                "results": [_result(finding, rules) for finding in findings],
            }
        ],
    }
