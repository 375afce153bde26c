"""Swaps 5% of the names between methods of one file, and counts what `review` finds.

python benchmarks/review.py --split validation --tune    chooses the thresholds
python benchmarks/review.py --split test                 measures the default ones
"""

import argparse
import dataclasses
import itertools
import random

from common import report

import code2seq_tf
from code2seq_tf.corpus import named
from code2seq_tf.extraction import subtokens
from code2seq_tf.support import runtime
from code2seq_tf.tools import review

SWAPPED_SHARE = 0.05
TUNED_PRECISION = 87  # a margin over the 80% that new projects should get


def with_swaps(methods, generator, swapped):
    """As if each pair had been renamed, with its calls to itself: the bodies' contexts stay."""
    owed = 0.0
    for _, group in itertools.groupby(methods, key=lambda found: found.example.file):
        group = list(group)
        owed += SWAPPED_SHARE * len(group)
        order = generator.sample(range(len(group)), len(group))
        for pair in zip(order[::2], order[1::2], strict=False):
            names = [group[index].example.name for index in pair]
            if owed < 2 or names[0] == names[1]:
                continue
            owed -= 2
            for index, name in zip(pair, reversed(names), strict=True):
                found = group[index]
                example = dataclasses.replace(
                    found.example, name=name, target=subtokens.split(name)
                )
                group[index] = found._replace(
                    example=example, method=dataclasses.replace(found.method, name=name)
                )
                swapped.add((example.file, example.line))
        yield from group


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model")
    parser.add_argument("--split", default="test")
    parser.add_argument("--tune", action="store_true")
    flags = parser.parse_args()
    runtime.configure()
    model, swapped, reviewed = code2seq_tf.load(flags.model), set(), []
    archives = [
        s.path for s in named.sources("java-debian", None, False, True) if s.split == flags.split
    ]

    def noted(found):
        reviewed.append(review.is_reviewed(found))
        is_swapped = (found.example.file, found.example.line) in swapped
        noted.eligible += is_swapped and reviewed[-1]
        return found

    noted.eligible = 0
    methods = with_swaps(model._read(None, archives, None), random.Random(0), swapped)
    candidates = list(review.candidates(model, map(noted, methods)))

    def measure(min_confidence, max_fit):
        findings = [c for c in candidates if review.is_reported(c, min_confidence, max_fit)]
        right = sum((finding.file, finding.line) in swapped for finding in findings)
        return {
            "min_confidence": min_confidence,
            "max_fit": f"{max_fit:g}",
            "findings": len(findings),
            "precision": 100 * right / max(len(findings), 1),
            "recall": 100 * right / len(swapped),
            "recall_of_reviewed": 100 * right / noted.eligible,
            "per_1000_untouched": 1000 * (len(findings) - right) / (len(reviewed) - len(swapped)),
        }

    report(methods=len(reviewed), reviewed=sum(reviewed), swapped=len(swapped))
    if flags.tune:
        grid = [measure(c / 10, 10 ** (-p / 4)) for c in range(3, 10) for p in range(2, 20)]
        grid.sort(key=lambda row: (min(row["precision"], TUNED_PRECISION), row["recall"]))
        for row in grid[-5:]:
            report(**row)
    else:
        report(**measure(review.MIN_CONFIDENCE, review.MAX_FIT))


if __name__ == "__main__":
    main()
