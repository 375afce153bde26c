"""One process of `gpu.py`: a whole run and its step alone, the input alone, or the first losses."""

import argparse
import contextlib
import dataclasses
import json
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from common import report

from code2seq_tf.support import runtime

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("job", choices=("run", "input", "losses"))
parser.add_argument("--data", required=True)
parser.add_argument("--preset", default="default")
parser.add_argument("--settings", type=json.loads, default={})
parser.add_argument("--seconds", type=float, default=10)
parser.add_argument("--cores", type=int)
parser.add_argument("--profile", action="store_true")
flags = parser.parse_args()
STARTED = time.perf_counter()
if flags.cores:
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: flags.cores])
runtime.start_tensorflow()

import tensorflow as tf

from code2seq_tf.corpus import cache
from code2seq_tf.inputs import pipeline
from code2seq_tf.inputs.features import Featurizer
from code2seq_tf.inputs.ids import stream
from code2seq_tf.inputs.ids.shard_cache import ShardCache
from code2seq_tf.inputs.order import Share
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.training import cluster as clusters
from code2seq_tf.training import fitting, steps
from code2seq_tf.training import planning as plans
from code2seq_tf.training.checkpoints import Progress, Store

BATCH, FIRST_STEPS = 512, 12
MOST_SHARDS = 48  # as many as java-debian has
HAS_GPU = bool(tf.config.get_visible_devices("GPU"))


def with_shards(plan, count):
    shards = plan.dataset.shards | {"training": plan.dataset.shards["training"][:count]}
    return dataclasses.replace(plan, dataset=dataclasses.replace(plan.dataset, shards=shards))


def make_plan(folder, cluster):
    """The paper's preset gets its full vocabularies, by made-up words if the data has too few."""
    settings = {"batch_size": BATCH, "max_steps": 10**7, "patience": 10**6} | flags.settings
    plan = plans.make(flags.data, folder, flags.preset, None, cache.Access(), settings)
    words, recipe = plan.blueprint.vocabularies, plan.recipe

    def filled(known, size):
        return known + [f"word{number}" for number in range(len(known), (size or 0) + 2)]

    words = dataclasses.replace(
        words,
        source=filled(words.source, recipe.source_vocabulary),
        target=filled(words.target, recipe.target_vocabulary),
    )
    smaller = with_shards(plan, MOST_SHARDS)
    share = smaller.steps_per_epoch / plan.steps_per_epoch
    plan = dataclasses.replace(
        smaller,
        blueprint=dataclasses.replace(plan.blueprint, vocabularies=words),
        validate_every=round(plan.validate_every * share),
    )
    return steps.settled(plan, cluster)


def wait_for_turn(**figures):
    report(**figures)
    sys.stdin.readline()


@contextlib.contextmanager
def busy_percent(figures):
    """Adds the share of the time in which the card ran a kernel, if `nvidia-smi` tells."""
    if not HAS_GPU or not shutil.which("nvidia-smi"):
        yield
        return
    query = ["--query-gpu=utilization.gpu", "--format=csv,noheader,nounits", "--loop-ms=100"]
    with subprocess.Popen(["nvidia-smi", *query], stdout=subprocess.PIPE, text=True) as watcher:
        yield
        watcher.terminate()
        figures["percent_busy"] = statistics.fmean(map(int, watcher.stdout.read().split() or [0]))


class Watcher(keras.callbacks.Callback):
    """Notes the first losses. After an epoch it times whole stretches between validations."""

    def __init__(self, plan, progress):
        super().__init__()
        self.plan, self.progress = plan, progress
        self.losses, self.figures, self.start = [], {}, None
        self.watching = contextlib.ExitStack()

    def on_train_batch_begin(self, batch, logs=None):
        if self.progress.step < FIRST_STEPS:
            self.model.steps_in_call = 1

    def on_train_batch_end(self, batch, logs=None):
        plan, progress, now = self.plan, self.progress, time.perf_counter()
        if progress.step == 1:
            self.first_step_at = now
        if progress.step <= FIRST_STEPS:
            self.losses.append(round(float(logs["loss"]), 2))
        if progress.step == FIRST_STEPS and flags.job == "losses":
            report(losses=self.losses)
            os._exit(0)  # A run that stops would first write a checkpoint.
        if progress.step % plan.validate_every or progress.step < plan.steps_per_epoch:
            return
        if self.start is None:
            wait_for_turn(
                compiled=plan.recipe.compile,
                precision=plan.recipe.precision,
                weights=self.model.count_params(),
                seconds_to_first_step=self.first_step_at - STARTED,
                seconds_of_first_epoch=now - self.first_step_at,
                losses=self.losses,
            )
            self.watching.enter_context(busy_percent(self.figures))
            self.start = time.perf_counter(), dataclasses.replace(progress)
        elif (seconds := now - self.start[0]) >= flags.seconds:
            self.watching.close()
            before, self.model.stop_training = self.start[1], True
            validating = progress.validation_seconds - before.validation_seconds
            self.figures["whole_run"] = (progress.step - before.step) * plan.batch_size / seconds
            self.figures["percent_validating"] = 100 * validating / seconds


def per_second(function, seconds):
    """`function` returns how many examples it took."""
    function()
    started, count = time.perf_counter(), 0
    while time.perf_counter() - started < seconds:
        count += function()
    return count / (time.perf_counter() - started)


def batches(plan, shards, compiled):
    if compiled:
        return stream.batches(plan.dataset, shards, plan.blueprint, plan.recipe, BATCH, Share())
    return pipeline.batches(plan.dataset, Featurizer(plan.blueprint), plan.recipe, BATCH, Share())


def slowest_kernels(call, steps_in_call):
    """Microseconds in a step, for all kernels and then for the slowest."""
    from tensorflow.tsl.profiler.protobuf import xplane_pb2

    with tempfile.TemporaryDirectory() as folder:
        with tf.profiler.experimental.Profile(folder):
            call()
        space = xplane_pb2.XSpace.FromString(next(Path(folder).rglob("*.xplane.pb")).read_bytes())
    times, count = Counter(), 0
    for plane in space.planes:
        for line in plane.lines if "GPU" in plane.name else ():
            for event in line.events if line.name.startswith("Stream") else ():
                name = plane.event_metadata[event.metadata_id].name[:60]
                times[name] += event.duration_ps / 1e6 / steps_in_call
                count += 1 / steps_in_call
    slowest = {name: round(spent) for name, spent in times.most_common(40)}
    return {"kernels": round(count), "microseconds": round(times.total()), "slowest": slowest}


def time_run(plan, cluster, folder):
    progress = Progress()
    watcher = Watcher(plan, progress)
    compilations = fitting.fit(plan, cluster, Store(folder), progress, None, [watcher])
    figures = watcher.figures | {"compilations": compilations}
    figures["host_megabytes"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    if HAS_GPU:
        figures["gpu_megabytes"] = tf.config.experimental.get_memory_info("GPU:0")["peak"] / 1e6
    report(**figures)

    model, small = watcher.model, with_shards(plan, 1)
    with ShardCache(small.dataset, small.blueprint, folder) as shards:
        few = batches(small, shards, plan.recipe.compile).take(8).cache().repeat()
        if HAS_GPU and plan.recipe.compile:
            few = few.apply(tf.data.experimental.prefetch_to_device("/GPU:0", 4))
        iterator, figures = iter(few), {}
        model.steps_in_call = 32 if HAS_GPU else 1

        def call():
            model.train_function(iterator)["loss"].numpy()
            return model.steps_in_call * BATCH

        call()
        with busy_percent(figures):
            figures["step_alone"] = per_second(call, flags.seconds / 5)
        report(**figures)
        if flags.profile:
            report(**slowest_kernels(call, model.steps_in_call))


def time_input(plan, folder):
    """Examples a second from each step's input. The compiled one's is after its first epoch."""
    plan, figures = with_shards(plan, 4), {}
    with ShardCache(plan.dataset, plan.blueprint, folder) as shards:
        list(shards.each(plan.dataset.shards["training"]))
        streams = {name: batches(plan, shards, name == "ids") for name in ("ids", "strings")}
        wait_for_turn()
        for name, found in streams.items():
            sizes = iter(found.map(lambda _: BATCH).batch(8 if name == "strings" else 32))
            for _ in range(3):  # This empties the buffers, which fill while the first one is made.
                next(sizes)
            figures[name] = per_second(lambda sizes=sizes: int(sum(next(sizes).numpy())), 1.5)
            del sizes
    report(**figures)


def main():
    cluster = clusters.connect()
    with tempfile.TemporaryDirectory() as folder:
        plan = make_plan(Path(folder), cluster)
        if flags.job == "input":
            time_input(plan, Path(folder))
        else:
            time_run(plan, cluster, Path(folder))


if __name__ == "__main__":
    main()
