import argparse

from code2seq_tf import api
from code2seq_tf.cli import flags, output
from code2seq_tf.config import Corpus
from code2seq_tf.errors import UsageError
from code2seq_tf.evaluation import material
from code2seq_tf.support import runtime


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags.add(
        parser,
        "model",
        "a name under models/, or a folder (default: the bundled model)",
        action="append",
    )
    flags.add(parser, "data", "a dataset, a source or a corpus's name", required=True)
    description = "default: what training held out, or test, or all of a source without splits"
    flags.add(parser, "split", description, choices=material.CHOICES)
    flags.add(parser, "beam_width", "1 is greedy (the default)", type=int, default=1, metavar="N")
    flags.add(parser, "report", "write a page with intervals and breakdowns", metavar="FILE.html")
    flags.add(
        parser, "predictions", "write each prediction and reference as JSON Lines", metavar="FILE"
    )
    flags.add_backend(parser)
    flags.add_project(parser)
    flags.add_settings(parser, "corpus", Corpus)
    flags.add_access(parser)


def run(given: argparse.Namespace) -> None:
    models = given.model or [None]
    if len(models) > 1:
        raise UsageError("evaluate takes one --model; `code2seq compare` scores several")
    runtime.configure()
    result = api.evaluate(
        given.data,
        model=models[0],
        split=given.split,
        beam_width=given.beam_width,
        backend=given.backend,
        report=given.report,
        project=given.project,
        predictions=given.predictions,
        **flags.settings(given, Corpus),
    )
    output.scores(result, given.json)
