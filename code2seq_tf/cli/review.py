import argparse

from code2seq_tf import config
from code2seq_tf.cli import flags, inputs, output
from code2seq_tf.support.progress import log
from code2seq_tf.tools import review


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags.add_inputs(parser)
    flags.add(parser, "format", "default: text", choices=("text", "json", "sarif"), default="text")
    flags.add(parser, "fail_on_findings", "exit with 1 if there is a finding", action="store_true")
    for name, description, default in (
        ("min_confidence", "least probability of the other name", review.MIN_CONFIDENCE),
        ("max_fit", "highest odds of the present name; 1 is no better than chance", review.MAX_FIT),
    ):
        flags.add(
            parser,
            name,
            f"{description} (default: {default})",
            type=float,
            default=default,
            metavar="X",
        )


def run(given: argparse.Namespace) -> int:
    config.check_range("min_confidence", given.min_confidence, 0, 1)
    config.check_range("max_fit", given.max_fit, 0, 1)
    model = inputs.load_model(given)
    with inputs.Methods(model, given) as methods:
        candidates = review.candidates(model, methods)
        findings = [
            c for c in candidates if review.is_reported(c, given.min_confidence, given.max_fit)
        ]
        findings.sort(key=lambda finding: -finding.score)
        if given.format == "sarif":
            print(output.to_json(review.sarif(findings)))
        else:
            as_json = given.json or given.format == "json"
            for finding in findings:
                print(output.to_json(finding) if as_json else f"{finding.place}: {finding.message}")
        log.info("%d %s.", len(findings), "finding" if len(findings) == 1 else "findings")
    return 1 if given.fail_on_findings and findings else 0
