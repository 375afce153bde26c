"""What an encoder's class says of itself, which is all that flags and plans need to know.

Importing such a class imports TensorFlow, and `--help` and planning must do without that. So a
built-in encoder's declaration is read from its source, where it must stand as plain literals.
"""

import ast
import dataclasses
import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from code2seq_tf import config
from code2seq_tf.modeling.encoders import BUILT_IN


@dataclass(frozen=True)
class Declaration:
    """The attributes of an `Encoder` that have the same names."""

    key: str
    view: str
    Settings: Any
    default_preset: dict[str, Any] = field(default_factory=dict)
    paper_preset: dict[str, Any] = field(default_factory=dict)
    fixed_settings: dict[str, Any] = field(default_factory=dict)


_NAMES = [attribute.name for attribute in dataclasses.fields(Declaration)]


def of_class(encoder: type) -> Declaration:
    return Declaration(**{name: getattr(encoder, name) for name in _NAMES})


@functools.cache
def of_built_in(key: str) -> Declaration:
    *module, class_name = BUILT_IN[key].split(".")
    file = Path(__file__).parents[1].joinpath(*module).with_suffix(".py")
    body = _class_body(ast.parse(file.read_bytes()).body, class_name)
    stated = {
        name: ast.literal_eval(node.value)
        for node in body
        if isinstance(node, ast.Assign) and (name := ast.unparse(node.targets[0])) in _NAMES
    }
    settings = dict(_settings(_class_body(body, "Settings")))
    return Declaration(key, Settings=config.group_of(settings), **stated)


def _settings(body: list[ast.stmt]) -> Iterator[tuple[str, tuple[Any, str]]]:
    """Each field's name, with its default and the docstring below it, which is its help."""
    for node, after in itertools.pairwise([*body, ast.Pass()]):
        if isinstance(node, ast.AnnAssign):
            assert node.value, "a built-in encoder's setting needs a default"
            description = ast.literal_eval(after.value) if isinstance(after, ast.Expr) else ""
            yield ast.unparse(node.target), (ast.literal_eval(node.value), description)


def _class_body(nodes: list[ast.stmt], name: str) -> list[ast.stmt]:
    classes = (node for node in nodes if isinstance(node, ast.ClassDef) and node.name == name)
    return next((node.body for node in classes), [])


def own_flags() -> dict[str, dict[str, "dataclasses.Field[Any]"]]:
    """Each setting of a built-in encoder's own, and its field in each encoder that has it."""
    flags: dict[str, dict[str, dataclasses.Field[Any]]] = {}
    for key in BUILT_IN:
        for setting in dataclasses.fields(of_built_in(key).Settings):
            flags.setdefault(setting.name, {})[key] = setting
    return flags
