"""The layout's rules, and the public surface."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import code2seq_tf
from code2seq_tf import cli
from code2seq_tf.extraction import languages
from code2seq_tf.tools.review import rules

PACKAGE = Path(code2seq_tf.__file__).parent
LAYERS = [
    "errors constants",
    "support config",
    "extraction",
    "migrations",
    "corpus",
    "inputs",
    "modeling",
    "inference",
    "project",
    "evaluation",
    "training",
    "api",
    "research experiments",
    "tools",
    "cli __init__ __main__",
]
TOOLS = ["search", "review", "editor pages", "serving"]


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


def test_imports_among_the_tools_go_one_way():
    level = {name: number for number, names in enumerate(TOOLS) for name in names.split()}
    for tool, own in level.items():
        for file in (PACKAGE / "tools" / tool).rglob("*.py"):
            used = [name for name in imports(file) if name.startswith("code2seq_tf.tools.")]
            assert [name for name in used if level[name.split(".")[2]] > own] == [], file


# These spell a language's name for another reason than to choose by it.
NOT_BRANCHES = {
    ("cli/export.py", "java"),  # the folder that the image serves
    ("corpus/splits.py", "java"),  # the folder in `src/main/java`
    ("corpus/pairs.py", "csharp"),  # all of CodeNN's rows are in it
    ("extraction/notebooks.py", "python"),  # the only kernel whose notebooks are read
    *(("migrations.py", name) for name in ("java", "csharp", "python")),  # the first three
}


def test_only_a_languages_own_module_knows_it_by_name():
    known = [languages.load(name) for name in languages.LANGUAGES]
    names = {name for one in known for name in (one.name, *one.aliases)}
    modules = tuple(f"{languages.__name__}.{one.name}" for one in known)
    found = set()
    for file in PACKAGE.rglob("*.py"):
        place = file.relative_to(PACKAGE).as_posix()
        if not place.startswith("extraction/languages/"):
            nodes = ast.walk(ast.parse(file.read_text(encoding="utf-8")))
            spelt = names & {node.value for node in nodes if isinstance(node, ast.Constant)}
            imported = {name for name in imports(file) if name.startswith(modules)}
            found |= {(place, name) for name in spelt | imported}
    assert found <= NOT_BRANCHES


def test_help_and_planning_load_no_tensorflow(tmp_path):
    (tmp_path / "A.java").write_text("class A { int f() { return 1; } }")
    program = """
import contextlib, sys
from code2seq_tf import cli, preprocess
from code2seq_tf.corpus.cache import Access
from code2seq_tf.modeling.encoders.declarations import BUILT_IN
from code2seq_tf.training import planning
with contextlib.suppress(SystemExit):
    cli.main(["train", "--help"])
preprocess("A.java", "data", views="paths,tokens,tree", jobs=1)
for name in BUILT_IN:
    planning.make("data", None, "paper", None, Access(), {"encoder": name})
planning.make("data", None, "default", "bundled", Access(), {})
assert "tensorflow" not in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert b"bilstm, transformer: layers" in done.stdout


def test_each_rule_is_one_file_and_is_in_the_table_and_the_manual():
    files = {file.stem for file in Path(rules.__file__).parent.glob("*.py")} - {"__init__", "base"}
    assert files == {rule.replace("-", "_") for rule in rules.RULES}
    page = (Path(__file__).parents[1] / "docs/review.md").read_text(encoding="utf-8")
    assert all(f"| `{rule}` |" in page for rule in rules.RULES)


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
