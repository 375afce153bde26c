import argparse

from code2seq_tf.cli import flags, inputs
from code2seq_tf.inference import predictor
from code2seq_tf.tools.serving import app
from code2seq_tf.tools.serving.models import Models


def add_shared_flags(parser: argparse.ArgumentParser) -> None:
    """Those that `demo` has too."""
    flags.add_model(parser)
    flags.add_backend(parser)
    flags.add(parser, "host", "the address to listen on (default: 127.0.0.1)", default="127.0.0.1")
    flags.add(parser, "port", "0 takes a free one (default: 8000)", type=int, default=8000)


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_shared_flags(parser)
    description = "extract here, and run the model in TF Serving, through its REST API"
    flags.add(parser, "server", description, metavar="URL")


def run(given: argparse.Namespace, with_demo: bool = False) -> None:
    model = inputs.load_model(given)
    docs = None if given.model else predictor.load(backend=given.backend, target="doc")
    models = Models(model, docs, given.backend, vars(given).get("server"))
    app.serve(models, given.host, given.port, with_demo)
