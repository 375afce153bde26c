"""Reads flags from `--config FILE.toml` and from absl's `--flagfile FILE`.

Both become ordinary arguments, so that one parser checks every value. absl's own reader is not
used, because it reads in the locale's encoding and takes a byte order mark for part of a flag.
"""

import argparse
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

from code2seq_tf.errors import InputError, UsageError
from code2seq_tf.support import text, toml

_TRUTHS = {"true": True, "t": True, "1": True, "false": False, "f": False, "0": False}


def _read(path: str) -> str:
    try:
        return text.decode(Path(path).read_bytes())
    except (OSError, ValueError, InputError) as error:
        raise UsageError(f"{text.printable(path)}: cannot read: {text.cause(error)}") from error


class Expander:
    """Expands the arguments of one command, whose flags `parser` has."""

    def __init__(
        self, parser: argparse.ArgumentParser, command: str, commands: Collection[str]
    ) -> None:
        self._actions = parser._option_string_actions  # argparse has no public list of its flags
        self._command, self._commands = command, commands

    def expand(self, arguments: Sequence[str]) -> list[str]:
        """A flag file's flags stand in its place. A config's come first, so that others win."""
        configured: list[str] = []
        expanded = list(self._expand(arguments, configured, ()))
        return configured + expanded

    def _expand(
        self, arguments: Sequence[str], configured: list[str], open_files: tuple[Path, ...]
    ) -> Iterator[str]:
        rest = iter(arguments)
        for argument in rest:
            flag, equals, path = argument.partition("=")
            if argument == "--":
                yield from (argument, *rest)
            elif flag not in ("--config", "--flagfile"):
                yield argument
            elif not (path := path if equals else next(rest, "")):
                raise UsageError(f"{flag} needs a file")
            elif flag == "--config":
                configured += self._config(path)
            elif (file := Path(path).absolute()) in open_files:
                raise UsageError(f"{path}: this flag file includes itself")
            else:
                yield from self._expand(self._flag_file(path), configured, (*open_files, file))

    def _flag_file(self, path: str) -> list[str]:
        """Each line has one flag, as `--name=value` or `--name value`, or else one argument."""
        arguments = []
        for number, line in enumerate(map(str.strip, _read(path).split("\n")), 1):
            if not line or line.startswith(("#", "//")):
                continue
            if line.startswith("--"):
                flag = line.partition("=")[0].split()[0]
                value = line[len(flag) :].strip().removeprefix("=").strip()
                has_value = line != flag
                arguments += self._flag(f"{path}:{number}", flag[2:], value if has_value else None)
            else:
                arguments.append(line)
        return arguments

    def _config(self, path: str) -> list[str]:
        """Keys at the top are for the command that is run, and a table is for the one it names."""
        try:
            document = toml.loads(_read(path))
        except (ValueError, RecursionError) as error:
            raise UsageError(f"{path}: not TOML: {error}") from error
        tables = {name: value for name, value in document.items() if isinstance(value, dict)}
        if unknown := [name for name in tables if name not in self._commands]:
            raise UsageError(f"{path}: the table [{unknown[0]}] is not named after a command")
        settings = {name: value for name, value in document.items() if name not in tables}
        arguments = []
        for name, value in {**settings, **tables.get(self._command, {})}.items():
            if name in ("config", "flagfile"):
                raise UsageError(f"{path}: a config cannot name another file of flags")
            for one in value if isinstance(value, list) else [value]:
                arguments += self._flag(path, name, one)
        return arguments

    def _flag(self, place: str, name: str, value: Any) -> list[str]:
        """The arguments that give a flag this value. None stands for a flag without a value."""
        flag = f"--{name}"
        if flag not in self._actions:
            raise UsageError(f"{place}: {self._command} has no flag {flag}")
        if value is None:
            return [flag]
        if self._actions[flag].nargs != 0:
            if isinstance(value, bool | dict | list):
                raise UsageError(f"{place}: {name} must be a number or a string, not {value!r}")
            return [f"{flag}={value}"]
        truth = _TRUTHS.get(str(value).lower())
        if truth is None:
            raise UsageError(f"{place}: {name} must be true or false, not {value!r}")
        if truth:
            return [flag]
        return [f"--no{name}"] if f"--no{name}" in self._actions else []
