"""A model's doc sentences beside two floors, and without its siblings' sentences.

python benchmarks/sentences.py --data go-debian [--model M] [--split test] [--examples N]
"""

import argparse
import dataclasses
import itertools

from common import dataset_for, report, tfidf

import code2seq_tf
from code2seq_tf.evaluation import scoring
from code2seq_tf.extraction import subtokens
from code2seq_tf.support import runtime

BATCH = 200
BEAMS = 5  # as `predict` searches


def nearest_sentences(dataset, examples):
    """The sentence of the training method that is nearest to each example by TF-IDF."""
    vectorizer, targets = tfidf(), []

    def leaves():
        for example in dataset.examples("training"):
            targets.append(example.target)
            yield example.contexts.terminals

    known = vectorizer.fit_transform(leaves()).T.tocsr()
    asked = vectorizer.transform(example.contexts.terminals for example in examples)
    for start in range(0, len(examples), BATCH):
        for nearest in (asked[start : start + BATCH] @ known).toarray().argmax(1):
            yield targets[nearest]


def name_as_sentence(example):
    """`getMaxWidth` gives "gets the max width", and `close` gives "closes"."""
    verb, *rest = subtokens.split(example.name) or [""]
    if verb not in ("is", "has", "can", "to"):
        verb += "es" if verb.endswith(("s", "sh", "ch", "x")) else "s"
    return [verb, "the", *rest] if rest else [verb]


def without_sentences(example):
    kept = [one for one in example.surroundings if one.kind != "sentence"]
    return dataclasses.replace(example, surroundings=kept)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True)
    parser.add_argument("--model", default="bundled-doc")
    parser.add_argument("--split", default="test")
    parser.add_argument("--examples", type=int, help="score only the first N, a random sample")
    flags = parser.parse_args()
    runtime.configure()
    model = code2seq_tf.load(flags.model, target="doc")
    dataset = dataset_for(model, flags.data)
    examples = list(itertools.islice(dataset.examples(flags.split), flags.examples))

    def show(row, outcomes):
        scores = scoring.summarize(outcomes, sentences=True)
        report(row=row, examples=len(outcomes), bleu=scores["bleu"], rouge_l=scores["rouge_l"])

    def judged(sentences):
        pairs = zip(examples, sentences, strict=True)
        return [scoring.outcome_of(example, words, 1, sentences=True) for example, words in pairs]

    show("model", scoring.outcomes(model.backend, model.blueprint, examples, BEAMS))
    alone = map(without_sentences, examples)
    show("no sibling's sentence", scoring.outcomes(model.backend, model.blueprint, alone, BEAMS))
    show("tf-idf", judged(nearest_sentences(dataset, examples)))
    show("the name's words", judged(subtokens.split(example.name) for example in examples))
    show("the name as a sentence", judged(map(name_as_sentence, examples)))


if __name__ == "__main__":
    main()
