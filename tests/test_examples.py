"""The examples in the README and in the docstrings of public names are true."""

import doctest
import inspect
import re
import shlex
import textwrap
from pathlib import Path

import pytest

import code2seq_tf
from code2seq_tf import research

ROOT = Path(__file__).parents[1]
BOX = """class Box {
    int getSize() { return size; }
    int getLength() { return length; }
    void close() throws IOException { closed = true; stream.close(); }
}
"""
PUBLIC = [
    *(getattr(module, name) for module in (code2seq_tf, research) for name in module.__all__),
    *(value for name, value in vars(code2seq_tf.Index).items() if not name.startswith("_")),
    *(value for name, value in vars(code2seq_tf.Model).items() if not name.startswith("_")),
]
FUNCTIONS = [value for value in PUBLIC if inspect.isfunction(value)]
CASES = [
    pytest.param(one, id=one.__qualname__, marks=[pytest.mark.slow] * (one is code2seq_tf.train))
    for one in [*FUNCTIONS, code2seq_tf.Model, code2seq_tf.Document, code2seq_tf.Index]
]


@pytest.mark.parametrize("public", CASES)
def test_a_public_name_has_an_example_that_is_true(public, projects, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("projects").symlink_to(projects)
    Path("Box.java").write_text(BOX)
    names = {"code2seq_tf": code2seq_tf, "research": research, "model": code2seq_tf.load()}
    test = doctest.DocTestParser().get_doctest(public.__doc__, names, public.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted and not failed


def test_the_readme_shows_a_real_method_and_what_predict_prints_for_it(cli, monkeypatch):
    monkeypatch.chdir(ROOT)
    readme = Path("README.md").read_text(encoding="utf-8")
    body = re.search(r"```java\n(.*?)```", readme, re.DOTALL)[1]
    command, shown = re.search(r"\$ code2seq (.*?)\n(.*?)```", readme, re.DOTALL).groups()
    file = Path(command.split()[-1])
    assert textwrap.indent(body, "    ") in file.read_text(encoding="utf-8")
    assert shown.replace("...\n", "") in cli(*shlex.split(command)).out
