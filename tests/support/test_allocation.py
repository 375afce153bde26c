"""How the commands' threads get their memory. Training is slower if either property is lost."""

import json
import os
import platform
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="settings of glibc's")

PROGRAM = """
import ctypes, json, resource
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from code2seq_tf.support import runtime

runtime.start_tensorflow()
import tensorflow as tf

def resident():
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()

def kept_of_a_freed_tensor():
    tf.ones([2])
    before = resident()
    tf.ones([50_000_000], tf.float32)
    return (resident() - before) / 200_000_000

with ThreadPoolExecutor() as pool:
    print(json.dumps(pool.submit(kept_of_a_freed_tensor).result()))
ctypes.CDLL(None).malloc_stats()
"""


@pytest.fixture(scope="module")
def report():
    """The program's output, with none of the variables that would win over the commands' choice."""
    overriding = ("TF_CPU_", "MALLOC_", "GLIBC_TUNABLES", "LD_PRELOAD")
    variables = {k: v for k, v in os.environ.items() if not k.startswith(overriding)}
    variables["CUDA_VISIBLE_DEVICES"] = "-1"
    return subprocess.run(
        [sys.executable, "-c", PROGRAM], env=variables, capture_output=True, text=True, check=True
    )


def test_a_large_tensor_that_a_thread_frees_is_kept_for_the_next(report):
    assert json.loads(report.stdout) > 0.9


def test_threads_do_not_wait_for_one_arena(report):
    assert "Arena 1:" in report.stderr
