"""Finds the methods whose vectors are nearest to one method's."""

import heapq
import os
import re
from dataclasses import dataclass

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.extraction.examples import Extracted
from code2seq_tf.inference.predictor import Model, PathList
from code2seq_tf.inference.results import Located


@dataclass(frozen=True)
class Neighbour(Located):
    similarity: float


def _query(model: Model, query: str, language: str | None) -> Extracted:
    place = re.fullmatch(r"([^\n]+\.\w+):(\d+)", query)
    if place:
        line, methods = int(place[2]), model._read(None, place[1], language)
        around = [m for m in methods if m.method.first_line <= line <= m.method.last_line]
        if not around:
            raise Code2SeqError(f"{query}: no method with a body is at that line")
        return around[-1]  # the innermost
    is_path = query == "-" or os.path.isfile(query)
    found = list(
        model._read(None, query, language) if is_path else model._read(query, (), language)
    )
    if not found:
        raise Code2SeqError(
            f"no method in the query {query[:60]!r}; give FILE:LINE or a whole method"
        )
    return found[0]


def nearest(
    model: Model, query: str, paths: PathList, language: str | None, top: int
) -> list[Neighbour]:
    """`query` is `FILE:LINE`, a file, `-` or a method's text. It is not its own neighbour."""
    (wanted,) = model._embeddings([_query(model, query, language)])
    own_file = os.path.realpath(wanted.file)
    neighbours = (
        Neighbour(other.file, other.line, other.name, min(float(other.vector @ wanted.vector), 1.0))
        for other in model._embeddings(model._read(None, paths, language))
        if other.line != wanted.line or os.path.realpath(other.file) != own_file
    )
    return heapq.nlargest(top, neighbours, key=lambda neighbour: neighbour.similarity)
