"""Duplicates as findings, so that they have a baseline and SARIF as a review's findings do."""

import hashlib
from collections import defaultdict
from collections.abc import Callable

from code2seq_tf.inference.results import location
from code2seq_tf.tools.review.baseline import Baseline
from code2seq_tf.tools.review.reviewer import Finding, Report
from code2seq_tf.tools.review.rules.base import Rule
from code2seq_tf.tools.search.catalogue import Catalogue, IndexedMethod
from code2seq_tf.tools.search.duplicates import DuplicateGroup

RULE = Rule(
    "duplicate-method",
    "Another method does the same thing",
    "Most of this method's code is also in another method, perhaps with other names for variables.",
    "Call the other method, or move what the two share into one place.",
)


def _fingerprint(method: IndexedMethod) -> str:
    """It changes with the code. A baseline then knows the method by its file and its name."""
    code = method.opened.source.data[method.start : method.end]
    return hashlib.sha256(b"".join([method.owner.encode(), b"\n", *code.split()])).hexdigest()[:16]


def findings(
    groups: list[DuplicateGroup], is_wanted: Callable[[IndexedMethod], bool] | None
) -> dict[IndexedMethod, Finding]:
    """One for each method of each group."""
    found = {}
    for copy in (copy for group in groups for copy in group.copies):
        for one, other in ((copy.original, copy.method), (copy.method, copy.original)):
            if one not in found and (is_wanted is None or is_wanted(one)):
                found[one] = Finding(
                    **location(one),
                    suggestion="",
                    probability=0,
                    rule=RULE.id,
                    reason=f"is {copy.similarity:.0%} like {other.name} at {other.place}",
                    fingerprint=_fingerprint(one),
                )
    return found


def not_in(
    known: Baseline, found: dict[IndexedMethod, Finding], catalogue: Catalogue
) -> dict[IndexedMethod, Finding]:
    keys = {(one.file, one.name) for one in found}
    namesakes = defaultdict(list)
    for one in catalogue:
        if (one.file, one.name) in keys:
            namesakes[one.file, one.name].append(_fingerprint(one))
    new = set(known.new_findings(Report(list(found.values()), namesakes={**namesakes})))
    return {one: finding for one, finding in found.items() if finding in new}
