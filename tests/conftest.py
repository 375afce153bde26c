import json
import logging
import os
import sys
from pathlib import Path
from typing import NamedTuple

import locket
import pytest
from browsing import browser  # noqa: F401
from corpora import TRAINED_FLAGS, write_projects
from hypothesis import settings
from indexing import project  # noqa: F401

from code2seq_tf.cli import main
from code2seq_tf.inference import exports
from code2seq_tf.inference.backends.numpy.backend import NumpyBackend
from code2seq_tf.inference.backends.saved_model import SavedModelBackend
from code2seq_tf.support import allocation, runtime
from code2seq_tf.support.progress import log

runtime.configure()
runtime.run_ops_side_by_side()
allocation.collect_garbage_rarely()
settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--model_seed", type=int, default=0, help="the seed of the shared model")


def pytest_runtest_setup(item):
    """Optimising a tiny graph takes longer than running it, so only the journeys have that done."""
    if tf := sys.modules.get("tensorflow"):
        is_journey = bool(item.get_closest_marker("journey"))
        tf.config.optimizer.set_experimental_options({"disable_meta_optimizer": not is_journey})
        tf.debugging.disable_traceback_filtering()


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


@pytest.fixture
def eagerly():
    """Runs graphs op by op, which for a few calls is quicker than tracing. It cannot export."""
    import tensorflow as tf

    tf.config.run_functions_eagerly(True)
    yield
    tf.config.run_functions_eagerly(False)


@pytest.fixture
def no_graph(monkeypatch):
    """Exports have their weights and description but no graph, and NumPy answers for them."""

    def save(module, folder, *_):
        Path(folder).mkdir(exist_ok=True)
        Path(folder, "saved_model.pb").touch()

    def load(version):
        return NumpyBackend.load(version, exports.read(version)[0])

    monkeypatch.setattr("tensorflow.saved_model.save", save)
    monkeypatch.setattr(SavedModelBackend, "load", load)


@pytest.fixture(scope="session")
def made_once(tmp_path_factory, worker_id, cache):
    """Gives the folder `name`, which `make` fills for the first process that asks for it."""
    own = tmp_path_factory.getbasetemp()
    shared = (own if worker_id == "master" else own.parent) / "shared"
    shared.mkdir(exist_ok=True)

    def folder(name, make):
        with locket.lock_file(shared / f"{name}.lock"):
            if not (shared / f"{name}.done").exists():
                make(shared / name)
                (shared / f"{name}.done").touch()
        return shared / name

    return folder


@pytest.fixture(scope="session")
def projects(made_once):
    return made_once("projects", write_projects)


@pytest.fixture(scope="session")
def dataset(made_once, projects):
    def preprocess(out):
        assert main(["preprocess", str(projects), "--out", str(out), "--quiet"]) == 0

    return made_once("dataset", preprocess)


@pytest.fixture(scope="session")
def trained_flags(pytestconfig):
    return [*TRAINED_FLAGS, f"--seed={pytestconfig.getoption('model_seed')}"]


@pytest.fixture(scope="session")
def trained(made_once, dataset, trained_flags):
    """The folder of a small model that has learnt the generated projects. Change only copies."""

    def train(out):
        flags = ["--data", str(dataset), "--out", str(out), *trained_flags]
        assert main(["train", *flags, "--quiet"]) == 0

    return made_once("tiny", train)
