import argparse
import shlex
from pathlib import Path
from typing import NoReturn

from code2seq_tf import config
from code2seq_tf.cli import flags, output, train
from code2seq_tf.config import PRESETS, Architecture, Corpus, Extraction, Recipe
from code2seq_tf.corpus import cache
from code2seq_tf.errors import UsageError
from code2seq_tf.experiments import making
from code2seq_tf.experiments.catalogue import TABLES, Row
from code2seq_tf.experiments.job import Job
from code2seq_tf.inference import exports
from code2seq_tf.support import runtime

_GROUPS = (Recipe, Architecture, Extraction, Corpus)
_NOT_OF_A_ROW = ("data", "out", "restart", "seed", *flags.ACCESS)


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("table", choices=TABLES, help="`custom` has only the rows of --row")
    flags.add(parser, "data", "a dataset, a source or a corpus's name", required=True)
    flags.add(
        parser, "out", "of the runs and tables (default: models/<name>-tables)", metavar="DIR"
    )
    flags.add(
        parser, "seeds", "runs for each row, from --seed on", type=int, default=1, metavar="N"
    )
    flags.add(parser, "split", "what to score on", choices=("validation", "test"), default="test")
    flags.add_sample(parser)
    description = "a row of your own, with flags of `train`; may be given several times"
    flags.add(parser, "row", description, action="append", metavar="'NAME: FLAGS'")
    flags.add(parser, "init_from", "add the row `fine-tuned`, from this model", metavar="MODEL")
    which = parser.add_mutually_exclusive_group()
    flags.add(which, "rows", "run only these; the table has all that are finished", metavar="A,B")
    flags.add(which, "rebuild", "run nothing, and write the table again", action="store_true")
    flags.add(parser, "restart", "discard the stored runs of these rows", action="store_true")
    flags.add(parser, "report", "also write the page of `compare`", type=Path, metavar="FILE.html")
    flags.add(parser, "preset", "other defaults for the flags", choices=PRESETS)
    flags.add_settings(parser, "recipe of all rows", Recipe)
    flags.add_settings(parser, "network of all rows", Architecture)
    flags.add_settings(parser, "extraction", Extraction)
    flags.add_settings(parser, "corpus", Corpus)
    flags.add_access(parser)


class _RowParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(message)


def _row(text: str) -> Row:
    name, _, arguments = text.partition(":")
    parser = _RowParser(add_help=False, allow_abbrev=False)
    train.add_flags(parser)
    parser.set_defaults(preset=None, restart=None, skip_missing=None)
    try:
        given = vars(parser.parse_args(["--data=", *shlex.split(arguments)]))
    except ValueError as error:
        raise UsageError(f"--row {name}: {error}") from error
    settings = {flag: value for flag, value in given.items() if value not in (None, "")}
    if refused := [flag for flag in _NOT_OF_A_ROW if flag in settings]:
        raise UsageError(f"--row {name}: --{refused[0]} is for the whole table")
    return Row(name.strip(), name.strip(), settings)


def _job(given: argparse.Namespace) -> Job:
    settings = flags.settings(given, *_GROUPS)
    access = cache.Access(**{name: settings.pop(name) for name in flags.ACCESS if name in settings})
    config.check(settings, *_GROUPS)
    own_rows = list(map(_row, given.row or ()))
    if given.init_from:
        own_rows.append(Row("fine-tuned", "code2seq, fine-tuned", {"init_from": given.init_from}))
    only = None if given.rows is None else tuple(map(str.strip, given.rows.split(",")))
    return Job(
        name=given.table,
        data=given.data,
        out=Path(given.out or exports.MODELS / f"{cache.short_name(given.data)}-tables"),
        settings=settings | ({"preset": given.preset} if given.preset else {}),
        access=access,
        own_rows=tuple(own_rows),
        only=() if given.rebuild else only,
        seed_count=given.seeds,
        split=given.split,
        test_examples=given.test_examples,
        restart=given.restart,
    )


def run(given: argparse.Namespace) -> int:
    if given.report and given.table == "statistics":
        raise UsageError("--report compares models, and the statistics have none")
    job = _job(given)
    runtime.configure()
    if given.preset in (None, "default"):
        runtime.run_ops_side_by_side()
    written = making.make(job, given.report)
    if given.json:
        output.figures(written.result, as_json=True)
    else:
        print(written.markdown.partition("\n\n")[2], end="")  # less the comment on its first line
    return int(written.has_failed)
