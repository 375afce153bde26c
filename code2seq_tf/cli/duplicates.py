import argparse
import contextlib
import os
from collections import Counter
from collections.abc import Callable, Collection
from pathlib import Path

from code2seq_tf import config
from code2seq_tf.cli import flags, output
from code2seq_tf.errors import UsageError
from code2seq_tf.extraction import reading
from code2seq_tf.project.refreshing import RefreshLog
from code2seq_tf.project.walking import Selection, project_of
from code2seq_tf.support import allocation, outputs
from code2seq_tf.support.progress import escaped, log
from code2seq_tf.tools.review import Reviewer, baseline, copies, sarif
from code2seq_tf.tools.review.files import ParsedFile
from code2seq_tf.tools.review.scope import ReviewScope, is_excluded
from code2seq_tf.tools.search import duplicates
from code2seq_tf.tools.search.catalogue import Catalogue, IndexedMethod
from code2seq_tf.tools.search.duplicates import DuplicateGroup


class _Log(RefreshLog):
    """Also keeps what could not be read."""

    def __init__(self) -> None:
        super().__init__()
        self.problems: dict[reading.Problem, None] = {}

    def note(self, problem: reading.Problem) -> None:
        super().note(problem)
        self.problems[problem] = None


def add_flags(parser: argparse.ArgumentParser) -> None:
    description = "a file, folder or archive, or - (default: .)"
    parser.add_argument("paths", nargs="*", default=["."], metavar="PATH", help=description)
    flags.add(parser, "language", "such as java or python (default: by file extension)")
    description = "leave out the files and folders that match; may be repeated"
    flags.add(parser, "exclude", description, action="append", default=[], metavar="GLOB")
    flags.add(parser, "tests", "compare tests too", action="store_true")
    description = f"fewest lines of code in a method (default: {duplicates.MIN_LINES})"
    flags.add(parser, "min_lines", description, type=int, default=duplicates.MIN_LINES, metavar="N")
    description = "only the duplicates of methods that changed since this git revision"
    flags.add(parser, "diff", description, metavar="REV")
    flags.add(parser, "baseline", "hide the groups in this file", type=Path, metavar="FILE")
    description = "store the groups as known ones"
    flags.add(parser, "write_baseline", description, type=Path, metavar="FILE")
    description = "exit with 1 if there is a group, or if no method could be read"
    flags.add(parser, "fail_on_findings", description, action="store_true")
    flags.add(parser, "format", "default: text", choices=("text", "json", "sarif"), default="text")
    description = "write a page that shows each pair side by side"
    flags.add(parser, "report", description, type=Path, metavar="FILE.html")


def _is_changed(given: argparse.Namespace) -> Callable[[IndexedMethod], bool]:
    """As a review chooses its methods."""
    options = given.exclude, given.diff, given.language, given.encoding
    scope = ReviewScope(Reviewer(None), given.paths, *options)
    files: dict[int, set[str]] = {}  # by the offset of a method
    for opened in scope.files:
        for method in scope.select(ParsedFile(opened, with_nameless=True)):
            files.setdefault(method.tree.spans[0][0], set()).add(os.path.realpath(opened.file))
    return lambda one: one.start in files and os.path.realpath(one.file) in files[one.start]


def _selection(given: argparse.Namespace) -> Selection:
    """A changed method is compared with its whole project."""
    paths = given.paths
    if given.diff is not None:
        tops = (project_of(path) or path for path in paths)
        paths = [os.path.relpath(top) for top in dict.fromkeys(tops)]
    if not given.exclude:
        return Selection(paths, given.language, given.encoding)
    return Selection(paths, given.language, given.encoding, lambda f: is_excluded(f, given.exclude))


def _print(group: DuplicateGroup, marked: Collection[IndexedMethod], as_json: bool) -> None:
    if as_json:
        keys = "file", "line", "column", "end_column", "end_line", "name"
        methods = [{key: getattr(one, key) for key in keys} for one in group.methods]
        figures = {"similarity": group.similarity, "saved_lines": group.saved_lines}
        print(output.to_json({**figures, "methods": methods}))
        return
    print(
        f"{len(group.methods):,} methods, {group.similarity:.0%} alike; "
        f"a merge would save about {output.count(group.saved_lines, 'line')}"
    )
    for one in group.methods:
        print(escaped(f"  {one.place}  {one.name}{'  (new)' if one in marked else ''}"))


def _left_out(
    candidates: duplicates.Candidates, selection: Selection, problems: Collection[reading.Problem]
) -> str:
    parts = [f"{output.count(n, 'method')} {reason}" for reason, n in candidates.left_out.items()]
    parts.append(reading.in_words(Counter(one.reason for one in problems) | selection.left_out))
    unread = {one.file for one in problems if not reading.in_words(Counter([one.reason]))}
    if unread:
        parts.append(f"all or part of {output.count(len(unread), 'file')} that could not be read")
    return ", ".join(filter(None, parts))


def run(given: argparse.Namespace) -> int:
    config.check_range("min_lines", given.min_lines, 1)
    known = None
    if given.write_baseline:
        if given.diff is not None:
            raise UsageError("--write_baseline needs all groups, so it cannot go with --diff")
        outputs.check(given.write_baseline, baseline.KIND)
    elif given.baseline:
        known = baseline.Baseline(given.baseline)
    if given.report:
        outputs.check(given.report, outputs.PAGE)
    allocation.collect_garbage_rarely()
    is_changed = None if given.diff is None else _is_changed(given)
    refresh_log = _Log()
    selection = _selection(given)
    catalogue = Catalogue.of(selection, refresh_log)
    candidates = duplicates.Candidates(catalogue, given.min_lines, given.tests)
    catalogue, groups = candidates.catalogue, duplicates.grouped(candidates, is_changed)

    findings = copies.findings(groups, is_changed)
    if known:
        findings = copies.not_in(known, findings, catalogue)
    shown = [group for group in groups if any(one in findings for one in group.methods)]
    new = findings if known or is_changed else {}
    with contextlib.suppress(BrokenPipeError):  # The files and the exit code are still due.
        if given.format == "sarif":
            print(output.to_json(sarif.log(findings.values(), {copies.RULE.id: copies.RULE})))
        else:
            for group in shown:
                _print(group, new, given.json or given.format == "json")

    errors: list[reading.Problem | str] = [*refresh_log.errors]
    if not len(catalogue) and not errors:
        if given.fail_on_findings or given.write_baseline:
            errors.append("found no method with a body")
        else:
            output.notice_no_methods()
    if errors:
        unwritten = filter(None, (given.write_baseline, given.report))
        raise reading.failure([*errors, *(f"{file} was not written" for file in unwritten)])
    if given.write_baseline:
        baseline.write(given.write_baseline, findings.values())
        log.info("Wrote %s.", given.write_baseline)
    summary = f"{output.count(len(shown), 'group')} among {output.count(len(catalogue), 'method')}"
    if hidden := len(groups) - len(shown):
        summary += f", and {hidden:,} in the baseline"
    left_out = _left_out(candidates, selection, refresh_log.problems)
    if given.report:
        from code2seq_tf.tools.pages import duplicates as page

        page.write(given.report, shown, new, summary, left_out, list(refresh_log.problems))
        log.info("Wrote %s.", given.report)
    log.info("%s", f"{summary}. Left out: {left_out}." if left_out else f"{summary}.")
    return 1 if given.fail_on_findings and shown and not given.write_baseline else 0
