import argparse

from code2seq_tf import api
from code2seq_tf.cli import flags, output
from code2seq_tf.config import Corpus, Extraction


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sources",
        nargs="+",
        metavar="SOURCE",
        help="a file, folder or archive; .c2s files or their prefix; pairs; or a corpus's name",
    )
    flags.add(parser, "out", "the dataset's folder", required=True, metavar="DIR")
    flags.add_encoder(parser, "write what this encoder reads")
    flags.add_settings(parser, "extraction", Extraction)
    flags.add_settings(parser, "corpus", Corpus)
    flags.add_access(parser)


def run(given: argparse.Namespace) -> None:
    settings = flags.settings(given, Extraction, Corpus) | {"encoder": given.encoder}
    output.figures(api.preprocess(given.sources, given.out, **settings), given.json)
