"""A file of known findings, which later reviews leave out."""

import os
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.support import outputs, storage
from code2seq_tf.tools.review.reviewer import Finding, Report

FORMAT_VERSION = 1
KIND = outputs.json_document("a baseline that code2seq wrote", "known_findings")


def _entry(finding: Finding, baseline: Path) -> dict[str, str]:
    """The file is named from the baseline's folder, so a review may run from any folder."""
    file = os.path.relpath(os.path.realpath(finding.file), os.path.realpath(baseline.parent))
    return {
        "file": Path(file).as_posix(),
        "name": finding.name,
        "rule": finding.rule,
        "fingerprint": finding.fingerprint,
    }


def write(path: Path, findings: Iterable[Finding]) -> None:
    entries = [_entry(finding, path) for finding in findings]
    entries.sort(key=lambda entry: tuple(entry.values()))
    storage.write_json(path, FORMAT_VERSION, {"known_findings": entries})


class Baseline:
    def __init__(self, path: Path) -> None:
        if not path.exists():
            raise Code2SeqError(f"{path}: no such baseline; --write_baseline makes one")
        self._path = path
        document = storage.read_json(path, FORMAT_VERSION)
        self._known: dict[tuple[str, str], set[str]] = defaultdict(set)
        with storage.fields_of(path):
            for entry in document["known_findings"]:
                self._known[entry["file"], entry["name"]].add(entry["fingerprint"])

    def new_findings(self, report: Report) -> list[Finding]:
        """Those about methods that it does not know. Which rule found a method does not matter.

        An entry whose fingerprint the file has lost hides one other method of its name: that is
        the same method, after a change to its parameters or to the name of its class.
        """
        new, lost = [], {}
        for finding in report.findings:
            key = finding.file, finding.name
            known = self._known.get((_entry(finding, self._path)["file"], finding.name), set())
            if finding.fingerprint in known:
                continue
            if key not in lost:
                lost[key] = len(known.difference(report.namesakes[key]))
            if lost[key]:
                lost[key] -= 1
            else:
                new.append(finding)
        return new
