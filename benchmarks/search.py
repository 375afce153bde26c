"""The mean reciprocal rank of `search`, beside TF-IDF over Porter stems.

python benchmarks/search.py [--queries 400] [--doc_model] LANGUAGE:FOLDER...

A query is the first sentence of a method's doc comment, without the method's name at its start, as
Go has it. Comments are hidden from both searches. A sentence that several methods have is left out.
"""

import argparse
import functools
import random
from collections import Counter
from pathlib import PurePath

import numpy as np
from common import report
from nltk.stem import PorterStemmer
from sklearn.feature_extraction.text import TfidfVectorizer

import code2seq_tf
from code2seq_tf.extraction import examples, languages, sentences, subtokens
from code2seq_tf.project.refreshing import RefreshLog
from code2seq_tf.project.walking import Selection
from code2seq_tf.tools.search import search
from code2seq_tf.tools.search.catalogue import Catalogue

FROM_COMMENTS = ("doc", "comment", "sentence")  # kinds of surroundings
stem = functools.cache(PorterStemmer().stem)


def methods_of(catalogue):
    """In the catalogue's order, each after its file."""
    for opened, record in catalogue.files:
        if record.methods:
            parsed = examples.parse(opened.source.text, opened.language, "tree-sitter")
            yield from ((opened, m) for m in parsed.methods if m.has_body and m.name_leaf >= 0)


def sentence_of(method, language):
    text = language.plain_text(method.comment[: sentences.MAX_COMMENT_CHARACTERS])
    sentence = sentences.first_sentence(text).removeprefix(f"{method.name} ")
    return sentence if len(subtokens.split(sentence)) >= 3 else ""


def words_of(opened, method):
    """The name four times, the file's name twice, and the leaves once."""
    leaves = [word for leaf in method.tree.terminals for word in leaf.split("|") if word]
    file = subtokens.split(PurePath(opened.file).stem)
    return 3 * subtokens.split(method.name) + 2 * file + leaves


def tfidf_scores(documents, queries):
    words = TfidfVectorizer(analyzer=lambda own: list(map(stem, own)), sublinear_tf=True)
    vectors = words.fit_transform(documents)
    return (words.transform(map(subtokens.split, queries)) @ vectors.T).toarray()


def written_by_doc_model(catalogue):
    """The words of the doc model's sentence for each method, from source without comments."""
    model, written = code2seq_tf.load(target="doc"), {}

    def uncommented():
        for opened, _ in catalogue.files:
            for one in model.read(code2seq_tf.Document(opened.source.text, opened.file)):
                if isinstance(one, code2seq_tf.SourceMethod):
                    facts = one.example.surroundings
                    facts[:] = [one for one in facts if one.kind not in FROM_COMMENTS]
                    yield one

    for one in model.predict_each(uncommented(), 1):
        written[one.file, one.line] = one.predictions[0].subtokens if one.predictions else []
    return [written.get((one.file, one.line), []) for one in catalogue]


def mean_reciprocal_rank(scores, wanted):
    own = scores[np.arange(len(wanted)), wanted][:, None]
    ranks = (scores > own).sum(1) + ((scores == own).sum(1) + 1) / 2
    return f"{np.mean(1 / ranks):.3f}"


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("projects", nargs="+", metavar="LANGUAGE:FOLDER")
parser.add_argument("--queries", type=int, default=400, help="a random sample for each project")
parser.add_argument("--doc_model", action="store_true", help="also try it as a second ranking")
flags = parser.parse_args()
for project in flags.projects:
    language, folder = project.split(":", 1)
    catalogue = Catalogue.of(Selection([folder], language), RefreshLog())
    documents, said = [], []
    for opened, method in methods_of(catalogue):
        documents.append(words_of(opened, method))
        said.append(sentence_of(method, languages.load(language)))
    counts = Counter(said)
    wanted = [number for number, one in enumerate(said) if one and counts[one] == 1]
    wanted = random.Random(0).sample(wanted, min(flags.queries, len(wanted)))
    queries = [said[number] for number in wanted]
    fields = {kind: field for kind, field in search.FIELDS.items() if kind != "comments"}
    ours = np.stack(list(map(search.PhraseSearch(catalogue, fields).scores, queries)))
    scores = {"search": ours, "tfidf": tfidf_scores(documents, queries)}
    if flags.doc_model:
        scores["doc_model"] = second = tfidf_scores(written_by_doc_model(catalogue), queries)
        first = ours / np.maximum(ours.max(1, keepdims=True), 1e-9)
        scores |= {f"both_{share}": first + share * second for share in (0.1, 0.25, 0.5)}
    ranks = {name: mean_reciprocal_rank(one, wanted) for name, one in scores.items()}
    report(project=project, methods=len(catalogue), queries=len(wanted), **ranks)
