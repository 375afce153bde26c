"""Learns the ranker of names from the project, on the validation projects of the Debian corpora.

python benchmarks/ranker.py --folds 3       scores on projects that each fold's ranker never saw
python benchmarks/ranker.py --out VERSION   learns from all of them, and stores it with that model
"""

import argparse
import dataclasses
import os
import random
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import dataset_for, report

import code2seq_tf
from code2seq_tf.corpus import cache, named
from code2seq_tf.evaluation import metrics, projects, scoring
from code2seq_tf.inference.ranking import Ranked
from code2seq_tf.project.naming import ranker
from code2seq_tf.project.naming.ranker import Perceptron

HIDDEN, STEPS, BATCH, RATE, DECAY = 48, 3_000, 512, 0.006, 0.3
F1_WEIGHT = 4  # of the expected F1 in the loss, beside the cross-entropy of the true name
SMALL_SHARE = 0.25  # of the methods are ranked once more, with only a few files for a project


class Case(NamedTuple):
    project: str
    language: str
    is_small: bool
    rows: list[dict[str, float]]
    tallies: list[metrics.Tally]  # for each name; the model's own best is first


class Recorder:
    """It stands in for `ScoredProjects`, and notes the evidence in place of weighing it."""

    def __init__(self, found, is_small, cases):
        self.projects, self.is_small, self.cases = (
            projects.ScoredProjects(found, None),
            is_small,
            cases,
        )

    def reranker_for(self, example):
        reranker = self.projects.reranker_for(example)

        def ranked(names, probabilities):
            tallies = [metrics.tally(example.target, name.split("|")) for name in names]
            rows, project = reranker.evidence.rows(names, probabilities), example.file.split("!")[0]
            self.cases.append(Case(project, example.language, self.is_small, rows, tallies))
            return [Ranked([], 0)]

        if reranker:
            reranker.ranked = ranked
        return reranker


def small_projects(found, generator):
    """Runs of 2 to 30 files from one folder, as a small project or a file's neighbours are."""
    folders = defaultdict(list)
    for files in found:
        for name, file in files.items():
            folders[os.path.dirname(name)].append((name, file))
    for files in folders.values():
        while files:
            size = generator.choice([2, 3, 5, 10, 30])
            yield dict(files[:size])
            files = files[size:]


def cases_of(model, data):
    dataset, generator, cases = dataset_for(model, data), random.Random(0), []
    found = projects.read(cache.sources_of(data, cache.Access()), dataset, "validation")
    for is_small, files in ((False, found), (True, list(small_projects(found, generator)))):
        share = SMALL_SHARE if is_small else 1
        examples = (one for one in dataset.examples("validation") if generator.random() < share)
        recorder = Recorder(files, is_small, cases)
        scoring.outcomes(model.backend, model.blueprint, examples, projects=recorder, threads=1)
    return cases


@dataclasses.dataclass
class Table:
    """Cases as arrays [cases, names, ...], padded to the most names."""

    inputs: list[str]
    rows: np.ndarray
    is_real: np.ndarray
    is_exact: np.ndarray
    f1: np.ndarray

    @classmethod
    def of(cls, cases):
        inputs = sorted({key for case in cases for row in case.rows for key in row})
        shape = len(cases), max(len(case.rows) for case in cases)
        rows = np.zeros((*shape, len(inputs)), np.float32)
        is_real, is_exact, f1 = np.zeros(shape, bool), np.zeros(shape, bool), np.zeros(shape, "f4")
        for number, case in enumerate(cases):
            at = number, slice(len(case.rows))
            rows[at], is_real[at] = ranker.table(case.rows, inputs), True
            is_exact[at] = [one.exact for one in case.tallies]
            f1[at] = [metrics.summarize([one], False)["f1"] / 100 for one in case.tallies]
        return cls(inputs, rows, is_real, is_exact, f1)

    def part(self, chosen):
        arrays = self.rows, self.is_real, self.is_exact, self.f1
        return Table(self.inputs, *(array[chosen] for array in arrays))


def learn(table, weights):
    """The F1 in the loss makes the scores too sure, so a second pass fits only their scale."""
    import tensorflow as tf

    from code2seq_tf.modeling.keras2 import keras

    generator, real = np.random.default_rng(0), table.rows[table.is_real]
    mean, scale = real.mean(0), np.maximum(real.std(0), 0.1)
    first = tf.Variable(
        generator.normal(0, len(mean) ** -0.5, (len(mean), HIDDEN)), dtype="float32"
    )
    second = tf.Variable(generator.normal(0, HIDDEN**-0.5, HIDDEN), dtype="float32")
    bias, offset, sharpness = tf.Variable(tf.zeros(HIDDEN)), tf.Variable(0.0), tf.Variable(1.0)

    def fit(variables, steps, decay, f1_weight):
        rate = keras.optimizers.schedules.PolynomialDecay(RATE, steps, 0)
        optimizer = keras.optimizers.AdamW(rate, decay, jit_compile=False)

        @tf.function(autograph=False)
        def step(rows, is_real, is_exact, f1):
            with tf.GradientTape() as tape:
                hidden = tf.nn.relu(tf.tensordot((rows - mean) / scale, first, 1) + bias)
                scores = sharpness * tf.reduce_sum(hidden * second, -1) + offset
                scores = tf.where(is_real, scores, -1e4)
                true = tf.reduce_logsumexp(tf.where(is_exact, scores, -1e4), 1)
                true = tf.where(tf.reduce_any(is_exact, 1), true, 0)
                surprise = tf.reduce_logsumexp(tf.pad(scores, [[0, 0], [0, 1]]), 1) - true
                expected = tf.reduce_sum(tf.nn.softmax(scores) * f1, 1)
                loss = tf.reduce_mean(surprise - f1_weight * expected)
            optimizer.apply_gradients(zip(tape.gradient(loss, variables), variables, strict=True))

        for drawn in generator.choice(len(weights), (steps, BATCH), p=weights / weights.sum()):
            part = table.part(drawn)
            step(part.rows, part.is_real, part.is_exact, part.f1)

    fit([first, bias, second, offset], STEPS, DECAY, F1_WEIGHT)
    fit([sharpness, offset], STEPS // 6, 0, 0)
    parts = first, bias, second * sharpness, offset
    return ranker.Ranker(table.inputs, Perceptron(mean, scale, *map(np.array, parts)))


def cross_validate(cases, table, weights, folds):
    numbers = {name: n for n, name in enumerate(dict.fromkeys(case.project for case in cases))}
    fold_of = np.array([numbers[case.project] % folds for case in cases])
    rankers = [learn(table.part(fold_of != n), weights[fold_of != n]) for n in range(folds)]
    groups, by_tenth = defaultdict(list), defaultdict(list)
    for case, fold in zip(cases, fold_of, strict=True):
        probabilities = rankers[fold].probabilities(case.rows)
        chosen = case.tallies[np.argmax(probabilities)]
        groups["small projects" if case.is_small else case.language].append(
            (case.tallies[0], chosen)
        )
        by_tenth[int(10 * max(probabilities))].append(chosen.exact)
    for name, pairs in groups.items():
        before, after = (metrics.summarize(own, False) for own in zip(*pairs, strict=True))
        scores = {key: [round(one[key], 1) for one in (before, after)] for key in _SCORES}
        report(group=name, methods=len(pairs), **scores)
    report(exact_by_tenth_of_probability=[round(np.mean(by_tenth[n]), 2) for n in range(10)])


_SCORES = ("f1", "exact_match")


def weights_of(cases):
    """A large project counts for more than a small one, but not in proportion."""
    sizes = defaultdict(int)
    for case in cases:
        sizes[case.project] += 1
    return np.array([sizes[case.project] ** -0.5 for case in cases])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="bundled")
    parser.add_argument("--data", nargs="+", default=list(named.DEBIAN_SETS))
    parser.add_argument("--folds", type=int)
    parser.add_argument("--out", type=Path)
    flags = parser.parse_args()
    model = code2seq_tf.load(flags.model)
    cases = [case for data in flags.data for case in cases_of(model, data)]
    table, weights = Table.of(cases), weights_of(cases)
    if flags.folds:
        cross_validate(cases, table, weights, flags.folds)
    if flags.out:
        ranker.write(flags.out, learn(table, weights))


if __name__ == "__main__":
    main()
