import argparse
from pathlib import Path

from code2seq_tf.cli import flags, output
from code2seq_tf.evaluation import score_files


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags.add(parser, "metric", "bleu adds BLEU and ROUGE-L", choices=("f1", "bleu"), default="f1")
    for name in ("references", "predictions"):
        flags.add(
            parser,
            name,
            "lines of an id, a tab and a text",
            type=Path,
            required=True,
            metavar="FILE",
        )


def run(given: argparse.Namespace) -> None:
    output.figures(
        score_files.score_files(given.metric, given.references, given.predictions), given.json
    )
