import argparse

from code2seq_tf import config
from code2seq_tf.cli import flags, inputs
from code2seq_tf.inference import predictor


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags.add_model(parser)
    flags.add_backend(parser)
    flags.add(parser, "host", "the address to listen on (default: 127.0.0.1)", default="127.0.0.1")
    flags.add(parser, "port", "0 takes a free one (default: 8000)", type=int, default=8000)


def run(given: argparse.Namespace) -> None:
    from code2seq_tf.pages import demo

    config.check_range("port", given.port, 0, 65535)
    model = inputs.load_model(given)
    docs = None if given.model else predictor.load(backend=given.backend, target="doc")
    demo.serve(model, given.host, given.port, docs)
