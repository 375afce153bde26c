"""The share of contexts on which tree-sitter and javalang agree, over the Java files of a source.

python benchmarks/parsers.py SOURCE [--every N]
"""

import argparse
import itertools
from collections import Counter
from pathlib import Path

from common import report

from code2seq_tf.config import Extraction
from code2seq_tf.errors import InputError
from code2seq_tf.extraction import examples, sources
from code2seq_tf.extraction.contexts import MAX_STORED_CONTEXTS, Skip
from code2seq_tf.support import text


def contexts(source: str, parser: str) -> Counter[tuple[int, str]]:
    settings = Extraction(parser=parser, max_contexts=MAX_STORED_CONTEXTS)
    results = (r for r in examples.extract(source, "", "java", settings) if not isinstance(r, Skip))
    return Counter(
        (i, c) for i, result in enumerate(results) for c in result.example.contexts.strings()
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path)
    parser.add_argument("--every", type=int, default=1, help="read every Nth file")
    flags = parser.parse_args()
    entries = (
        e for e in sources.entries(sources.Source(flags.source)) if isinstance(e, sources.Entry)
    )
    totals, worst = Counter[str](), Counter[str]()
    for entry in itertools.islice(
        (e for e in entries if e.name.endswith(".java")), 0, None, flags.every
    ):
        try:
            source = text.decode(entry.read_source())
            theirs, ours = contexts(source, "javalang"), contexts(source, "tree-sitter")
        except InputError:
            totals["refused"] += 1
            continue
        totals.update(files=1, both=(ours & theirs).total(), either=(ours | theirs).total())
        worst[entry.name] = (ours - theirs).total()
    report(**totals, agreement=100 * totals["both"] / totals["either"], worst=worst.most_common(8))


if __name__ == "__main__":
    main()
