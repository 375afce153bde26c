import argparse

from code2seq_tf.cli import serve

add_flags = serve.add_shared_flags


def run(given: argparse.Namespace) -> None:
    serve.run(given, with_demo=True)
