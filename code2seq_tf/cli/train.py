import argparse

from code2seq_tf import api
from code2seq_tf.cli import flags, output
from code2seq_tf.config import PRESETS, Architecture, Corpus, Extraction, Recipe
from code2seq_tf.corpus.named import NAMES
from code2seq_tf.modeling.encoders.declarations import own_flags
from code2seq_tf.support import runtime


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags.add(parser, "data", f"a dataset, a source, or one of {', '.join(NAMES)}", required=True)
    flags.add(parser, "out", "the model's folder (default: models/<name>)", metavar="DIR")
    flags.add(parser, "preset", "other defaults for the flags", choices=PRESETS, default="default")
    flags.add_encoder(parser, "one of the paper's baselines in place of paths")
    flags.add(parser, "init_from", "fine-tune this model, or `bundled`", metavar="MODEL")
    flags.add(
        parser, "restart", "discard the checkpoints in --out; exports stay", action="store_true"
    )
    flags.add_settings(parser, "recipe", Recipe)
    flags.add_settings(parser, "network", Architecture)
    section = parser.add_argument_group("baselines")
    for owners in own_flags().values():
        field, *_ = owners.values()
        flags.add_setting(section, field, f"{', '.join(owners)}: {field.metadata['help']}")
    flags.add_settings(parser, "extraction", Extraction)
    flags.add_settings(parser, "corpus", Corpus)
    flags.add_access(parser)


def run(given: argparse.Namespace) -> None:
    runtime.configure()
    if given.preset == "default":
        runtime.run_ops_side_by_side()
    result = api.train(
        given.data,
        out=given.out,
        preset=given.preset,
        encoder=given.encoder,
        init_from=given.init_from,
        restart=given.restart,
        **{name: getattr(given, name) for name in own_flags() if getattr(given, name) is not None},
        **flags.settings(given, Recipe, Architecture, Extraction, Corpus),
    )
    output.scores(result, given.json)
