"""Draws doc sentences for undocumented methods, with their code, so that they can be labelled.

python benchmarks/unsure.py [--split test] > sentences.jsonl

Each language has the same share. The lines are in random order, so the first ones are a sample.
"""

import argparse
import contextlib
import random

from common import report

import code2seq_tf
from code2seq_tf.corpus import named
from code2seq_tf.errors import InputError
from code2seq_tf.extraction import languages, sources
from code2seq_tf.extraction.reading import SourceMethod

FILES = 120  # of each language
METHODS = 150  # of those files


def documents(language, split):
    corpus = named.sources(f"{language}-debian", None, skip_missing=False, is_built=True)
    entries = (one for source in corpus if source.split == split for one in sources.entries(source))
    for entry in entries:
        if isinstance(entry, sources.Entry) and languages.language_of(entry.name) == language:
            with contextlib.suppress(InputError):
                yield code2seq_tf.Document(entry.read_source().decode(errors="replace"), entry.name)


def at_most(count, found, chance):
    found = list(found)
    return chance.sample(found, min(count, len(found)))


def draw(model, split):
    chance, methods = random.Random(0), []
    for language in model.blueprint.languages:
        files = at_most(FILES, documents(language, split), chance)
        read = (one for file in files for one in model.read(file))
        wanted = (one for one in read if isinstance(one, SourceMethod) and one.needs_doc)
        methods += at_most(METHODS, wanted, chance)
    chance.shuffle(methods)
    return methods


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--split", default="test")
    model = code2seq_tf.load(target="doc")
    methods = draw(model, parser.parse_args().split)
    for method, result in zip(methods, model.predict_each(methods), strict=True):
        best = result.predictions[0]
        code = "\n".join(method.source.lines[method.range.line - 1 : method.range.end_line])
        report(place=result.place, sentence=best.text, is_unsure=best.is_unsure, code=code)


if __name__ == "__main__":
    main()
