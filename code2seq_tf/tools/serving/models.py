"""The models that a server answers with."""

import copy

from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.extraction import languages
from code2seq_tf.inference.predictor import Model


class Models:
    """One for each target.

    Args:
        docs: Answers for the target `doc`, unless that is the main model's own.
        is_remote: Whether the main model is in TF Serving, which may not be up yet.
    """

    def __init__(self, main: Model, docs: Model | None = None, is_remote: bool = False) -> None:
        self._main, self._docs, self.is_remote = main, docs, is_remote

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
