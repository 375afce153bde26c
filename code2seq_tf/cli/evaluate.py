import argparse

from code2seq_tf import api
from code2seq_tf.cli import flags, output
from code2seq_tf.config import Corpus
from code2seq_tf.corpus.dataset import SPLITS
from code2seq_tf.support import runtime


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags.add_model(parser)
    flags.add(parser, "data", "a dataset, a source or a corpus's name", required=True)
    flags.add(parser, "split", "default: test, or all of a source without splits", choices=SPLITS)
    flags.add(parser, "beam_width", "1 is greedy (the default)", type=int, default=1, metavar="N")
    flags.add(parser, "report", "write a page with intervals and breakdowns", metavar="FILE.html")
    flags.add(
        parser, "predictions", "write each prediction and reference as JSON Lines", metavar="FILE"
    )
    flags.add_settings(parser, "corpus", Corpus)
    flags.add_access(parser)


def run(given: argparse.Namespace) -> None:
    runtime.configure()
    scores = api.evaluate(
        given.data,
        model=given.model,
        split=given.split,
        beam_width=given.beam_width,
        report=given.report,
        predictions=given.predictions,
        **flags.settings(given, Corpus),
    )
    output.figures(scores, given.json)
