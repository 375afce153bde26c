"""The models that a server answers with."""

import copy
import functools
from pathlib import Path
from typing import Any

from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.extraction import languages
from code2seq_tf.inference import predictor
from code2seq_tf.inference.predictor import Model
from code2seq_tf.support import runtime


class Models:
    """One for each target. Another process that is sent these opens the same versions, once.

    Args:
        docs: Answers for the target `doc`, unless that is the main model's own.
        backend: The one that the models were loaded with.
        server: The address of the TF Serving that has the main model. It may not be up yet.
    """

    def __init__(
        self,
        main: Model,
        docs: Model | None = None,
        backend: str | None = None,
        server: str | None = None,
    ) -> None:
        self._main, self._docs, self._backend, self._server = main, docs, backend, server
        self.is_remote = bool(server)

    def __reduce__(self) -> tuple[Any, ...]:
        docs = self._docs.path if self._docs else None
        return _opened, (self._main.path, docs, self._backend, self._server)

    def by_target(self) -> dict[str, Model]:
        """The main model is first."""
        # TF Serving takes up new versions as it runs. A copy asks anew for the model's settings.
        main = copy.copy(self._main) if self.is_remote else self._main
        if not main.blueprint.languages:
            raise Code2SeqError(
                f"{main.path or 'the served model'}: trained on imported .c2s files, so it "
                "cannot read source"
            )
        found = {main.blueprint.extraction.target: main}
        if self._docs:
            found.setdefault("doc", self._docs)
        return found

    def get(self, target: str | None = None) -> Model:
        found = self.by_target()
        if target is not None and target not in found:
            raise UsageError(f"The target must be {' or '.join(found)}.")
        return found[target or next(iter(found))]

    def warm_up(self) -> None:
        """Shows a damaged model before any request does, and makes the first answer quick."""
        if not self.is_remote:
            model = self.get()
            language = model.blueprint.languages[0]
            model.predict(languages.load(language).sample, language=language)


@functools.cache
def _opened(
    main: Path | None, docs: Path | None, backend: str | None, server: str | None
) -> Models:
    runtime.configure()
    model = predictor.load(main, server=server, backend=backend)
    return Models(model, predictor.load(docs, backend=backend) if docs else None, backend, server)
