import argparse
from pathlib import Path

from code2seq_tf.cli import flags, output
from code2seq_tf.errors import UsageError
from code2seq_tf.inference import exports, weights
from code2seq_tf.support import runtime
from code2seq_tf.training.checkpoints import FOLDER

# The containers serve the first of these by default.
_OF_BUNDLED = {
    exports.BUNDLED.resolve(): exports.MODELS / "code2seq",
    exports.BUNDLED_DOC.resolve(): exports.MODELS / "doc",
}


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags.add(parser, "model", "a run's folder, or an export to write again (default: the bundled)")
    description = "the folder for the version (default: the model's; models/code2seq for bundled)"
    flags.add(parser, "out", description, type=Path, metavar="DIR")


def _holds_own_model(folder: Path) -> bool:
    if (folder / FOLDER).exists():
        return True
    if not exports.versions(folder) and not (folder / "saved_model.pb").exists():
        return False
    newest = weights.digest(exports.locate(folder))
    return all(weights.digest(row.version) != newest for row in exports.BUNDLED_MODELS.values())


def _default_out(source: Path) -> Path:
    folder = _OF_BUNDLED.get(source.resolve().parent)
    if folder and _holds_own_model(folder):
        raise UsageError(
            f"{folder}: holds your own model, and a new version would be used in its place. "
            f"Give another --out, or --out {folder} if you mean that"
        )
    return folder or source.parent


def run(given: argparse.Namespace) -> None:
    runtime.configure()
    folders = [Path(given.model), exports.MODELS / given.model] if given.model else []
    if run_folder := next((folder for folder in folders if (folder / FOLDER).is_dir()), None):
        runtime.import_tensorflow("exporting")
        from code2seq_tf.training.run import export_best

        version = export_best(run_folder, given.out)
    else:
        source = exports.locate(given.model)
        out = given.out or _default_out(source)
        runtime.import_tensorflow("exporting")
        from code2seq_tf.training.export import export_again

        version = export_again(source, out, exports.uses_ranker(given.model))
    output.figures({"model": str(version)}, given.json)
