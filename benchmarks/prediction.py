"""Decoding speed, one method's latency, start-up times and, with --soak, eight threads at once.

python benchmarks/prediction.py [--model M] --data java-debian [--soak 60]
"""

import argparse
import itertools
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
from common import code2seq, dataset_for, report

import code2seq_tf
from code2seq_tf.evaluation import scoring
from code2seq_tf.support import runtime

EXAMPLE = Path(__file__).parents[1] / "examples/Library.java"


def seconds(function, *arguments, **options):
    started = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - started


def start_up(model):
    commands = {
        "help": code2seq("--help"),
        "paths": code2seq("paths", EXAMPLE),
        "import_tensorflow": [sys.executable, "-c", "import tensorflow"],
        "predict": code2seq("predict", "--model", model, EXAMPLE),
    }
    rounds = [
        [seconds(subprocess.run, c, capture_output=True, check=True) for c in commands.values()]
        for _ in range(3)
    ]
    medians = map(statistics.median, zip(*rounds, strict=True))
    report(**{f"{name}_seconds": median for name, median in zip(commands, medians, strict=True)})


def soak(model, lines, duration):
    import tensorflow as tf

    serve = model._local._functions.signatures["serving_default"]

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
            memory.append(round(psutil.Process().memory_info().rss / 1e6))
    matches = list(itertools.chain(*results))
    report(calls=len(matches), wrong=matches.count(False), megabytes=memory)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="bundled")
    parser.add_argument("--data", default="java-debian")
    parser.add_argument("--soak", type=float, metavar="SECONDS")
    flags = parser.parse_args()
    model = code2seq_tf.load(flags.model)
    if model._blueprint.languages == ["java"] and not flags.soak:
        start_up(flags.model)
    runtime.configure()
    examples = list(itertools.islice(dataset_for(model, flags.data).examples("validation"), 2560))
    lines = [example.contexts.line() for example in examples[:200]]
    if flags.soak:
        return soak(model, lines, flags.soak)
    scoring.outcomes(model.backend, model.blueprint, examples)  # the first pass also grows the heap
    return report(
        latency_ms=1000
        * statistics.median(seconds(model._local.search, [line], 5) for line in lines),
        **{
            f"beam_{width}_methods_per_second": len(examples)
            / seconds(scoring.outcomes, model.backend, model.blueprint, examples, width)
            for width in (1, 5)
        },
    )


if __name__ == "__main__":
    main()
