import argparse

from code2seq_tf import config
from code2seq_tf.cli import flags, output
from code2seq_tf.inference import predictor
from code2seq_tf.support import runtime
from code2seq_tf.tools import similar


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("query", metavar="QUERY", help="FILE:LINE, a method's text, a file, or -")
    flags.add_inputs(parser)
    flags.add(parser, "top", "how many to list (default: 10)", type=int, default=10, metavar="N")


def run(given: argparse.Namespace) -> None:
    config.check_range("top", given.top, 1)
    runtime.configure()
    model = predictor.load(given.model)
    for one in output.or_notice(
        similar.nearest(model, given.query, given.paths, given.language, given.top)
    ):
        print(
            output.to_json(one) if given.json else f"{one.similarity:5.2f}  {one.place}  {one.name}"
        )
