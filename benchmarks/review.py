"""Swaps 5% of the names between methods of one file, and counts what `review` finds.

python benchmarks/review.py --split validation --tune    chooses the thresholds
python benchmarks/review.py --split test                 measures the default ones
"""

import argparse
import collections
import itertools
import random
import re

from common import report

import code2seq_tf
from code2seq_tf.corpus import named
from code2seq_tf.extraction import reading
from code2seq_tf.support import runtime
from code2seq_tf.tools import review

SWAPPED_SHARE = 0.05
# A declaration, or a call without a receiver or on `this`.
OWN_CALL = re.compile(r"(?:(?<![.\w$])|(?<=\bthis\.))[\w$]+(?=\s*\()")
TUNED_PRECISION = 87  # a margin over the 80% that new projects should get


def swapped_documents(model, archives, generator, swapped):
    """Each file with some pairs of its methods renamed to each other, in their calls too.

    The source itself is changed, so a model that reads a method's siblings sees their new names.
    """
    owed = 0.0
    for file, own in itertools.groupby(reading.reported(model.read(paths=archives)), file_of):
        group, renamed = list(own), {}
        owed += SWAPPED_SHARE * len(group)
        uses = collections.Counter(method.name for method in group)
        single = [method for method in group if uses[method.name] == 1]
        generator.shuffle(single)
        for first, second in zip(single[::2], single[1::2], strict=False):
            if owed >= 2:
                owed -= 2
                renamed |= {first.name: second.name, second.name: first.name}
                swapped.update((file, method.name_range.line) for method in (first, second))
        yield code2seq_tf.Document(with_names(group[0].source.text, renamed), file)


def file_of(method):
    return method.file


def with_names(text, renamed):
    return OWN_CALL.sub(lambda match: renamed.get(match[0], match[0]), text)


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
    documents = swapped_documents(model, archives, random.Random(0), swapped)
    methods = reading.reported(itertools.chain.from_iterable(map(model.read, documents)))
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
