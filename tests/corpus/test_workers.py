"""Workers take the container's share of the machine, and one that is killed costs a retry."""

import os
import signal
from types import SimpleNamespace

import psutil
import pytest
from folders import write

from code2seq_tf.corpus import limits, workers

GB = 10**9
V1 = "4:memory:/docker/a\n3:cpu,cpuacct:/docker/a\n1:name=systemd:/\n"


@pytest.mark.parametrize(
    ("memberships", "files", "cores", "count"),
    [
        ("", {}, 64, 48),
        ("0::/\n", {"cpu.max": "max 100000", "memory.max": "max"}, 64, 48),
        ("0::/\n", {"cpu.max": "250000 100000"}, 3, 3),
        ("0::/job/step\n", {"job/cpu.max": "50000 100000", "job/step/cpu.max": "8 1"}, 1, 1),
        (
            "0::/job\n",
            {
                "job/memory.max": 12 * GB,
                "job/memory.current": 11 * GB,
                "job/memory.stat": f"anon {4 * GB}\nactive_file {GB}\ninactive_file {6 * GB}\n",
            },
            64,
            6,
        ),
        ("0::/\n", {"memory.high": GB, "memory.current": 2 * GB}, 64, 1),
        (V1, {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 64, 48),
        (V1, {"cpu/cpu.cfs_quota_us": 400000, "cpu/cpu.cfs_period_us": 100000}, 4, 4),
        (
            V1,
            {
                "memory/docker/a/memory.limit_in_bytes": 5 * GB,
                "memory/docker/a/memory.usage_in_bytes": 2 * GB,
                "memory/docker/a/memory.stat": f"inactive_file 0\ntotal_inactive_file {GB}\n",
            },
            64,
            3,
        ),
    ],
)
def test_the_count_follows_the_tightest_limit(
    tmp_path, monkeypatch, memberships, files, cores, count
):
    write(tmp_path, {"own": memberships} | {name: f"{text}\n" for name, text in files.items()})
    monkeypatch.setattr(limits, "MEMBERSHIPS", tmp_path / "own")
    monkeypatch.setattr(limits, "GROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=64 * GB))
    assert (workers.cores(), workers.count(None, GB), workers.count(99, GB)) == (cores, count, 99)
    with workers.pool(worker_bytes=GB) as pool:
        assert pool.width == count


def killed_once(marks):
    if not marks[0].exists():
        marks[0].touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return ["done"]


def test_a_killed_worker_costs_a_retry_even_for_one_item(tmp_path):
    with workers.pool(1) as pool:
        made = workers.map_chunks(pool, killed_once, [[tmp_path / "mark"]], 60, lambda *_: [])
        assert list(made) == [["done"]]
