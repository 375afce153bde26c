"""Names for a method, from among those that start with what has been typed."""

import dataclasses
import functools
from collections.abc import Container

from code2seq_tf.errors import UsageError
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.extraction.tree import Method
from code2seq_tf.inference import prefixes, ranking
from code2seq_tf.inference.predictor import Model
from code2seq_tf.inference.results import Suggestion
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH
from code2seq_tf.tools.review.files import ParsedFile

# The model reads this in place of a half-typed name. If it read `get`, it would take each call of
# a `get` for a call of the method. The file is then also the same from one letter to the next.
STAND_IN = "unnamed"


class Completion:
    """One method, which is read and encoded once. Each letter then costs only a search."""

    def __init__(self, model: Model, file: ParsedFile, method: Method, example: Example) -> None:
        self.file, self.method = file, method
        self._blueprint, self._example = model.blueprint, example
        self._encoded = model.backend.encode([model.blueprint.line(example)])
        project = model.projects.of(file.opened) if model.projects else None
        self._reranker = project.around(file.opened)(method.line, method.name) if project else None

    @classmethod
    def of(cls, model: Model, file: ParsedFile, method: Method) -> "Completion | None":
        """None if the model cannot name the method."""
        blueprint = model.blueprint
        if blueprint.writes_sentences or file.opened.language not in blueprint.languages:
            return None
        (example,) = file.examples_of([method], blueprint.extraction)
        return cls(model, file, method, example) if example else None

    def names(self, typed: str, rest: str, inherited: Container[str]) -> list[Suggestion]:
        """`typed` and `rest` are the parts of the name before and after the cursor."""
        if len(typed) > prefixes.MAX_LENGTH:
            return []
        file, method, prefix = self.file, self.method, prefixes.Prefix(typed)
        # The spelling follows the underscores and the capitals that are there.
        present = typed + rest if any(map(str.isalpha, typed + rest)) else typed + STAND_IN
        spell = functools.partial(file.spelled_for, dataclasses.replace(method, name=present))
        speller = ranking.Speller(method, spell, file.usable, self._reranker, prefix)
        asked = [ranking.Unnamed(self._example, method, self._reranker, speller)]
        choose = functools.partial(
            ranking.choose, self._encoded, self._blueprint, asked, SERVING_BEAM_WIDTH
        )
        try:
            (ranked,) = choose(prefix=prefix)
        except UsageError:  # This model cannot search by a prefix, so the speller sifts its beams.
            (ranked,) = choose()
        found: dict[str, Suggestion] = {}
        for words, probability, twin in ranked:
            text = speller.text(words, twin)
            if file.usable.allows(method, text, inherited):
                found.setdefault(text, Suggestion(text, words, probability, twin=twin))
        return list(found.values())
