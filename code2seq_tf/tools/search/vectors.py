"""A model's vector for each method, kept in the index."""

import functools
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from code2seq_tf.errors import UsageError
from code2seq_tf.extraction.reading import MethodReader, Problem, SourceFile, SourceMethod
from code2seq_tf.inference import exports, predictor, weights
from code2seq_tf.inference.predictor import Model
from code2seq_tf.inference.results import Embedding
from code2seq_tf.project import refreshing
from code2seq_tf.project.refreshing import MakeRecords, RecordMaker, RefreshLog
from code2seq_tf.project.store import Record
from code2seq_tf.project.walking import Selection


class Block(NamedTuple):
    """The vectors of some methods of one file."""

    file: str
    places: list[list[Any]]  # for each method: name, line, column and end column
    vectors: NDArray[np.float32]

    def embedding(self, row: int) -> Embedding:
        name, line, column, end = self.places[row]
        vector = self.vectors[row].copy()  # The block's own cannot be written to.
        return Embedding(self.file, line, name, vector, column=column, end_column=end)

    def embeddings(self) -> Iterator[Embedding]:
        return map(self.embedding, range(len(self.places)))


def place_of(one: Embedding) -> list[Any]:
    return [one.name, one.line, one.column, one.end_column]


def blocks(model: Model, selection: Selection, refresh_log: RefreshLog) -> Iterator[Block]:
    """Refreshes the index for these files, and gives their vectors in order."""
    found = selection.walk(model.blueprint.extraction, model.blueprint.languages)
    maker = _maker(model)
    for are_rows, run in itertools.groupby(found, lambda one: isinstance(one.item, SourceMethod)):
        if are_rows:
            for one in model.embed_each(item for _, item in run if isinstance(item, SourceMethod)):
                yield Block(one.file, [place_of(one)], one.vector[None])
            continue
        for opened, record in refreshing.refresh(run, maker, refresh_log):
            if record.methods:
                vectors = np.frombuffer(record.arrays["vectors"], "<f4")
                yield Block(opened.file, record.methods, vectors.reshape(len(record.methods), -1))


def version_of(model: Model) -> Path:
    if model.path is None:
        raise UsageError("the index needs the model's files; give a model beside the server")
    return model.path


def files_digest(version: Path) -> bytes:
    """Of a model's settings and weights, wherever its folder is. Format 1 of the files of vectors
    holds it, so what goes into it must never change."""
    patterns = exports.DESCRIPTION, weights.PLAIN, "variables/*"
    return refreshing.digest_of(file for pattern in patterns for file in version.glob(pattern))


def _maker(model: Model) -> RecordMaker:
    digest = files_digest(version_of(model)) + refreshing.code_digest("vectors")
    if model.runs_graph:
        digest += refreshing.digest_of(version_of(model).glob("saved_model.pb"))

    def for_workers() -> MakeRecords | None:
        version = predictor.version_for_workers(model)
        return functools.partial(_in_worker, version) if version else None

    make = functools.partial(_records, model)
    return RecordMaker(
        "Embedding", digest, 150_000, make, for_workers, predictor.worker_bytes(model)
    )


def _records(model: Model, files: list[SourceFile]) -> list[Record]:
    """The files' methods share batches."""
    reader = MethodReader(model.blueprint.extraction, model.blueprint.languages, None)
    read = [list(reader.read_file(opened)) for opened in files]
    embedded = model.embed_each(one for own in read for one in own if not isinstance(one, Problem))
    records = []
    for own in read:
        problems = [one for one in own if isinstance(one, Problem)]
        rows = list(itertools.islice(embedded, len(own) - len(problems)))
        vectors = np.array([row.vector for row in rows], "<f4").tobytes()
        records.append(Record([place_of(row) for row in rows], problems, {"vectors": vectors}))
    return records


def _in_worker(version: Path, files: list[SourceFile]) -> list[Record]:
    return _records(predictor.in_worker(version), files)
