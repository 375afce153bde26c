import argparse
import sys

from code2seq_tf.cli import flags, inputs, output
from code2seq_tf.extraction import reading
from code2seq_tf.inference import predictor, sharing
from code2seq_tf.inference.results import Prediction
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH
from code2seq_tf.support.progress import log


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags.add_inputs(parser)
    parser.epilog = "A PATH may be FILE:LINE, for the one method that holds that line."
    description = "only names that start so, in any case and with any separators"
    flags.add(parser, "prefix", description, default="", metavar="TEXT")
    flags.add_target(parser)
    flags.add_project(parser)
    flags.add_jobs(parser)
    description = "only methods that lack a doc comment: no overrides, tests or local functions"
    flags.add(parser, "undocumented", description, action="store_true")
    description = "also the methods whose best doc sentence is unsure, which is often false"
    flags.add(parser, "unsure", description, action="store_true")
    description = f"suggestions for each method (default: {SERVING_BEAM_WIDTH})"
    flags.add(parser, "beam_width", description, type=int, default=SERVING_BEAM_WIDTH, metavar="N")
    flags.add(
        parser, "server", "extract here, and predict with TF Serving's REST API", metavar="URL"
    )


def _print(result: Prediction, as_json: bool) -> None:
    if as_json:
        print(output.to_json(result))
        return
    print(f"{result.place}  {result.name}".rstrip())
    for one in result.predictions:
        credit = f"  ({one.twin.credit(one.text)})" if one.twin else ""
        print(f"  {output.percent(one.confidence):>6}  {output.marked(one)}{credit}")


def run(given: argparse.Namespace) -> None:
    with sharing.bounded(given.jobs):
        _predict(given)


def _predict(given: argparse.Namespace) -> None:
    model = inputs.load_model(given)
    found = predictor.predict_paths(
        model,
        given.paths,
        given.language,
        given.encoding,
        given.beam_width,
        given.undocumented,
        given.prefix,
    )
    wanted = "that needs a doc comment" if given.undocumented else "with a body"
    errors: list[reading.Problem] = []
    methods = unsure = 0
    for result in reading.without_problems(found, errors):
        methods += 1
        if not given.unsure and result.predictions and result.predictions[0].is_unsure:
            unsure += 1
        else:
            _print(result, given.json)
        if given.prefix and not result.predictions:
            log.warning("%s: no usable name starts with %r", result.place, given.prefix)
    if unsure:
        sys.stdout.flush()  # The count is the last line also where both streams go to one file.
        log.warning(
            "left out %s of %s, as the best sentence is unsure; --unsure shows all",
            f"{unsure:,}",
            output.count(methods, "method"),
        )
    if errors:
        raise reading.failure(errors)
    if not methods:
        output.notice_no_methods(wanted)
