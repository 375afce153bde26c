import contextlib
import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import tensorflow as tf
from corpora import COMMAND, TINY_FLAGS

from code2seq_tf.inference import exports
from code2seq_tf.training.checkpoints import Store
from code2seq_tf.training.cluster import Cluster


@pytest.mark.slow
def test_two_devices_give_the_update_of_one():
    script = Path(__file__).with_name("two_devices.py")
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    result = subprocess.run(
        [sys.executable, script], env=environment, capture_output=True, text=True, timeout=600
    )
    assert result.stdout.strip() == "same", result.stderr


@contextlib.contextmanager
def two_workers(*flags):
    with (
        socket.create_server(("127.0.0.1", 0)) as first,
        socket.create_server(("127.0.0.1", 0)) as second,
    ):
        addresses = [f"127.0.0.1:{listener.getsockname()[1]}" for listener in (first, second)]
    with contextlib.ExitStack() as stack:
        processes = []
        for index in range(2):
            place = {"cluster": {"worker": addresses}, "task": {"type": "worker", "index": index}}
            process = subprocess.Popen(
                [
                    *COMMAND,
                    "train",
                    *flags,
                    *TINY_FLAGS,
                    "--validate_every=3",
                    "--patience=999",
                    "--json",
                ],
                env={**os.environ, "TF_CONFIG": json.dumps(place)},
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
            )
            processes.append(stack.enter_context(process))
            stack.callback(process.kill)
        yield processes


@pytest.mark.slow
def test_two_workers_train_one_model_and_resume(dataset, tmp_path):
    flags = ("--data", dataset, "--out", tmp_path)
    with two_workers(*flags, "--max_steps=9999") as (chief, other):
        assert any("Step 9," in line for line in chief.stderr)  # Step 3 is stored by then.
        other.kill()
        assert "lost a worker" in chief.communicate(timeout=300)[1]
    step = Store(tmp_path).latest().progress.step
    with two_workers(*flags, f"--max_steps={step + 4}") as workers:
        outputs = [worker.communicate(timeout=300) for worker in workers]
    assert all(f"at step {step}." in log for _, log in outputs), outputs
    assert [json.loads(out)["model"] for out, _ in outputs] == [str(tmp_path / "1"), None]
    assert Store(tmp_path).latest().progress.step == step + 4
    assert exports.versions(tmp_path) == [1]


def test_the_workers_agree_through_one_graph():
    """A graph that was traced for each call made a second machine slow a run down."""
    cluster = Cluster(tf.distribute.MirroredStrategy(["CPU:0"]), "", workers=2)
    assert [cluster.highest(1.5), cluster.highest(True, -3)] == [[1.5], [1, -3]]
    assert cluster._gather.experimental_get_tracing_count() == 1


def test_a_bad_tf_config_is_named(cli, dataset, tmp_path, monkeypatch):
    monkeypatch.setenv("TF_CONFIG", '{"cluster": {"worker": ["a", "b"]}}')
    result = cli("train", "--data", dataset, "--out", tmp_path)
    assert (result.code, "TF_CONFIG" in result.err) == (2, True)
