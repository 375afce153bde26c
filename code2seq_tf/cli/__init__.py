"""The `code2seq` command. Each module here has `add_flags` and `run` for one subcommand."""

import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence

from absl.flags import argparse_flags

from code2seq_tf import __version__
from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.support.progress import log

COMMANDS = {
    "predict": "suggest names or sentences for methods",
    "train": "prepare data, fit a model, score it and export it",
    "evaluate": "score a model on a split or a source folder",
    "review": "find methods whose name does not fit their body",
    "explain": "show the paths behind each predicted word",
    "demo": "serve an editor with that view, on localhost",
    "embed": "write a vector for each method",
    "similar": "list the methods nearest to one",
    "preprocess": "write a dataset",
    "inspect": "describe a dataset",
    "paths": "print each method's path contexts as a .c2s line",
    "score": "score any system's output against references",
    "export": "write a run's best checkpoint as a new model version",
}


class _Format(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = "" if record.levelno <= logging.INFO else f"{record.levelname.lower()}: "
        return prefix + record.getMessage()


def _parser(chosen: str | None) -> argparse_flags.ArgumentParser:
    parser = argparse_flags.ArgumentParser(
        prog="code2seq",
        description="Names, doc sentences and captions for code, from paths in its syntax tree.",
        inherited_absl_flags=None,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"code2seq-tf {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, description=summary, inherited_absl_flags=None, allow_abbrev=False
        )
        if name == chosen:  # the others are not even imported
            module = importlib.import_module(f"{__name__}.{name}")
            module.add_flags(command)
            command.add_argument("--json", action="store_true", help="print results as JSON")
            command.add_argument("--quiet", action="store_true", help="print no progress")
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Exits with 0 on success, 1 on a failure, 2 on a wrong call and 130 when interrupted."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    flags = _parser(next(iter(arguments), None)).parse_args(arguments)
    handler = logging.StreamHandler()
    handler.setFormatter(_Format())
    log.handlers, log.propagate = [handler], False
    log.setLevel(logging.WARNING if flags.quiet else logging.INFO)
    try:
        code = flags.run(flags) or 0
        sys.stdout.flush()
        return int(code)
    except Code2SeqError as error:
        log.error("%s", error)
        return 2 if isinstance(error, UsageError) else 1
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        log.error("%s", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 1
    except KeyboardInterrupt:
        return 130
