"""A file of known findings, which later reviews leave out."""

import os
from collections.abc import Iterable
from pathlib import Path

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.review.findings import Finding
from code2seq_tf.support import outputs, storage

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


def _key(entry: dict[str, str]) -> tuple[str, str, str]:
    return entry["file"], entry["rule"], entry["fingerprint"]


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
        with storage.fields_of(path):
            self._known = set(map(_key, document["known_findings"]))

    def __contains__(self, finding: Finding) -> bool:
        return _key(_entry(finding, self._path)) in self._known
