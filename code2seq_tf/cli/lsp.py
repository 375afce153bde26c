import argparse
import logging
import os

from code2seq_tf.cli import flags, inputs, review
from code2seq_tf.tools.review import Settings, copies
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
    finds_duplicates = copies.RULE.id not in given.disable
    disabled = [rule for rule in given.disable if rule != copies.RULE.id]
    settings = Settings(given.min_confidence, disabled, given.enable)
    model = inputs.load_model(given)
    created = server.create(model, settings, given.exclude, known, finds_duplicates)
    # pygls closes its output at the end, so it is given a copy.
    with os.fdopen(os.dup(1), "wb") as output:
        created.start_io(stdout=output)
