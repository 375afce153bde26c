"""Finds the methods whose vectors are nearest to one method's."""

import dataclasses
import heapq
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.extraction.reading import Problem, SourceMethod, place_of, reported
from code2seq_tf.inference.predictor import Model
from code2seq_tf.inference.results import Located, location
from code2seq_tf.project.refreshing import RefreshLog
from code2seq_tf.project.walking import Selection
from code2seq_tf.tools.search import vector_files, vectors
from code2seq_tf.tools.search.vectors import Block


@dataclass(frozen=True)
class Neighbour(Located):
    similarity: float


def find_query(
    model: Model, query: str, language: str | None = None, encoding: str | None = None
) -> SourceMethod:
    """The method that is meant by `FILE:LINE`, a file, `-` or a method's text."""
    if query == "-" or os.path.isfile(query) or place_of(query):
        found = list(reported(model.read(paths=query, language=language, encoding=encoding)))
    else:
        found = list(reported(model.read(query, language=language)))
    if not found:
        raise Code2SeqError(
            f"no method in the query {query[:60]!r}; give FILE:LINE or a whole method"
        )
    return found[0]


def nearest(
    model: Model, query: SourceMethod, selection: Selection, top: int, refresh_log: RefreshLog
) -> list[Neighbour]:
    """The `top` methods that are most like `query`. It is not its own neighbour."""
    (wanted,) = model.embed_each([query])
    own_file = os.path.realpath(query.file)

    def is_query(block: Block, row: int) -> bool:
        name, line, column, _ = block.places[row]
        is_there = (name, line) == (wanted.name, wanted.line) and column in (wanted.column, 1)
        return is_there and os.path.realpath(block.file) == own_file

    scored = (
        (min(similarity, 1.0), block, row)
        for block in _blocks(model, selection, len(wanted.vector), refresh_log)
        for row, similarity in enumerate((block.vectors @ wanted.vector).tolist())
        if not is_query(block, row)
    )
    return [
        Neighbour(**location(block.embedding(row)), similarity=similarity)
        for similarity, block, row in heapq.nlargest(top, scored, key=lambda one: one[0])
    ]


def _blocks(
    model: Model, selection: Selection, size: int, refresh_log: RefreshLog
) -> Iterator[Block]:
    """The vectors of the saved files among the paths, and then those of the code."""
    for path in filter(vector_files.is_one, selection.paths):
        try:
            yield from vector_files.read(Path(path), vectors.version_of(model), size)
        except Code2SeqError as error:
            message = str(error).removeprefix(f"{Path(path)}: ")
            refresh_log.note(Problem(str(path), 0, 0, "unreadable", message, is_error=True))
    code = [path for path in selection.paths if not vector_files.is_one(path)]
    yield from vectors.blocks(model, dataclasses.replace(selection, paths=code), refresh_log)
