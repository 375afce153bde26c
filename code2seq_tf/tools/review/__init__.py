"""Finds methods whose name is misspelt or misleading. docs/review.md is the manual."""

from code2seq_tf.extraction.reading import Document, Problem, failure
from code2seq_tf.inference.predictor import Model
from code2seq_tf.tools.review.reviewer import Finding, Reviewer, Settings

__all__ = ["Finding", "Reviewer", "Settings", "findings_in"]


def findings_in(
    model: Model | None, document: Document, settings: Settings | None = None
) -> list[Finding]:
    """The findings in one document, from its top down. The model offers better names.

    >>> findings_in(None, Document("void getSize(int n) { size = n; }"))[0].message
    'getSize says get, but only sets `size`; consider setSize'
    """
    reviewer = Reviewer(model, settings)
    opened = reviewer.open(document)
    if isinstance(opened, Problem):
        raise failure([opened])
    return reviewer.review([opened]).findings
