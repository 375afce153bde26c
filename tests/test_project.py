"""The layout's rules, and the public surface."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import code2seq_tf
from code2seq_tf import cli

PACKAGE = Path(code2seq_tf.__file__).parent
LAYERS = [
    "errors",
    "support config",
    "extraction",
    "corpus",
    "inputs",
    "modeling",
    "inference",
    "evaluation",
    "training",
    "index",
    "review",
    "editor pages",
    "api",
    "research experiments",
    "cli __init__ __main__",
]


def imports(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_go_one_way():
    level = {name: number for number, names in enumerate(LAYERS) for name in names.split()}
    level["__version__"] = 0
    for file in PACKAGE.rglob("*.py"):
        package = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        own = level[package]
        may_use_tensorflow = package in ("inputs", "modeling", "training", "research")
        may_use_tensorflow |= file.name == "saved_model.py"
        for name in imports(file):
            top, *rest = name.split(".")
            assert top != "code2seq_tf" or level[rest[0]] <= own, f"{file} imports {name}"
            assert top != "tensorflow" or may_use_tensorflow, file
            assert top != "tensorflow_addons" or file.name == "tfa_search.py", file


def test_importing_and_extracting_load_no_tensorflow_and_change_nothing(tmp_path):
    (tmp_path / "A.java").write_text("class A { void f() {} }")
    program = """
import logging, os, sys, warnings
before = dict(os.environ), list(logging.root.handlers), sys.getrecursionlimit()
from code2seq_tf import *
preprocess("A.java", "out")  # with no guard for __main__
load()
assert before == (dict(os.environ), logging.root.handlers, sys.getrecursionlimit())
assert "tensorflow" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True, cwd=tmp_path)


@pytest.mark.parametrize("command", cli.COMMANDS)
def test_every_command_has_help(cli, command):
    result = cli(command, "--help")
    assert (result.code, "--json" in result.out) == (0, True)


def test_the_public_names_are_in_the_docs():
    page = (Path(__file__).parents[1] / "docs/api.md").read_text(encoding="utf-8")
    assert all(f"`{name}" in page and getattr(code2seq_tf, name) for name in code2seq_tf.__all__)


def test_the_bundled_model_names_the_example(cli):
    rows = cli("predict", Path(__file__).parents[1] / "examples/Library.java", "--json").rows
    assert rows[0]["predictions"][0]["text"] == "getTitle"
