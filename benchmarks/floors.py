"""Scores without a network: the nearest training example by TF-IDF, and the best constant caption.

python benchmarks/floors.py --data java-debian [--target doc] [--examples N]
"""

import argparse
import itertools

from common import report, tfidf

from code2seq_tf.config import Corpus, Extraction
from code2seq_tf.corpus import cache
from code2seq_tf.evaluation import metrics, scoring


def best_constant(dataset):
    """Climbs from the commonest caption, by one-word edits that raise BLEU on validation."""
    examples, counts = list(dataset.examples("validation")), dataset.counts()
    words = list(counts["targets"])[:40]

    def score(caption):
        return sum(metrics.bleu(example.references, " ".join(caption)) for example in examples)

    best = tuple(next(iter(counts["names"])).split("|"))
    while True:
        edits = itertools.product(range(len(best) + 1), (0, 1), [(), *zip(words, strict=True)])
        better = max((best[:at] + new + best[at + cut :] for at, cut, new in edits), key=score)
        if score(better) <= score(best):
            return list(best)
        best = better


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True)
    parser.add_argument("--target", default="name")
    parser.add_argument("--examples", type=int, help="score only the first N, a random sample")
    flags = parser.parse_args()
    dataset = cache.prepare(flags.data, Extraction(target=flags.target), Corpus(), cache.Access())
    sentences = dataset.extraction.target != "name"
    tests = list(itertools.islice(dataset.examples("test"), flags.examples))

    def show(predictions, **notes):
        pairs = zip(tests, predictions, strict=True)
        report(
            **notes,
            **scoring.summarize(
                [scoring.outcome_of(e, p, 1, sentences) for e, p in pairs], sentences
            ),
        )

    vectorizer, targets = tfidf(), []
    known = vectorizer.fit_transform(
        targets.append(example.target) or example.contexts.terminals
        for example in dataset.examples("training")
    ).T.tocsr()
    asked = vectorizer.transform(example.contexts.terminals for example in tests)
    nearest = [
        (asked[at : at + 200] @ known).toarray().argmax(1) for at in range(0, len(tests), 200)
    ]
    show([targets[index] for index in itertools.chain(*nearest)], floor="tf-idf")
    if dataset.extraction.target == "caption":
        caption = best_constant(dataset)
        show([caption] * len(tests), floor=" ".join(caption))


if __name__ == "__main__":
    main()
