"""Flags that several commands have. `--a_b` and `--a-b` are the same flag."""

import argparse
import dataclasses
from typing import Any

from code2seq_tf import config
from code2seq_tf.modeling.encoders.declarations import BUILT_IN

ACCESS = ("jobs", "scheduler", "mirror", "skip_missing")


def _spellings(name: str) -> list[str]:
    return list(dict.fromkeys([f"--{name}", f"--{name.replace('_', '-')}"]))


def add(parser: Any, name: str, description: str, **options: Any) -> None:
    """Adds a flag. `--help` shows only its spelling with underscores."""
    first, *others = _spellings(name)
    action = parser.add_argument(first, *others, help=description, **options)
    action.option_strings = [first]


def add_settings(parser: argparse.ArgumentParser, title: str, group: Any) -> None:
    """A flag for each field of a config class. One that is not given is left out of the result."""
    section = parser.add_argument_group(title)
    for field in dataclasses.fields(group):
        description = field.metadata["help"]
        if field.default is not None:
            description += f" (default: {field.default})"
        add_setting(section, field, description)


def add_setting(section: Any, field: "dataclasses.Field[Any]", description: str) -> None:
    kind, name = config.value_type(field), field.name
    if kind is bool:
        _add_switch(section, name, description)
    else:
        choices = field.metadata.get("choices")
        metavar = None if choices else {int: "N", float: "X", str: "NAME"}[kind]
        add(section, name, description, type=kind, choices=choices, metavar=metavar)


def _add_switch(parser: Any, name: str, description: str) -> None:
    add(parser, name, f"{description}; or --no{name}", action="store_true", default=None)
    spellings = [*_spellings(f"no{name}"), *_spellings(f"no_{name}")]
    parser.add_argument(
        *spellings, dest=name, action="store_false", default=None, help=argparse.SUPPRESS
    )


def add_project(parser: argparse.ArgumentParser) -> None:
    description = "take names from the project's other files too (default: bundled does)"
    _add_switch(parser, "project", description)


def add_jobs(parser: Any) -> None:
    description = "the most worker processes (default: as many as the cores and the memory allow)"
    add(parser, "jobs", description, type=int, metavar="N")


def add_access(parser: argparse.ArgumentParser) -> None:
    section = parser.add_argument_group("fetching and extracting")
    add_jobs(section)
    add(section, "scheduler", "extract on the Dask cluster at this address", metavar="ADDRESS")
    add(section, "mirror", "where to download a named corpus from", metavar="URL")
    add(section, "skip_missing", "go on if the mirror has lost an archive", action="store_true")


def settings(flags: argparse.Namespace, *groups: Any) -> dict[str, Any]:
    """The flags of these config classes, and of `add_access`, that were given."""
    names = config.names(*groups).union(ACCESS)
    return {
        name: value for name, value in vars(flags).items() if name in names and value is not None
    }


def add_encoder(parser: argparse.ArgumentParser, description: str) -> None:
    add(parser, "encoder", description, choices=BUILT_IN)


def add_model(parser: argparse.ArgumentParser) -> None:
    description = "a name under models/, a folder, bundled-doc or bundled-1 (default: bundled)"
    add(parser, "model", description)


def add_target(parser: argparse.ArgumentParser) -> None:
    description = "suggest names or doc sentences (default: what the model writes)"
    add(parser, "target", description, choices=("name", "doc"))


def add_sample(parser: argparse.ArgumentParser) -> None:
    description = "score only this many examples, a random sample (default: all)"
    add(parser, "test_examples", description, type=int, metavar="N")


def add_backend(parser: argparse.ArgumentParser) -> None:
    description = "what runs the model (default: numpy, if it can); tensorflow trusts its graph"
    add(parser, "backend", description, choices=("numpy", "tensorflow"))


def add_inputs(parser: argparse.ArgumentParser, is_path_needed: bool = True) -> None:
    """The model, and the code that it is to read."""
    count = "+" if is_path_needed else "*"
    description = "a file, folder or archive, or -"
    parser.add_argument("paths", nargs=count, metavar="PATH", help=description)
    add_model(parser)
    add_backend(parser)
    add(parser, "language", "such as java or python (default: by file extension)")
