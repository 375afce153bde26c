"""A trained model, as the API and the commands use it."""

import functools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from code2seq_tf.config import MAX_BEAM_WIDTH, Architecture, Extraction, check_range
from code2seq_tf.errors import UsageError
from code2seq_tf.extraction import languages, sentences
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.extraction.examples import Extracted
from code2seq_tf.extraction.reading import MethodReader
from code2seq_tf.inference import engines, explanation, exports, windows
from code2seq_tf.inference.explanation import Explanation
from code2seq_tf.inference.results import Embedding, Prediction, Suggestion
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH, Blueprint
from code2seq_tf.inputs.vocabulary import Vocabularies

PathList = str | Path | Iterable[str | Path]


def example_of(found: Extracted) -> Example:
    return found.example


@dataclass(frozen=True)
class Model:
    """An exported model. Get one from `code2seq_tf.load`.

    Each method reads either `source`, a string of code, or `paths`: files, folders or archives.
    `language` is needed only where a file's extension does not say it and the model has several.

    >>> model = code2seq_tf.load()
    >>> for method in model.predict("int f() { return this.size; }"):
    ...     print(method.predictions[0].text)
    getSize
    """

    path: Path | None  # the version's folder; None for a server whose model is not at hand
    _blueprint: Blueprint
    _server: engines.Remote | None = None

    def predict(
        self,
        source: str | None = None,
        *,
        paths: PathList = (),
        language: str | None = None,
        beam_width: int = SERVING_BEAM_WIDTH,
    ) -> list[Prediction]:
        """Up to `beam_width` suggestions for each method, best first."""
        return [p for _, p in self._predictions(self._read(source, paths, language), beam_width)]

    def embed(
        self, source: str | None = None, *, paths: PathList = (), language: str | None = None
    ) -> list[Embedding]:
        """A unit vector for each method. The dot product of two is their similarity."""
        return list(self._embeddings(self._read(source, paths, language)))

    def explain(
        self, source: str | None = None, *, paths: PathList = (), language: str | None = None
    ) -> list[Explanation]:
        """The suggestions for each method, with the paths behind each word of the best."""
        return list(self._explanations(self._read(source, paths, language)))

    @property
    def blueprint(self) -> Blueprint:
        return self._blueprint

    @property
    def backend(self) -> engines.Searcher:
        return self._server or self._local

    # The rest is shared with the commands, which stream their results. It is not public.

    @functools.cached_property
    def _local(self) -> engines.Local:
        if self._server or self.path is None:
            raise UsageError("only `predict` works through a server")
        return engines.Local.load(self.path)

    def _read(
        self, source: str | None, paths: PathList, language: str | None
    ) -> Iterator[Extracted]:
        paths = [paths] if isinstance(paths, str | Path) else list(paths)
        if not isinstance(source, str | None) or (source is None) == (not paths):
            raise UsageError("give either a string of source code, or paths=")
        reader = MethodReader(self._blueprint.extraction, self._blueprint.languages, language)
        return reader.paths(paths) if source is None else reader.text(source)

    def _suggestion(self, words: list[str], probability: float, language: str) -> Suggestion:
        if self._blueprint.writes_sentences:
            return Suggestion(sentences.join(words), words, probability)
        return Suggestion(languages.load(language or "java").join_name(words), words, probability)

    def _predictions(
        self, methods: Iterable[Extracted], beam_width: int
    ) -> Iterator[tuple[Extracted, Prediction]]:
        check_range("beam_width", beam_width, 1, MAX_BEAM_WIDTH)

        def search(_: list[Extracted], lines: list[str]) -> list[list[engines.Beam]]:
            return (self._server or self._local).search(lines, beam_width)

        size = min(windows.BATCH, max(512 // beam_width, 1))
        for found, beams in windows.run(methods, example_of, search, size):
            example = found.example
            suggestions = [self._suggestion(*beam, example.language) for beam in beams]
            yield found, Prediction(example.file, example.line, example.name, suggestions)

    def _embeddings(self, methods: Iterable[Extracted]) -> Iterator[Embedding]:
        for found, vector in windows.run(
            methods, example_of, lambda _, lines: self._local.embed(lines)
        ):
            yield Embedding(found.example.file, found.example.line, found.example.name, vector)

    def _explanations(self, methods: Iterable[Extracted]) -> Iterator[Explanation]:
        for found, prediction in self._predictions(methods, SERVING_BEAM_WIDTH):
            words = prediction.predictions[0].subtokens if prediction.predictions else []
            followed = self._local.follow([self.blueprint.line(found.example)], ["|".join(words)])
            yield explanation.build(found, prediction, {k: v[0] for k, v in followed.items()})


def load(model: str | Path | None = None, *, server: str | None = None) -> Model:
    """Finds a model. TensorFlow and the weights are loaded when they are first needed.

    Args:
        model: A name under `models/`, a model's folder or a version's folder. By default, the
            bundled Java model.
        server: A TF Serving REST address to predict with. `model` then only says how to extract,
            and without it the default settings are used.
    """
    if server and model is None:
        plain = Blueprint(
            Extraction(), Architecture(), list(languages.LANGUAGES), Vocabularies([], [], [])
        )
        return Model(None, plain, engines.Remote(server))
    path = exports.locate(model)
    remote = engines.Remote(server) if server else None
    return Model(path, exports.read(path)[0], remote)
