import argparse
import dataclasses
from pathlib import Path

from code2seq_tf.cli import flags, output
from code2seq_tf.config import Architecture, Extraction
from code2seq_tf.support import runtime

# The original takes these from its `config.py` at each start, and not from a checkpoint.
_LIMITS = {
    "contexts": "its MAX_CONTEXTS (default: 200)",
    "leaf_words": "its MAX_NAME_PARTS (default: 5)",
    "target_words": "its MAX_TARGET_PARTS plus 1 (default: 7)",
    "max_path_length": "its MAX_PATH_LENGTH (default: 9)",
}


def add_flags(parser: argparse.ArgumentParser) -> None:
    description = "what the original's --load takes, such as model_iter52.release"
    parser.add_argument("checkpoint", type=Path, metavar="CHECKPOINT", help=description)
    flags.add(parser, "out", "the model's folder", type=Path, metavar="DIR", required=True)
    section = parser.add_argument_group("if the original's config.py was changed")
    for field in dataclasses.fields(Architecture) + dataclasses.fields(Extraction):
        if field.name in _LIMITS:
            flags.add_setting(section, field, _LIMITS[field.name])


def run(given: argparse.Namespace) -> None:
    runtime.configure()
    runtime.import_tensorflow("importing")
    from code2seq_tf.training.importing import import_model

    limits = flags.settings(given, Architecture, Extraction)
    output.figures({"model": str(import_model(given.checkpoint, given.out, limits))}, given.json)
