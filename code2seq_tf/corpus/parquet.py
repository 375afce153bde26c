"""Reads Parquet files with pyarrow, which is an extra."""

import contextlib
from collections.abc import Iterator
from typing import Any

from code2seq_tf.config import Corpus
from code2seq_tf.corpus import pairs
from code2seq_tf.errors import InputError
from code2seq_tf.extraction.sources import READ_ERRORS, Entry

_BATCH_ROWS = 1024
_BUFFER_BYTES = 1 << 20  # Without a buffer, a whole group of rows is read at once.


@contextlib.contextmanager
def _opened(entry: Entry) -> Iterator[Any]:
    try:
        import pyarrow.parquet
    except ImportError as error:
        advice = f'Parquet needs pyarrow: pip install ".[parquet]" ({error})'
        raise InputError("unreadable", advice) from None
    try:
        with entry.open() as stream:
            yield pyarrow.parquet.ParquetFile(stream, buffer_size=_BUFFER_BYTES, pre_buffer=False)
    except (pyarrow.ArrowException, ValueError, OverflowError) as error:
        raise InputError("unreadable", f"not a sound Parquet file: {error}") from error


def columns(entry: Entry) -> list[str]:
    """There are none if the file cannot be read."""
    try:
        with _opened(entry) as file:
            return list(file.schema_arrow.names)
    except (InputError, *READ_ERRORS):
        return []


def rows(entry: Entry, corpus: Corpus) -> Iterator[dict[str, Any]]:
    """A file that lacks the columns of a pair gives all that it has, so that they can be named."""
    with _opened(entry) as file:
        names = file.schema_arrow.names
        wanted = pairs.fields_read(names, corpus) if pairs.has_fields(names, corpus) else names
        for batch in file.iter_batches(_BATCH_ROWS, columns=wanted, use_threads=False):
            yield from batch.to_pylist()
