import argparse
from typing import Any

from code2seq_tf import config
from code2seq_tf.cli import flags, output
from code2seq_tf.config import Extraction
from code2seq_tf.extraction.languages import LANGUAGES
from code2seq_tf.extraction.reading import MethodReader, reported
from code2seq_tf.inference import exports


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a file, folder or archive, or -")
    flags.add(parser, "model", "start from this model's extraction settings")
    flags.add(parser, "language", "such as java or python (default: by file extension)")
    flags.add_settings(parser, "extraction", Extraction)


def run(given: argparse.Namespace) -> None:
    settings: dict[str, Any] = {}
    if given.model:
        settings = vars(exports.read(exports.locate(given.model))[0].extraction)
    extraction = config.pick(Extraction, settings | flags.settings(given, Extraction))
    reader = MethodReader(extraction, list(LANGUAGES), given.language, given.encoding)
    for found in output.or_notice(reported(reader.read_paths(given.paths))):
        example, target = found.example, "|".join(found.example.target)
        if given.json:
            place = {"file": example.file, "line": found.name_range.line, "name": example.name}
            print(output.to_json({**place, "target": target, "contexts": example.strings()}))
        else:
            print(target or "|", *example.strings())  # a line needs a label, even of no words
