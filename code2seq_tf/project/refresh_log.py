"""What a refresh of the index met, and how much of that the user is told."""

from code2seq_tf.extraction import reading
from code2seq_tf.extraction.reading import Problem
from code2seq_tf.support.progress import log

_BRIEF_WARNINGS = 3


class RefreshLog:
    """A project's warnings are the same at every query, so by default only a few are logged."""

    def __init__(self, is_brief: bool = True) -> None:
        self.errors: list[Problem] = []
        self.read: set[str] = set()  # the files that had no record
        self.is_saved = True
        self._is_brief = is_brief
        self._noted: set[Problem] = set()
        self._warnings: list[Problem] = []

    def note(self, problem: Problem) -> None:
        if problem in self._noted:
            return
        self._noted.add(problem)
        if problem.is_error:
            self.errors.append(problem)
        elif not self._is_brief or problem.reason not in ("generated", "minified"):
            self._warnings.append(problem)

    def note_unsaved(self, cause: str) -> None:
        if self.is_saved:
            log.warning("%s; CODE2SEQ_CACHE can name another folder", cause)
        self.is_saved = False

    def log_warnings(self) -> None:
        shown = self._warnings[:_BRIEF_WARNINGS] if self._is_brief else self._warnings
        for problem in shown:
            log.warning("%s", problem)
        if more := len(self._warnings) - len(shown):
            log.warning("and %s more; `code2seq index` lists them", f"{more:,}")
        self._warnings = []

    def raise_errors(self) -> None:
        """For after the results: an input that fails does not stop the others."""
        if self.errors:
            raise reading.failure(self.errors)
