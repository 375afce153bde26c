import json
import logging
import os
from typing import NamedTuple

import pytest
from browsing import browser  # noqa: F401
from corpora import TRAINED_FLAGS, write_projects
from hypothesis import settings

from code2seq_tf.cli import main
from code2seq_tf.support import runtime
from code2seq_tf.support.progress import log

runtime.configure()
settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")


class Result(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.code == 0, self.err
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def json(self):
        (row,) = self.rows
        return row


@pytest.fixture(scope="session", autouse=True)
def cache(tmp_path_factory):
    os.environ["CODE2SEQ_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def plain_log():
    yield
    log.handlers, log.propagate = [], True
    log.setLevel(logging.NOTSET)


@pytest.fixture
def cli(capsys):
    """Runs a command in this process."""

    def run(*arguments):
        capsys.readouterr()
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        return Result(code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def projects(tmp_path_factory):
    return write_projects(tmp_path_factory.mktemp("projects"))


@pytest.fixture(scope="session")
def dataset(projects, tmp_path_factory, cache):
    out = tmp_path_factory.mktemp("dataset")
    assert main(["preprocess", str(projects), "--out", str(out), "--quiet"]) == 0
    return out


@pytest.fixture(scope="session")
def trained(dataset, tmp_path_factory):
    """The folder of a small model that has learnt the generated projects."""
    out = tmp_path_factory.mktemp("models") / "tiny"
    flags = ["--data", str(dataset), "--out", str(out), *TRAINED_FLAGS]
    assert main(["train", *flags, "--quiet"]) == 0
    return out
