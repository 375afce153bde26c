"""The `code2seq` command. Each module here has `add_flags` and `run` for one subcommand."""

import argparse
import contextlib
import errno
import importlib
import io
import logging
import os
import re
import sys
from collections.abc import Iterator, Sequence

from absl.flags import argparse_flags

from code2seq_tf import __version__
from code2seq_tf.cli import flag_files
from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.support import encodings
from code2seq_tf.support.progress import log

_PIPELINE = {
    "train": "prepare data, fit a model, score it and export it",
    "predict": "suggest names or sentences for methods",
    "evaluate": "score a model on a split or a source folder",
    "compare": "score models on the same examples, and test their differences",
    "table": "train and score the rows of a table of the paper, or your own",
    "preprocess": "write a dataset",
    "inspect": "describe a dataset",
    "paths": "print each method's path contexts as a .c2s line",
    "score": "score any system's output against references",
    "export": "write a run's best checkpoint as a new model version",
    "import_model": "turn a checkpoint of the original code2seq into a model",
}
_TOOLS = {
    "review": "find method names that are misspelt or misleading",
    "lsp": "serve findings and suggestions to an editor",
    "search": "list the methods that fit an English phrase",
    "duplicates": "find groups of methods that do the same thing",
    "similar": "list the methods nearest to one",
    "embed": "write a vector for each method",
    "index": "make or refresh the index of a project",
    "explain": "show the paths behind each predicted word",
    "demo": "serve a page that explains the code you type, on localhost",
    "serve": "answer HTTP requests with names, sentences, vectors, findings",
}
COMMANDS = _PIPELINE | _TOOLS
# A project's stored config may name a rule that `review` no longer has.
_DELETED_RULE = re.compile(r"--(?:en|dis)able=(name-does-not-fit|set-only-reads|stale-copy)")


class _Format(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = "" if record.levelno <= logging.INFO else f"{record.levelname.lower()}: "
        return prefix + record.getMessage()


class _ClosedOutput(io.TextIOBase):
    """Stands for a standard output that was closed. A command fails only if it has to print."""

    def write(self, text: str) -> int:
        raise OSError(errno.EBADF, "it is closed", "standard output")


def _add_common_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print results as JSON")
    parser.add_argument("--quiet", action="store_true", help="print no progress")
    with contextlib.suppress(argparse.ArgumentError):  # it may be one of the command's settings
        parser.add_argument("--encoding", metavar="NAME", help="of files that are not UTF-8")
    # `flag_files` takes these two out before the parser sees them.
    parser.add_argument("--config", metavar="FILE.toml", help="read flags from a TOML file")
    parser.add_argument("--flagfile", metavar="FILE", help="read flags from a file, one a line")


def _command_list() -> str:
    lines = []
    for title, commands in (("the model", _PIPELINE), ("tools", _TOOLS)):
        lines += [f"{title}:", *(f"  {name:14}{text}" for name, text in commands.items()), ""]
    return "\n".join(lines)


def _without_deleted_rules(expanded: list[str], typed: list[str]) -> Iterator[str]:
    """Passes over those that came from a file. One that was typed is refused by its command."""
    for argument in expanded:
        if argument not in typed and (deleted := _DELETED_RULE.fullmatch(argument)):
            log.warning("the rule %s no longer exists; take it out of your config", deleted[1])
        else:
            yield argument


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse_flags.ArgumentParser(
        prog="code2seq",
        description="Names, doc sentences and captions for code, from paths in its syntax tree.",
        epilog=_command_list(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        inherited_absl_flags=None,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"code2seq-tf {__version__}")
    commands = parser.add_subparsers(
        dest="command", required=True, metavar="COMMAND", help="one of those below"
    )
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name, description=summary, inherited_absl_flags=None, allow_abbrev=False
        )
        if arguments[:1] == [name]:  # the others are not even imported
            module = importlib.import_module(f"{__name__}.{name}")
            module.add_flags(command)
            _add_common_flags(command)
            command.set_defaults(run=module.run)
            expanded = flag_files.Expander(command, name, COMMANDS).expand(arguments[1:])
            arguments = [name, *_without_deleted_rules(expanded, arguments)]
    return parser.parse_args(arguments)


def _prepare_streams() -> None:
    # A closed stream's number would go to the next file that is opened, and stray output with it.
    for number in range(3):
        try:
            os.fstat(number)
        except OSError:
            os.open(os.devnull, os.O_RDWR)
    if sys.stderr is None:
        sys.stderr = open(os.devnull, "w", encoding="utf-8")  # noqa: SIM115
    if sys.stdout is None:
        sys.stdout = _ClosedOutput()
    elif isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")


def _end_output() -> None:
    """Writes what the streams still hold, or drops it, so that Python's exit cannot fail."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _run(flags: argparse.Namespace) -> int:
    if flags.encoding is not None:
        encodings.checked(flags.encoding)
    try:
        return int(flags.run(flags) or 0)
    except ImportError as error:
        if "tensorflow" not in f"{error.name} {error}".lower():
            raise
        raise Code2SeqError(
            f"`code2seq {flags.command}` needs TensorFlow, which cannot be imported ({error}); "
            "install code2seq-tf with its dependencies"
        ) from error


def main(argv: Sequence[str] | None = None) -> int:
    """Exits with 0 on success, 1 on a failure, 2 on a wrong call and 130 when interrupted."""
    # NumPy's products here are small, and its idle threads would spin on cores that others need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _prepare_streams()
    handler = logging.StreamHandler()
    handler.setFormatter(_Format())
    log.handlers, log.propagate = [handler], False
    code = 0
    try:
        flags = _parse(list(sys.argv[1:] if argv is None else argv))
        log.setLevel(logging.WARNING if flags.quiet else logging.INFO)
        code = _run(flags)
        sys.stdout.flush()
        return code
    except Code2SeqError as error:
        log.error("%s", error)
        return 2 if isinstance(error, UsageError) else 1
    except BrokenPipeError:  # as after `| head`; a check catches it, so that its verdict stands
        return code
    except OSError as error:
        log.error("%s", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 1
    except KeyboardInterrupt:
        return 130
    finally:
        _end_output()
