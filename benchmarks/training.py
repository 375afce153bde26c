"""Training speed and memory, the input pipeline alone, and the plain padded encoder as a baseline.

python benchmarks/training.py --data java-debian --preset paper [--profile]
"""

import argparse
import re
import resource
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from unittest import mock

from common import report

from code2seq_tf.support import runtime

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--data", default="java-debian")
parser.add_argument("--preset", default="default")
parser.add_argument("--precision", default="float32")
parser.add_argument("--seconds", type=float, default=20)
parser.add_argument("--profile", action="store_true")
parser.add_argument("--no_baseline", action="store_true")
flags = parser.parse_args()
SIDE_SECONDS = min(flags.seconds / 3, 10)  # for each figure other than the step's rate
if flags.preset == "default":
    runtime.run_ops_side_by_side()
runtime.start_tensorflow()
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import plain
import tensorflow as tf

from code2seq_tf.corpus import cache
from code2seq_tf.inputs import pipeline
from code2seq_tf.inputs.features import Featurizer
from code2seq_tf.inputs.order import Share
from code2seq_tf.modeling import optimizers
from code2seq_tf.modeling.layers import SeededDropout
from code2seq_tf.modeling.model import Code2Seq
from code2seq_tf.training import planning as plans


def calls_per_second(function, seconds):
    function()
    started, calls = time.perf_counter(), 0
    while time.perf_counter() - started < seconds:
        function()
        calls += 1
    return calls / (time.perf_counter() - started)


def best_matmul_rate():
    """Flops of large products on all cores, however TensorFlow's threads are set."""
    squares = [tf.random.normal([2048, 2048]) for _ in range(2)]
    multiply = tf.function(lambda squares: [square @ square for square in squares])
    return calls_per_second(lambda: multiply(squares), 2) * len(squares) * 2 * 2048**3


def step_flops(model, batch):
    """Three times the forward pass's matrix products, as each has two more in its gradient."""
    total, matmul = 0, tf.matmul

    def counting(left, right, **options):
        nonlocal total
        product = matmul(left, right, **options)
        total += 2 * product.shape.num_elements() * left.shape[-1]
        return product

    with mock.patch.object(tf, "matmul", counting):
        model(batch)
    return 3 * total


def profile(step):
    """The percentage of op time in each kind of op, the input pipeline's included."""
    from tensorflow.tsl.profiler.protobuf import xplane_pb2

    with tempfile.TemporaryDirectory() as folder:
        with tf.profiler.experimental.Profile(folder):
            calls_per_second(step, 5)
        space = xplane_pb2.XSpace.FromString(next(Path(folder).rglob("*.xplane.pb")).read_bytes())
    times = Counter()
    for plane in space.planes:
        for event in (event for line in plane.lines for event in line.events):
            if op := re.fullmatch(
                r"[^:]+:(?!Iterator)(\w+)", plane.event_metadata[event.metadata_id].name
            ):
                times[op[1]] += event.duration_ps
    return {op: round(100 * spent / times.total()) for op, spent in times.most_common(12)}


def plain_step(plan, model, featurizer):
    """The same decoder and optimizer, behind an encoder that pads and shares nothing."""

    def featurize(rows):
        sample = featurizer.view.from_records(rows, plan.recipe, tf.constant([0, 0], tf.int64))
        text = tf.io.FixedLenFeature([], tf.string)
        targets = tf.io.parse_example(rows, {"target": text})["target"]
        return featurizer.batch(sample, targets), plain.padded_ids(
            sample, featurizer, plan.blueprint
        )

    stream = iter(pipeline.records(plan.dataset, Share()).batch(plan.batch_size).map(featurize))

    @tf.function
    def step():
        batch, ids = next(stream)
        with tf.GradientTape() as tape:
            z = plain.context_vectors(model.encoder, *ids)
            memory = model.encoder(batch.inputs)._replace(vectors=(z,))  # its own z is pruned
            losses = model.decoder.losses(
                memory, batch.targets, SeededDropout(batch.inputs.seed, "plain")
            )
            loss = tf.reduce_sum(losses) / plan.batch_size
        model.optimizer.minimize(loss, model.trainable_variables, tape=tape)

    return step


def main():
    plan = plans.make(
        flags.data, None, flags.preset, None, cache.Access(), {"precision": flags.precision}
    )
    featurizer, model = Featurizer(plan.blueprint), Code2Seq(plan.blueprint, plan.recipe)
    model.compile(optimizers.build(plan.recipe, model.trainable_variables))
    size = plan.batch_size
    stream = iter(pipeline.batches(plan.dataset, featurizer, plan.recipe, size, Share()))
    step = tf.function(lambda: model.train_step(next(stream)))
    step()
    steps = calls_per_second(step, flags.seconds)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    flops = step_flops(model, next(stream)[0])
    matmul_rate = best_matmul_rate()
    draw = tf.function(lambda: tf.size(next(stream)[0].targets.wanted))
    report(
        examples_per_second=steps * size,
        peak_megabytes=peak,
        pipeline_examples_per_second=calls_per_second(draw, SIDE_SECONDS) * size,
        megaflops_per_example=flops / size / 1e6,
        matmul_gigaflops=matmul_rate / 1e9,
        percent_of_matmul_rate=100 * steps * flops / matmul_rate,
    )
    if flags.profile:
        report(**profile(step))
    if not flags.no_baseline:
        baseline = calls_per_second(plain_step(plan, model, featurizer), SIDE_SECONDS)
        report(plain_encoder_examples_per_second=baseline * size)


if __name__ == "__main__":
    main()
