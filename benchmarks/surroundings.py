"""What each kind of surroundings gives a trained model: its F1 when that kind is hidden from it.

python benchmarks/surroundings.py --data java-debian [--model M] [--examples 6000]
"""

import argparse
import dataclasses
import itertools

from common import report

import code2seq_tf
from code2seq_tf.config import FILE_KINDS, KINDS, Corpus
from code2seq_tf.corpus import cache
from code2seq_tf.evaluation import scoring
from code2seq_tf.extraction.contexts import CLASS
from code2seq_tf.support import runtime

HIDDEN = {
    "nothing": (),
    **{kind: (kind,) for kind in (CLASS, *KINDS)},
    "all_from_siblings": ("sibling", "adapted", "adjacent", "distinct"),
    "all_from_the_file": (CLASS, *FILE_KINDS),
    "everything": (CLASS, *KINDS),
}


def without(example, kinds):
    """Taken names are dropped too, so that each row differs only in what the network reads."""
    kept = [one for one in example.surroundings if one.kind not in kinds]
    return dataclasses.replace(example, surroundings=kept, taken=[])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", default="java-debian")
    parser.add_argument("--model")
    parser.add_argument("--examples", type=int, default=6000)
    flags = parser.parse_args()
    runtime.configure()
    model = code2seq_tf.load(flags.model)
    dataset = cache.prepare(flags.data, model.blueprint.extraction, Corpus(), cache.Access())
    examples = list(itertools.islice(dataset.examples("validation"), flags.examples))
    for name, kinds in HIDDEN.items():
        shown = [without(example, kinds) for example in examples]
        results = scoring.outcomes(model.backend, model.blueprint, shown, with_traits=True)
        figures = scoring.figures(results, sentences=False)
        slices = {key: figures["slices"][key]["f1"] for key in ("chosen", "20_lines_and_more")}
        report(hidden=name, f1=figures["f1"], **slices)


if __name__ == "__main__":
    main()
