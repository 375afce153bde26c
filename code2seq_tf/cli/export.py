import argparse
from pathlib import Path

from code2seq_tf import config
from code2seq_tf.cli import flags, output
from code2seq_tf.config import Corpus
from code2seq_tf.corpus import cache
from code2seq_tf.errors import UsageError
from code2seq_tf.evaluation import compatibility
from code2seq_tf.inference import exports
from code2seq_tf.project.naming import ranker
from code2seq_tf.support import runtime
from code2seq_tf.tools.review.judge import learning, stored
from code2seq_tf.training.checkpoints import FOLDER


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags.add(parser, "model", "a run's folder, or an export to write again (default: the bundled)")
    flags.add(
        parser, "out", "the folder for the version (default: the model's)", type=Path, metavar="DIR"
    )
    flags.add(parser, "data", "learn the judge for `review` from this data's validation split")
    description = f"how many examples the judge learns from (default: {learning.EXAMPLES})"
    flags.add(parser, "judge_examples", description, type=int, metavar="N")


def run(given: argparse.Namespace) -> None:
    runtime.configure()
    if given.judge_examples is not None:
        if given.data is None:
            raise UsageError("--judge_examples needs --data")
        config.check_range("judge_examples", given.judge_examples, learning.LEAST_EXAMPLES, 10**6)
    folders = [Path(given.model), exports.MODELS / given.model] if given.model else []
    if run_folder := next((folder for folder in folders if (folder / FOLDER).is_dir()), None):
        runtime.import_tensorflow("exporting")
        from code2seq_tf.training.run import export_best

        version = export_best(run_folder, given.out)
        source = _with_same_weights(version, run_folder)
    else:
        source = exports.locate(given.model)
        runtime.import_tensorflow("exporting")
        from code2seq_tf.training.export import export_again

        homes = {
            exports.BUNDLED: exports.MODELS / "java",
            exports.BUNDLED_DOC: exports.MODELS / "doc",
        }
        version = export_again(source, given.out or homes.get(source.parent, source.parent))
        if own := ranker.read(source):
            ranker.write(version, own)
    learning.give_judge(version, None, fallback=source)
    if given.data is not None:
        blueprint = exports.read(version)[0]
        corpus = Corpus(language=blueprint.languages[0] if len(blueprint.languages) == 1 else None)
        dataset = cache.prepare(given.data, blueprint.extraction, corpus, cache.Access())
        compatibility.check_for_scoring(blueprint, dataset)
        learning.give_judge(version, dataset, given.judge_examples or learning.EXAMPLES)
    output.figures({"model": str(version)}, given.json)


def _with_same_weights(version: Path, run_folder: Path) -> Path | None:
    """An earlier export of the same checkpoint, whose judge is this one's too."""
    notes = exports.read(version)[1]["training"]
    for number in reversed(exports.versions(run_folder)):
        other = run_folder / str(number)
        if (other / stored.FILE).exists() and exports.read(other)[1].get("training") == notes:
            return other
    return None
