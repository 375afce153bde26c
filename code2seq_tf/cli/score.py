import argparse
from pathlib import Path

from code2seq_tf.cli import flags, output
from code2seq_tf.corpus.texts import read_texts
from code2seq_tf.errors import UsageError
from code2seq_tf.evaluation import score_files


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags.add(parser, "metric", "bleu adds BLEU and ROUGE-L", choices=("f1", "bleu"), default="f1")
    flags.add(
        parser,
        "predictions",
        "lines of an id, a tab and a text; plain lines; or what `evaluate --predictions` wrote",
        type=Path,
        required=True,
        metavar="FILE",
    )
    flags.add(
        parser,
        "references",
        "the same for the right answers; not needed with a file from `evaluate`",
        type=Path,
        metavar="FILE",
    )
    flags.add(
        parser, "count_missing", "score an id without a prediction as wrong", action="store_true"
    )
    flags.add(parser, "encoding", "of the files, if they are not UTF-8", metavar="NAME")


def run(given: argparse.Namespace) -> None:
    if given.references is None:
        is_json = read_texts(given.predictions, "prediction", given.encoding).words is not None
        if not is_json:
            raise UsageError(f"{given.predictions} holds no references; say --references")
    scores = score_files.score_files(
        given.metric,
        given.references or given.predictions,
        given.predictions,
        count_missing=given.count_missing,
        encoding=given.encoding,
    )
    output.figures(scores, given.json)
