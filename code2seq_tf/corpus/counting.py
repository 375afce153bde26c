"""The counts of the training split's words, from which a run chooses its vocabularies."""

from collections import Counter
from collections.abc import Sequence

from code2seq_tf.corpus import records
from code2seq_tf.corpus.dataset import COUNTED

MAX_COUNTED = 250_000
# Kinds of node are few. One that these many shuffled examples lack could not be learnt anyway.
NODE_SAMPLE = 10_000

Tables = dict[str, Counter[str]]  # by the kinds in `COUNTED`


def count(targets: Sequence[str], terminals: Sequence[str], sample: Sequence[bytes]) -> Tables:
    """The counts of one shard. `sample` holds those of its records whose nodes are counted."""
    leaves = " ".join(terminals)
    paths: set[str] = set()
    for record in sample:
        paths.update(records.decode(record).labels())
    return {
        "leaves": Counter(leaves.split(" ")),
        "subtokens": Counter(leaves.replace("|", " ").split(" ")),
        "names": Counter(targets),
        "targets": Counter("|".join(targets).split("|")),
        "nodes": Counter("|".join(sorted(paths)).split("|")),
    }


class Totals:
    """The sum of shards' counts, in bounded memory: the rarest are forgotten when there are too
    many."""

    def __init__(self) -> None:
        self._tables = {kind: Counter[str]() for kind in COUNTED}

    def add(self, tables: Tables) -> None:
        for kind, table in tables.items():
            total = self._tables[kind]
            total.update(table)
            if len(total) > 2 * MAX_COUNTED:
                self._tables[kind] = Counter(dict(total.most_common(MAX_COUNTED)))

    def most_common(self) -> dict[str, dict[str, int]]:
        return {
            kind: {word: count for word, count in table.most_common(MAX_COUNTED) if word}
            for kind, table in self._tables.items()
        }
