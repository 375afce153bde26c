"""The tests mirror the packages, and share code only through helper modules."""

import ast
from pathlib import Path

import pytest

import code2seq_tf

TESTS = Path(__file__).parent


def imported_tests(source):
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            names += [getattr(node, "module", None) or "", *(alias.name for alias in node.names)]
    parts = [part for name in names for part in name.split(".")]
    modules = {file.stem for file in TESTS.rglob("test_*.py")} | {"conftest"}
    return modules.intersection(parts)


@pytest.mark.parametrize(
    "source",
    [
        "import test_java",
        "from conftest import Result",
        "from . import test_java",
        "def f():\n  from tests.extraction.test_java import method",
    ],
)
def test_an_import_of_a_test_is_noticed(source):
    assert imported_tests(source)


def test_no_module_imports_a_test():
    found = {file: imported_tests(file.read_bytes()) for file in TESTS.rglob("*.py")}
    assert {file: names for file, names in found.items() if names} == {}


def test_each_folder_of_tests_is_named_after_a_package():
    package = Path(code2seq_tf.__file__).parent
    folders = {file.parent.relative_to(TESTS) for file in TESTS.rglob("test_*.py")}
    assert [folder for folder in folders if not (package / folder / "__init__.py").exists()] == []
