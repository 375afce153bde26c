"""Knows `.c2s` rows by their shape, their extractor, and whether a model can learn from them."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence

from code2seq_tf.extraction import subtokens

_UNSPLIT = re.compile(r"[a-z][A-Z]|[a-z]_[a-z]")
_ID = re.compile(r"-?\d+")
_MANY_ROWS = 100


def are_rows(lines: Sequence[str]) -> bool:
    """Whether most of these lines are a target and its contexts, with spaces between them."""

    def is_row(line: str) -> bool:
        label, *contexts = line.strip(" ").split(" ")
        return "," not in label and len(contexts) > 1 and all(x.count(",") == 2 for x in contexts)

    return _share([line for line in lines if line.strip()], is_row) > 0.5


def has_original_nodes(paths: Iterable[str]) -> bool:
    """Whether these paths, or single nodes, are those of the original's Java extractor.

    Its forks on a newer JavaParser have the same short names, but other trees, with `SimpleName`.
    """
    labels = {node.rstrip("0123") for path in paths for node in path.split("|")}
    return {"Mth", "Nm"} <= labels and "SimpleName" not in labels


def split_target(words: list[str]) -> list[str]:
    """`getName` as `get` and `name`. A target that is already split stays as it is."""
    if len(words) == 1 and _UNSPLIT.search(words[0]):
        return subtokens.split(words[0])
    return words


def _share(parts: Sequence[str], test: Callable[[str], object]) -> float:
    return sum(1 for part in parts if test(part)) / max(len(parts), 1)


def doubts(lines: Sequence[str]) -> Iterator[str]:
    """Warnings about a file, from its first rows."""
    rows = [line.split(maxsplit=200)[:200] for line in lines]
    rows = [row for row in rows if row[0].count(",") != 2]
    labels = [row[0] for row in rows]
    contexts = [field.split(",") for row in rows for field in row[1:] if field.count(",") == 2]
    leaves = [leaf for left, _, right in contexts for leaf in (left, right)]
    paths = [path for _, path, _ in contexts]
    # Numbers as targets are classes, which a model can learn, unless none ever comes again.
    are_unique = len(set(labels)) == len(labels) >= _MANY_ROWS
    kinds = {"targets": labels if are_unique else [], "leaves": leaves, "paths": paths}
    if ids := [kind for kind, parts in kinds.items() if _share(parts, _ID.fullmatch) > 0.9]:
        yield (
            f"its {' and '.join(ids)} are ids or hashes, not words, so the model will learn "
            "little from them; extract the rows again as words, or train on the sources"
        )
    if _share(labels, _UNSPLIT.search) > 0.1 and not any("|" in label for label in labels):
        yield "its targets are not split into words with `|`, so they were split here"
    if _share(leaves, _UNSPLIT.search) > 0.05 and not any("|" in leaf for leaf in leaves):
        yield (
            "its leaves are not split into words with `|`, so the model can neither read nor "
            "copy their words; extract the rows again, or train on the sources"
        )
