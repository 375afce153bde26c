"""Whether a second model knows something that the first does not.

python benchmarks/pairing.py DATASET --model FIRST --model SECOND [--model THIRD ...]

The first model is paired with each of the others. A pair takes, of the names that either of them
suggests, the one with the highest product of their two probabilities. Pair the first with another
seed of itself too, as any two models gain a little.
"""

import argparse
import itertools
from pathlib import Path

import numpy as np
from common import report

import code2seq_tf
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.evaluation import scoring
from code2seq_tf.evaluation.comparison import Comparison, ScoredModel
from code2seq_tf.support import runtime

FLOOR = 1e-6  # for a word that one of the two cannot write


def suggested(model, examples):
    """The model's names for each example."""
    weighings = model.weigh_each((example, []) for example in examples)
    return [[tuple(words) for words, _ in one.beams if words] for one in weighings]


def chosen_by(models, examples, names):
    """For each example, the outcome of the name that these models together find likeliest."""
    questions = [(example, own) for example, own in zip(examples, names, strict=True)]
    answers = zip(*(model.weigh_each(questions) for model in models), strict=True)
    for (example, own), weighings in zip(questions, answers, strict=True):
        scores = {
            name: sum(np.log(np.maximum(one.chances[name], FLOOR)).sum() for one in weighings)
            for name in own
        }
        yield scoring.outcome_of(example, list(max(scores, key=scores.get, default=())), 0.0, False)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dataset", type=Path, help="a folder with the views of all the models")
    parser.add_argument("--model", action="append", required=True)
    parser.add_argument("--split", default="validation")
    parser.add_argument("--examples", type=int, default=3000)
    flags = parser.parse_args()
    runtime.configure()
    dataset = Dataset.open(flags.dataset)
    examples = list(itertools.islice(dataset.examples(flags.split), flags.examples))
    first, *others = map(code2seq_tf.load, flags.model)
    own = suggested(first, examples)
    scored = [ScoredModel("alone", [list(chosen_by([first], examples, own))], {})]
    for name, other in zip(flags.model[1:], others, strict=True):
        both = zip(own, suggested(other, examples), strict=True)
        names = [list(dict.fromkeys(ours + theirs)) for ours, theirs in both]
        scored.append(ScoredModel(name, [list(chosen_by([first, other], examples, names))], {}))
    for one, scores in zip(scored, Comparison(scored, False).scores(), strict=True):
        report(beside=one.name, **{key: scores[key] for key in ("f1", "difference", "interval")})


if __name__ == "__main__":
    main()
