"""The counts of the training split's words, from which a run chooses its vocabularies.

An export holds its vocabularies in clear, and a string literal may hold a password. So a word is
counted only if some code or target has it outside a string, or else if two files have it.
"""

import functools
import re
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, NoReturn

from code2seq_tf.corpus import records, workers
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.extraction.contexts import CLASS, Example
from code2seq_tf.extraction.languages import language_of
from code2seq_tf.support import progress

COUNTED = ("subtokens", "targets", "nodes", "leaves", "names")
MAX_COUNTED = 250_000
# Kinds of node are few. One that these many shuffled examples lack could not be learnt anyway.
NODE_SAMPLE = 10_000
SHARD_SECONDS = 3600  # A shard takes a few seconds, but a disk may be slow and shared.
# Our parsers' labels and other extractors'. A `Token` is of text that did not parse.
_STRING_LABEL = re.compile(r"(Str|StrEx|CharEx|Token|(?i:.*string_?literal.*))\d*")

Counts = dict[str, dict[str, int]]  # by the kinds in `COUNTED`, with the commonest word first


class WordCounts(NamedTuple):
    counts: Counter[str]
    private: dict[str, str]  # each word that no code has and only one file, with that file


@functools.lru_cache(maxsize=4096)
def is_string(label: str) -> bool:
    return bool(_STRING_LABEL.fullmatch(label))


def _code_leaves(example: Example, data: bytes) -> Iterator[str]:
    """The terminals that are known to stand outside strings. A surrounding may be from a string
    or a docstring, and says nothing."""
    yield "|".join(example.target)
    yield from (one.words for one in example.surroundings if one.kind == CLASS)
    contexts, size = example.contexts, len(example.contexts)
    lefts, paths, rights = (contexts.indices[n * size : (n + 1) * size] for n in range(3))
    found: set[int] = set()
    for terminals, end in ((lefts, 0), (rights, -1)):
        for terminal, path in zip(terminals, paths, strict=True):
            if terminal not in found and not is_string(contexts.paths[path].split("|")[end]):
                found.add(terminal)
    yield from (contexts.terminals[terminal] for terminal in found)
    if tree := example.tree:
        nodes = zip(tree.labels, tree.terminals, strict=True)
        yield from (terminal for label, terminal in nodes if not is_string(label))
    elif not size:
        strings = records.strings(data)
        # An older record does not say. A file of rows would then be left without any word.
        if strings is not None or not language_of(example.file):
            yield from set(example.tokens).difference(strings or ())


def _private(holders: Iterable[tuple[str, str]], code: set[str]) -> dict[str, str]:
    """`holders` are pairs of a word and a file that has it."""
    pairs = {(word, file) for word, file in holders if word not in code}
    files = Counter(word for word, _ in pairs)
    return {word: file for word, file in pairs if files[word] == 1}


def count(serialized: Iterable[bytes], sampled: int) -> dict[str, WordCounts]:
    """The tables of one shard. Nodes are counted in its first `sampled` records."""
    leaves, names = Counter[str](), Counter[str]()
    code: set[str] = set()
    paths: set[str] = set()
    holders: list[tuple[str, str]] = []
    for number, data in enumerate(serialized):
        example = records.parse(data)
        terminals = example.words()
        leaves.update(terminals)
        names["|".join(example.target)] += 1
        code.update(_code_leaves(example, data))
        holders += [(leaf, example.file) for leaf in terminals if leaf not in code]
        if number < sampled:
            paths.update(example.labels())
    word_holders = ((word, file) for leaf, file in holders for word in leaf.split("|"))
    code_words = set("|".join(code).split("|"))
    return {
        "leaves": WordCounts(leaves, _private(holders, code)),
        "subtokens": WordCounts(_of_words(leaves), _private(word_holders, code_words)),
        "names": WordCounts(names, {}),
        "targets": WordCounts(_of_words(names), {}),
        "nodes": WordCounts(Counter("|".join(sorted(paths)).split("|")), {}),
    }


def _of_words(wholes: Counter[str]) -> Counter[str]:
    words = Counter[str]()
    for whole, times in wholes.items():
        for word in whole.split("|"):
            words[word] += times
    return words


class Totals:
    """The sum of shards' counts, in bounded memory: the rarest are forgotten when there are too
    many. A word that is met again after that must prove anew that it is not private."""

    def __init__(self) -> None:
        self._tables = {kind: WordCounts(Counter(), {}) for kind in COUNTED}

    def add(self, tables: dict[str, WordCounts]) -> None:
        for kind, table in tables.items():
            total, private = self._tables[kind]
            for word in private.keys() & table.counts.keys():
                if table.private.get(word) != private[word]:
                    del private[word]
            private |= {word: file for word, file in table.private.items() if word not in total}
            total.update(table.counts)
            if len(total) > 2 * MAX_COUNTED:
                total = Counter(dict(total.most_common(MAX_COUNTED)))
                private = {word: file for word, file in private.items() if word in total}
                self._tables[kind] = WordCounts(total, private)

    def most_common(self) -> Counts:
        found = {}
        for kind, (total, private) in self._tables.items():
            public = Counter({word: n for word, n in total.items() if word and word not in private})
            found[kind] = dict(public.most_common(MAX_COUNTED))
        return found


def _count_each(orders: list[tuple[Path, int]]) -> list[dict[str, WordCounts] | workers.Failure]:
    """Runs in a worker. An error of the disk is returned, as it is no bug of the worker's."""
    ((path, sampled),) = orders
    try:
        return [count(records.read_serialized(path), sampled)]
    except (OSError, EOFError, zlib.error) as error:
        return [workers.Failure("unreadable", f"{path}: damaged shard: {error}")]


def _give_up(order: tuple[Path, int], failure: workers.Failure) -> NoReturn:
    raise Code2SeqError(f"{order[0]}: cannot count the shard's words: {failure.detail}")


def of_shards(shards: Sequence[tuple[Path, int]], pool: workers.Pool) -> Counts:
    """The counts of these files, each given with its number of examples.

    Args:
        pool: Its workers must be on this machine, as they open the files.
    """
    orders, unsampled = [], NODE_SAMPLE
    for path, examples in shards:
        orders.append([(path.absolute(), unsampled)])
        unsampled -= examples
    totals = Totals()
    made = workers.map_chunks(pool, _count_each, orders, SHARD_SECONDS, _give_up, ahead=1)
    with progress.bar("counting words", total=len(shards), unit=" shards", delay=1) as bar:
        for (tables,) in made:
            if isinstance(tables, workers.Failure):
                raise Code2SeqError(tables.detail)
            totals.add(tables)
            bar.update()
    return totals.most_common()
