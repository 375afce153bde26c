import argparse
from pathlib import Path

from code2seq_tf.cli import flags, output
from code2seq_tf.inference import exports
from code2seq_tf.project.naming import ranker
from code2seq_tf.support import runtime
from code2seq_tf.training.checkpoints import FOLDER


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags.add(parser, "model", "a run's folder, or an export to write again (default: the bundled)")
    flags.add(
        parser, "out", "the folder for the version (default: the model's)", type=Path, metavar="DIR"
    )


def run(given: argparse.Namespace) -> None:
    runtime.configure()
    folders = [Path(given.model), exports.MODELS / given.model] if given.model else []
    if run_folder := next((folder for folder in folders if (folder / FOLDER).is_dir()), None):
        runtime.import_tensorflow("exporting")
        from code2seq_tf.training.run import export_best

        version = export_best(run_folder, given.out)
    else:
        source = exports.locate(given.model)
        runtime.import_tensorflow("exporting")
        from code2seq_tf.training.export import export_again

        defaults = {
            exports.BUNDLED: exports.MODELS / "java",
            exports.BUNDLED_DOC: exports.MODELS / "doc",
        }
        version = export_again(source, given.out or defaults.get(source.parent, source.parent))
        if exports.uses_ranker(given.model) and (own := ranker.read(source)):
            ranker.write(version, own)
    output.figures({"model": str(version)}, given.json)
