import argparse
import logging
import os

from code2seq_tf.cli import flags, review
from code2seq_tf.tools.review.baseline import Baseline


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags.add_model(parser)
    flags.add_backend(parser)
    review.add_shared_flags(parser)
    description = "changes nothing; some editors always pass it"
    flags.add(parser, "stdio", description, action="store_true")


def run(given: argparse.Namespace) -> None:
    from code2seq_tf.tools.editor import server

    logging.getLogger("pygls").setLevel(logging.ERROR)
    known = Baseline(given.baseline) if given.baseline else None
    reviewer = review.make_reviewer(given, remembers=True)
    created = server.create(reviewer, given.exclude, known)
    # pygls closes its output at the end, so it is given a copy.
    with os.fdopen(os.dup(1), "wb") as output:
        created.start_io(stdout=output)
