"""The model that a command uses, and the methods that it was asked about."""

import argparse
import os
from collections.abc import Iterator
from pathlib import Path

from code2seq_tf.cli import output
from code2seq_tf.extraction import reading
from code2seq_tf.extraction.reading import Problem, SourceMethod
from code2seq_tf.inference import predictor
from code2seq_tf.inference.predictor import Model
from code2seq_tf.project import loading
from code2seq_tf.support import runtime


def load_model(given: argparse.Namespace) -> Model:
    runtime.configure()
    server, target = vars(given).get("server"), vars(given).get("target")
    if "project" not in given:
        return predictor.load(given.model, server=server, backend=given.backend, target=target)
    return loading.load(
        given.model, server=server, backend=given.backend, target=target, project=given.project
    )


class Methods:
    """The methods in a command's PATHs. An input that fails does not stop the others.

    Used in a `with` block, it raises those failures at the block's end, after the results.
    """

    def __init__(self, model: Model, given: argparse.Namespace) -> None:
        self._reading = model.read(
            paths=given.paths, language=given.language, encoding=given.encoding
        )
        self._errors: list[Problem] = []
        self._count = 0

    def __iter__(self) -> Iterator[SourceMethod]:
        for method in reading.without_problems(self._reading, self._errors):
            self._count += 1
            yield method
        if not self._count and not self._errors:
            output.notice_no_methods()

    def __enter__(self) -> "Methods":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None and self._errors:
            raise reading.failure(self._errors)

    def check_before_replacing(self, out: Path) -> None:
        """Raises if an input failed, unless the rest's results can be written without a loss."""
        if self._errors and os.path.isfile(out):
            raise reading.failure([*self._errors, f"{out} is left as it was"])
        if self._errors and not self._count:
            raise reading.failure(self._errors)
