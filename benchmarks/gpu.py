"""Checks and times training on a GPU. It also runs without one, slowly.

python benchmarks/gpu.py --data java-debian [--profile] [--scaling] [--no_checks]

All the processes start and compile side by side. Then each is timed while the others wait.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import gpu_checks
from common import report

from code2seq_tf.corpus import cache, workers
from code2seq_tf.training import planning

MOST_LOSS_GAP = 0.02  # of the first losses' sums. The two steps drop out other values.


class Child:
    """A run of `gpu_timing.py`. It prints a line when it is ready, and goes on when it gets one."""

    def __init__(self, job, data, preset, *flags, environment=None):
        script = Path(__file__).with_name("gpu_timing.py")
        self.process = subprocess.Popen(
            [sys.executable, script, job, "--data", data, "--preset", preset, *map(str, flags)],
            env=os.environ | (environment or {}),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def ready(self):
        line = self.process.stdout.readline()
        if not line:
            sys.exit(f"{' '.join(map(str, self.process.args))} failed")
        return json.loads(line)

    def timed(self):
        output, _ = self.process.communicate("\n")
        if self.process.returncode:
            sys.exit(f"{output}{' '.join(map(str, self.process.args))} failed")
        return [json.loads(line) for line in output.splitlines()]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", default="java-debian")
    parser.add_argument("--presets", nargs="+", default=["paper", "default"])
    parser.add_argument("--seconds", type=float, default=10, help="of each whole run")
    parser.add_argument("--settings", default="{}", help='as JSON, such as {"compile": false}')
    parser.add_argument("--profile", action="store_true", help="also list the slowest kernels")
    parser.add_argument("--scaling", action="store_true", help="time the input on fewer cores")
    parser.add_argument("--no_checks", action="store_true")
    flags = parser.parse_args()
    # The default preset's dataset serves every preset.
    data = str(
        planning.make(flags.data, None, "default", None, cache.Access(), {}, True).dataset.path
    )
    started = time.perf_counter()

    shared = ["--seconds", flags.seconds, "--settings", flags.settings]
    shared += ["--profile"] * flags.profile
    runs = {preset: Child("run", data, preset, *shared) for preset in flags.presets}
    no_gpu = {"CUDA_VISIBLE_DEVICES": ""}
    references = {preset: Child("losses", data, preset, environment=no_gpu) for preset in runs}
    counts = [workers.cores() // share for share in (8, 4, 2, 1) if flags.scaling or share == 1]
    inputs = {
        (preset, cores): Child("input", data, preset, "--cores", cores, environment=no_gpu)
        for preset in runs
        for cores in filter(None, counts)
    }
    with tempfile.TemporaryDirectory() as folder:
        failures = [] if flags.no_checks else gpu_checks.run(Path(folder))

    for preset, run in runs.items():
        start, on_cpu = run.ready(), references[preset].ready()["losses"]
        gap = abs(sum(start["losses"]) / sum(on_cpu) - 1)
        report(preset=preset, **start, cpu_losses=on_cpu, percent_apart=100 * gap)
        if not gap < MOST_LOSS_GAP:
            failures.append(f"the first losses of {preset}")
    for child in inputs.values():
        child.ready()
    for preset, run in runs.items():
        for figures in run.timed():
            report(preset=preset, **figures)
    for (preset, cores), child in inputs.items():
        report(preset=preset, cores=cores, **child.timed()[0])
    report(failed=failures, seconds=time.perf_counter() - started)
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
