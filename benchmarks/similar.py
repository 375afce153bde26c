"""How often a method's nearest neighbour in another file has its name: the model beside TF-IDF.

python benchmarks/similar.py [--model M] --data java-debian [--split test] [--queries 5000]
"""

import argparse

import numpy as np
from common import dataset_for, report, tfidf

import code2seq_tf
from code2seq_tf.inference import windows
from code2seq_tf.support import runtime

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--model")
parser.add_argument("--data", default="java-debian")
parser.add_argument("--split", default="test")
parser.add_argument("--queries", type=int, default=5000, help="a random sample; all are searched")
flags = parser.parse_args()
runtime.configure()
model = code2seq_tf.load(flags.model)
examples = list(dataset_for(model, flags.data).examples(flags.split))
files = np.unique([example.file for example in examples], return_inverse=True)[1]
names = np.array([example.name for example in examples])


def same_name_percent(vectors):
    hits = []
    for rows in np.array_split(np.arange(min(flags.queries, len(examples))), 25):
        similarity = vectors[rows] @ vectors.T
        similarity = similarity.toarray() if hasattr(similarity, "toarray") else similarity
        similarity[files[rows, None] == files] = -2
        hits += list(names[similarity.argmax(1)] == names[rows])
    return 100 * float(np.mean(hits))


embedded = windows.in_batches(
    examples, model.blueprint.line, lambda _, lines: model.backend.embed(lines)
)
report(
    methods=len(examples),
    model=same_name_percent(np.stack([vector for _, vector in embedded])),
    tfidf=same_name_percent(tfidf().fit_transform(e.contexts.terminals for e in examples)),
)
