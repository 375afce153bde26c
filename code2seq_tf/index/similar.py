"""Finds the methods whose vectors are nearest to one method's."""

import heapq
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.extraction.reading import SourceMethod, reported
from code2seq_tf.inference.predictor import Model
from code2seq_tf.inference.results import Located, location


@dataclass(frozen=True)
class Neighbour(Located):
    similarity: float


def find_query(
    model: Model, query: str, language: str | None = None, encoding: str | None = None
) -> SourceMethod:
    """The method that is meant by `FILE:LINE`, a file, `-` or a method's text."""

    def methods_of(path: str) -> list[SourceMethod]:
        return list(reported(model.read(paths=path, language=language, encoding=encoding)))

    if place := re.fullmatch(r"([^\n]+\.\w+):(\d{1,18})", query):
        line = int(place[2])
        around = [m for m in methods_of(place[1]) if m.range.line <= line <= m.range.end_line]
        if not around:
            raise Code2SeqError(f"{query}: no method with a body is at that line")
        return around[-1]  # the innermost
    if query == "-" or os.path.isfile(query):
        found = methods_of(query)
    else:
        found = list(reported(model.read(query, language=language)))
    if not found:
        raise Code2SeqError(
            f"no method in the query {query[:60]!r}; give FILE:LINE or a whole method"
        )
    return found[0]


def nearest(
    model: Model, query: SourceMethod, methods: Iterable[SourceMethod], top: int
) -> list[Neighbour]:
    """The `top` methods that are most like `query`. It is not its own neighbour."""
    (wanted,) = model.embed_each([query])
    own_file = os.path.realpath(query.file)

    def is_query(method: SourceMethod) -> bool:
        return method.name_range == query.name_range and os.path.realpath(method.file) == own_file

    neighbours = (
        Neighbour(**location(other), similarity=min(float(other.vector @ wanted.vector), 1.0))
        for other in model.embed_each(method for method in methods if not is_query(method))
    )
    return heapq.nlargest(top, neighbours, key=lambda neighbour: neighbour.similarity)
