"""What a rented machine does to a run: odd numbers of GPUs, a broken compiler, a quota, a kill."""

import ctypes
import errno
import os
from types import SimpleNamespace

import pytest
import tensorflow as tf
from corpora import TINY_FLAGS

from code2seq_tf.corpus import cache, workers
from code2seq_tf.errors import UsageError
from code2seq_tf.inputs.ids import shard_cache
from code2seq_tf.training import cluster, fitting, planning, steps
from code2seq_tf.training.cluster import Cluster


def plan_of(dataset, preset="default", **flags):
    return planning.make(dataset, None, preset, None, cache.Access(), flags)


def with_devices(count):
    return Cluster(SimpleNamespace(num_replicas_in_sync=count), "")


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


def test_a_gpu_that_cannot_work_stops_the_run_before_the_data(cli, projects, monkeypatch):
    taken = tf.errors.ResourceExhaustedError(None, None, "{{node Fill}} OOM when allocating")
    monkeypatch.setattr(cluster, "connect", lambda: Cluster(tf.distribute.get_strategy(), "", 1))
    monkeypatch.setattr(cluster, "_product", failing(taken))
    monkeypatch.setattr(cache, "prepare", failing(AssertionError("the data was prepared")))
    result = cli("train", "--data", projects)
    assert (result.code, "GPU 0 cannot be used: OOM when allocating." in result.err) == (1, True)


def test_the_device_the_preset_and_the_budget_are_stated_before_the_data(cli, tmp_path):
    said = cli("train", "--data", tmp_path / "missing", "--preset=paper", "--max_epochs=52").err
    assert "Training on the CPU, because" in said
    assert "The preset is paper. Training stops after 52 epochs, or after 10 validations" in said


@pytest.mark.parametrize(("devices", "size"), [(1, 512), (3, 513), (5, 510), (6, 510), (7, 511)])
def test_an_automatic_batch_is_rounded_to_the_devices(dataset, devices, size):
    wanted = plan_of(dataset, "paper")
    settled = steps.settled(wanted, with_devices(devices))
    assert settled.batch_size == size
    assert settled.identity() == wanted.identity()  # so the run resumes on other devices


def test_a_batch_size_that_was_given_is_not_rounded(dataset):
    with pytest.raises(UsageError, match="--batch_size 512 must be a multiple of 3"):
        steps.settled(plan_of(dataset, batch_size=512), with_devices(3))


def test_a_driver_is_found_wherever_the_loader_finds_it(monkeypatch):
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    monkeypatch.setattr(tf.test, "is_built_with_cuda", lambda: True)
    monkeypatch.setattr(ctypes, "CDLL", lambda name: object())
    assert "CUDA libraries are missing" in cluster._why_no_gpu()
    monkeypatch.setattr(ctypes, "CDLL", failing(OSError()))
    assert "no NVIDIA driver" in cluster._why_no_gpu()


def test_a_compiler_that_fails_on_a_small_function_is_not_used(dataset, monkeypatch, caplog):
    broken = tf.errors.InternalError(None, None, "libdevice not found")
    monkeypatch.setattr(tf, "function", lambda *_, **__: failing(broken))
    devices = Cluster(tf.distribute.get_strategy(), "", gpus=1)
    recipe = steps.settled(plan_of(dataset), devices).recipe
    assert (recipe.compile, recipe.precision) == (False, "float32")
    assert "XLA cannot compile here: libdevice not found" in caplog.text


def test_a_run_goes_on_when_its_compiled_step_fails(cli, dataset, tmp_path, monkeypatch, no_graph):
    new_model = fitting.new_model
    message = """Graph execution error:

Detected at node a defined at (most recent call last):
  File "model.py", line 1, in call

ptxas exited with code 1
\t [[{{node a}}]]"""

    def with_a_broken_compiler(plan, *others):
        model = new_model(plan, *others)
        if plan.recipe.compile:
            model.fit = failing(tf.errors.InternalError(None, None, message))
        return model

    monkeypatch.setattr(fitting, "new_model", with_a_broken_compiler)
    flags = ["--compile", "--max_steps=2", "--target_words=2", "--json", *TINY_FLAGS]
    result = cli("train", "--data", dataset, "--out", tmp_path, *flags)
    assert result.json["steps"] == 2
    assert "ptxas exited with code 1. The run goes on with the ragged step" in result.err


@pytest.fixture
def ids_of(dataset, tmp_path):
    plan = plan_of(dataset)
    with shard_cache.ShardCache(plan.dataset, plan.blueprint, tmp_path) as shards:
        first = plan.dataset.shards["training"][0]
        yield lambda: len(shards.get(first).counts) / first.examples


def test_a_disk_quota_only_keeps_the_ids_from_being_kept(ids_of, monkeypatch, caplog):
    quota = OSError(errno.EDQUOT, os.strerror(errno.EDQUOT))
    monkeypatch.setattr(shard_cache, "SPARE_BYTES", 0)
    monkeypatch.setattr(shard_cache.ShardCache, "_append", failing(quota))
    assert [ids_of(), ids_of()] == [1, 1]
    assert caplog.text.count(f"cannot keep more ids ({quota.strerror})") == 1


def test_a_shard_whose_worker_is_killed_is_read_again(ids_of, monkeypatch):
    attempt, calls = workers._attempt, []

    def killed_at_first(timeout, *call):
        calls.append(call)
        return attempt(timeout, *call) if len(calls) > 1 else attempt(timeout, os._exit, (9,))

    monkeypatch.setattr(workers, "_attempt", killed_at_first)
    assert (ids_of(), len(calls)) == (1, 2)
