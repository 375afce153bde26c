import argparse
import contextlib
from pathlib import Path

from code2seq_tf.cli import flags, inputs, output
from code2seq_tf.errors import UsageError
from code2seq_tf.extraction import languages, reading
from code2seq_tf.support import allocation, outputs
from code2seq_tf.support.progress import log
from code2seq_tf.tools.review import Finding, Reviewer, Settings, baseline, sarif
from code2seq_tf.tools.review.reviewer import MIN_CONFIDENCE, Report
from code2seq_tf.tools.review.rules import RULES
from code2seq_tf.tools.review.scope import ReviewScope


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags.add_inputs(parser, is_path_needed=False)
    flags.add(parser, "format", "default: text", choices=("text", "json", "sarif"), default="text")
    description = "exit with 1 if there is a finding, or if nothing could be read"
    flags.add(parser, "fail_on_findings", description, action="store_true")
    description = "review only the methods that changed since this git revision"
    flags.add(parser, "diff", description, metavar="REV")
    description = "store the findings as known ones"
    flags.add(parser, "write_baseline", description, type=Path, metavar="FILE")
    add_shared_flags(parser)


def add_shared_flags(parser: argparse.ArgumentParser) -> None:
    """The flags that `lsp` has too."""
    flags.add_project(parser)
    description = "leave out the files and folders that match; may be repeated"
    flags.add(parser, "exclude", description, action="append", default=[], metavar="GLOB")
    flags.add(parser, "baseline", "hide the findings in this file", type=Path, metavar="FILE")
    optional = ", ".join(rule.id for rule in RULES.values() if not rule.is_default)
    description = f"turn on a rule that is off by default; may be repeated: {optional}"
    flags.add(parser, "enable", description, action="append", default=[], metavar="RULE")
    description = f"turn a rule off; may be repeated: {', '.join(RULES)}"
    flags.add(parser, "disable", description, action="append", default=[], metavar="RULE")
    description = f"least probability of a name that the model suggests (default: {MIN_CONFIDENCE})"
    flags.add(
        parser, "min_confidence", description, type=float, default=MIN_CONFIDENCE, metavar="X"
    )


def make_reviewer(given: argparse.Namespace) -> Reviewer:
    settings = Settings(given.min_confidence, given.disable, given.enable)
    return Reviewer(inputs.load_model(given), settings)


def _print(findings: list[Finding], given: argparse.Namespace) -> None:
    if given.format == "sarif":
        print(output.to_json(sarif.log(findings)), flush=True)
        return
    for finding in findings:
        if given.json or given.format == "json":
            print(output.to_json(finding), flush=True)
        else:
            print(f"{finding.place}: {finding.message} [{finding.rule}]", flush=True)


def _summary(report: Report, shown: int, is_diff: bool) -> str:
    methods = output.count(report.methods, "changed method" if is_diff else "method")
    summary = f"Reviewed {report.reviewed:,} of {methods} in {output.count(report.files, 'file')}"
    summary += f": {output.count(shown, 'finding')}"
    if hidden := len(report.findings) - shown:
        summary += f", and {hidden:,} in the baseline"
    return f"{summary}."


def run(given: argparse.Namespace) -> int:
    is_diff = given.diff is not None
    if not given.paths and not is_diff:
        raise UsageError("give a PATH to review, or --diff REV")
    known = None
    if given.write_baseline:
        if is_diff:
            raise UsageError("--write_baseline needs a whole review, so it cannot go with --diff")
        outputs.check(given.write_baseline, baseline.KIND)
    elif given.baseline:
        known = baseline.Baseline(given.baseline)
    allocation.collect_garbage_rarely()
    reviewer = make_reviewer(given)
    paths = given.paths or ["."]
    scope = ReviewScope(reviewer, paths, given.exclude, given.diff, given.language, given.encoding)
    report = reviewer.review(scope.files, scope.select)

    errors: list[reading.Problem | str] = []
    for problem in scope.problems + report.problems:
        if problem.is_error:
            errors.append(problem)
        else:
            log.warning("%s", problem)
    if not report.files and not scope.is_empty and not errors:
        nothing = f"no source code could be read; review reads {', '.join(languages.LANGUAGES)}"
        if given.fail_on_findings or given.write_baseline:
            errors.append(nothing)
        else:
            log.warning("%s", nothing)
    findings = known.new_findings(report) if known else report.findings
    with contextlib.suppress(BrokenPipeError):  # The baseline and the exit code are still due.
        _print(findings, given)
    if given.write_baseline and errors:
        errors.append(f"{given.write_baseline} was not written")
    elif given.write_baseline:
        baseline.write(given.write_baseline, findings)
        log.info("Wrote %s.", given.write_baseline)
    if errors:
        log.error("%s", reading.failure(errors))
    summary = _summary(report, len(findings), is_diff)
    left_out = reading.in_words(reviewer.left_out)
    log.info("%s", f"{summary} Left out: {left_out}." if left_out else summary)
    is_failed = given.fail_on_findings and findings and not given.write_baseline
    return 1 if errors or is_failed else 0
