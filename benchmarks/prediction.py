"""Decoding speed, one method's latency, start-up times and, with --soak, eight threads at once.

python benchmarks/prediction.py [--model M] [--backend B] --data java-debian [--soak 60]
python benchmarks/prediction.py --start_up    only that; it fails if `predict` is over its limits
"""

import argparse
import itertools
import os
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from common import code2seq, dataset_for, megabytes, report

import code2seq_tf
from code2seq_tf.inference import windows
from code2seq_tf.support import runtime

EXAMPLE = Path(__file__).parents[1] / "examples/Library.java"
MAX_SHARE_OF_IMPORT = 0.25
MAX_MEGABYTES = 150


def seconds(function, *arguments, **options):
    started = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - started


def cost(command):
    """A command's wall seconds, CPU seconds and peak megabytes, on Linux."""
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024e-6


def start_up(model):
    """Returns whether `predict` is within its limits."""
    commands = {
        "help": code2seq("--help"),
        "paths": code2seq("paths", EXAMPLE),
        "import_tensorflow": [sys.executable, "-c", "import tensorflow"],
        "predict": code2seq("predict", "--model", model, EXAMPLE),
    }
    rounds = [[cost(command) for command in commands.values()] for _ in range(3)]
    costs = dict(zip(commands, np.median(rounds, axis=0).tolist(), strict=True))
    for name, (wall, cpu, peak) in costs.items():
        report(command=name, seconds=wall, cpu_seconds=cpu, megabytes=peak)
    share = costs["predict"][0] / costs["import_tensorflow"][0]
    is_within = share <= MAX_SHARE_OF_IMPORT and costs["predict"][2] < MAX_MEGABYTES
    report(predict_share_of_import=share, within_limits=is_within)
    return is_within


def soak(model, lines, duration):
    import tensorflow as tf

    serve = model.backend.functions.signatures["serving_default"]

    def answer(line):
        return serve(tf.constant([line]))["sequences"].numpy().tolist()

    def work(start):
        turns = itertools.takewhile(lambda _: time.perf_counter() < end, itertools.count(start))
        return [answer(lines[n % len(lines)]) == expected[n % len(lines)] for n in turns]

    expected, memory = list(map(answer, lines)), []
    end = time.perf_counter() + duration
    with ThreadPoolExecutor(8) as pool:
        results = pool.map(work, range(0, 80, 10))
        for _ in range(6):
            time.sleep(duration / 6)
            memory.append(round(megabytes(os.getpid())))
    matches = list(itertools.chain(*results))
    report(calls=len(matches), wrong=matches.count(False), megabytes=memory)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="bundled")
    parser.add_argument("--data", default="java-debian")
    parser.add_argument("--soak", type=float, metavar="SECONDS")
    parser.add_argument("--backend", choices=("numpy", "tensorflow"))
    parser.add_argument("--start_up", action="store_true")
    flags = parser.parse_args()
    if flags.start_up:
        sys.exit(0 if start_up(flags.model) else 1)
    model = code2seq_tf.load(flags.model, backend="tensorflow" if flags.soak else flags.backend)
    if model.blueprint.languages == ["java"] and not flags.soak:
        start_up(flags.model)
    runtime.configure()
    examples = list(itertools.islice(dataset_for(model, flags.data).examples("validation"), 2560))
    lines = [model.blueprint.line(example) for example in examples[:200]]
    if flags.soak:
        return soak(model, lines, flags.soak)

    def decode(width):
        def search(_, batch):
            return model.backend.search(batch, width)

        return list(windows.in_batches(examples, model.blueprint.line, search, 256 // width))

    decode(1)  # the first pass also grows the heap
    latency = statistics.median(seconds(model.backend.search, [line], 5) for line in lines)
    return report(
        latency_ms=1000 * latency,
        beam_1_methods_per_second=len(examples) / seconds(decode, 1),
        beam_5_methods_per_second=len(examples) / seconds(decode, 5),
    )


if __name__ == "__main__":
    main()
