"""A trained model, as the API, the commands and the tools use it."""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from code2seq_tf.config import MAX_BEAM_WIDTH, check_range
from code2seq_tf.errors import UsageError
from code2seq_tf.extraction import languages, reading, sentences
from code2seq_tf.extraction.reading import Document, MethodReader, Problem, SourceMethod
from code2seq_tf.inference import explanation, exports, prose, taken, weighing, windows
from code2seq_tf.inference.backends.base import Backend, Beam
from code2seq_tf.inference.explanation import Explanation
from code2seq_tf.inference.results import Assessment, Embedding, Prediction, Suggestion, location
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH, Blueprint

BACKENDS = ("numpy", "tensorflow")
TARGETS = ("name", "doc")
PathList = str | Path | Iterable[str | Path]
Source = str | Document | None
Methods = Iterable[SourceMethod | Problem]
R = TypeVar("R")


class Model:
    """An exported model. Get one from `code2seq_tf.load`.

    >>> model = code2seq_tf.load()
    >>> model.blueprint.extraction.target
    'name'
    """

    def __init__(
        self,
        path: Path | None,
        describe: Callable[[], Blueprint],
        open_backend: Callable[[], Backend],
    ) -> None:
        """Each of the two functions is called once, when its result is first needed."""
        self.path = path  # the version's folder; None for a server whose model is not at hand
        self._describe, self._open_backend = describe, open_backend

    def __repr__(self) -> str:
        return f"Model({self.path!r})"

    @functools.cached_property
    def blueprint(self) -> Blueprint:
        """The model's settings and vocabularies. A server gives only the settings."""
        return self._describe()

    @functools.cached_property
    def backend(self) -> Backend:
        """What runs the network. It is loaded on first use."""
        return self._open_backend()

    def predict(
        self,
        source: Source = None,
        *,
        paths: PathList = (),
        language: str | None = None,
        beam_width: int = SERVING_BEAM_WIDTH,
    ) -> list[Prediction]:
        """Suggestions for each method, best first. Give either `source` or `paths`.

        Args:
            source: A string of code, or a `Document`.
            paths: Files, folders or archives.
            language: Needed only where no file's extension tells it.
            beam_width: The most suggestions for a method.

        >>> (method,) = model.predict("int f() { return this.size; }", language="java")
        >>> method.name, method.predictions[0].text
        ('f', 'getSize')
        """
        return list(
            self.predict_each(self.read(source, paths=paths, language=language), beam_width)
        )

    def embed(
        self, source: Source = None, *, paths: PathList = (), language: str | None = None
    ) -> list[Embedding]:
        """A unit vector for each method. The arguments are those of `predict`.

        The dot product of two vectors is their similarity.

        >>> size, length, close = model.embed(paths="Box.java")
        >>> bool(size.vector @ length.vector > size.vector @ close.vector)
        True
        """
        return list(self.embed_each(self.read(source, paths=paths, language=language)))

    def explain(
        self, source: Source = None, *, paths: PathList = (), language: str | None = None
    ) -> list[Explanation]:
        """The suggestions for each method, with the paths behind each word of the best one.

        The arguments are those of `predict`.

        >>> size, length, close = model.explain(paths="Box.java")
        >>> [word.word for word in close.words]
        ['close']
        """
        return list(self.explain_each(self.read(source, paths=paths, language=language)))

    def read(
        self,
        source: Source = None,
        *,
        paths: PathList = (),
        language: str | None = None,
        encoding: str | None = None,
    ) -> Iterator[SourceMethod | Problem]:
        """Each method and each problem, as it is met. Bad input is neither raised nor logged.

        The methods that end in `_each` take this stream, or any part of it, and give one result
        for each method, in order. They log the warnings in it, and raise its errors at the end.

        Args:
            source, paths, language: As for `predict`.
            encoding: That of the files, if they are not UTF-8.

        >>> [method.name for method in model.read(paths="Box.java")]
        ['getSize', 'getLength', 'close']
        >>> [problem.is_error for problem in model.read(paths="Missing.java")]
        [True]
        """
        paths = [paths] if isinstance(paths, str | Path) else list(paths)
        if not isinstance(source, Source) or (source is None) == (not paths):
            raise UsageError("give either a string of source code, or paths=")
        blueprint = self.blueprint
        reader = MethodReader(blueprint.extraction, blueprint.languages, language, encoding)
        if source is None:
            return reader.read_paths(paths)
        return reader.read_document(Document(source) if isinstance(source, str) else source)

    def predict_each(
        self, methods: Methods, beam_width: int = SERVING_BEAM_WIDTH
    ) -> Iterator[Prediction]:
        """As `predict`, for `methods` that come from `read`.

        >>> results = model.predict_each(model.read(paths="Box.java"), beam_width=2)
        >>> [len(result.predictions) for result in results]
        [2, 2, 2]
        """
        check_range("beam_width", beam_width, 1, MAX_BEAM_WIDTH)

        def predict(batch: list[SourceMethod], lines: list[str]) -> list[Prediction]:
            encoded = self.backend.encode(lines)
            beams = encoded.search(range(len(batch)), self._searched(beam_width))
            return self._predictions(batch, beams, beam_width, encoded.search)

        # Memory follows the number of beams in a batch.
        return self._run(methods, predict, min(windows.BATCH, max(512 // beam_width, 1)))

    def embed_each(self, methods: Methods) -> Iterator[Embedding]:
        """As `embed`, for `methods` that come from `read`.

        >>> [result.line for result in model.embed_each(model.read(paths="Box.java"))]
        [2, 3, 4]
        """

        def embed(batch: list[SourceMethod], lines: list[str]) -> list[Embedding]:
            pairs = zip(batch, self.backend.embed(lines), strict=True)
            return [Embedding(**location(method), vector=vector) for method, vector in pairs]

        return self._run(methods, embed)

    def explain_each(self, methods: Methods) -> Iterator[Explanation]:
        """As `explain`, for `methods` that come from `read`.

        >>> [result.first_line for result in model.explain_each(model.read(paths="Box.java"))]
        [2, 3, 4]
        """
        if self.blueprint.view != "paths":
            raise UsageError(f"{self.path}: only a model that reads paths can be explained")

        def explain(batch: list[SourceMethod], lines: list[str]) -> list[Explanation]:
            encoded = self.backend.encode(lines)
            beams = encoded.search(range(len(batch)), SERVING_BEAM_WIDTH)
            predictions = self._predictions(batch, beams, SERVING_BEAM_WIDTH, encoded.search)
            best = [one.predictions[0].subtokens if one.predictions else [] for one in predictions]
            sequences = ["|".join(words) for words in best]
            followed = encoded.follow(sequences)
            ends: Sequence[explanation.Shares | None] = [None] * len(batch)
            if self.blueprint.encoder == "paths" and self.blueprint.architecture.copies:
                ends = encoded.copied_from(sequences)
            return list(map(explanation.build, batch, lines, predictions, followed, ends))

        return self._run(methods, explain)

    def assess_each(self, methods: Methods) -> Iterator[Assessment]:
        """For `methods` from `read`: the suggestions, and how likely the present name is.

        >>> result = next(model.assess_each(model.read(paths="Box.java")))
        >>> len(result.word_probabilities)  # for `get`, `size` and the end
        3
        """

        def assess(batch: list[SourceMethod], lines: list[str]) -> list[Assessment]:
            encoded = self.backend.encode(lines)
            names = ["|".join(method.example.target) for method in batch]
            beams, followed = encoded.search_and_follow(SERVING_BEAM_WIDTH, names)
            predictions = self._predictions(batch, beams, SERVING_BEAM_WIDTH, encoded.search)
            assessments = []
            for method, prediction, own in zip(batch, predictions, followed, strict=True):
                chances = own.word_probabilities[: len(method.example.target) + 1].tolist()
                assessments.append(
                    Assessment(**vars(prediction), method=method, word_probabilities=chances)
                )
            return assessments

        return self._run(methods, assess)

    def weigh_each(self, questions: Iterable[weighing.Question]) -> Iterator[weighing.Weighing]:
        """The model's own names for each example, and how likely it finds the given ones.

        Args:
            questions: Pairs of a method's `example` and some names, each a tuple of words.

        >>> method = next(model.read(paths="Box.java"))
        >>> (answer,) = model.weigh_each([(method.example, [("get", "size"), ("close",)])])
        >>> answer.chances["get", "size"][0] > answer.chances["close",][0]
        True
        """
        return weighing.weigh(self.backend, self.blueprint, questions)

    def _run(
        self,
        methods: Methods,
        function: Callable[[list[SourceMethod], list[str]], Sequence[R]],
        batch_size: int = windows.BATCH,
    ) -> Iterator[R]:
        def line_of(method: SourceMethod) -> str:
            return self.blueprint.line(method.example)

        pairs = windows.in_batches(reading.reported(methods), line_of, function, batch_size)
        return (result for _, result in pairs)

    def _predictions(
        self,
        batch: list[SourceMethod],
        found: list[list[Beam]],
        beam_width: int,
        search_again: taken.SearchRows,
    ) -> list[Prediction]:
        is_plain = self.blueprint.writes_sentences or self._spells_plainly
        names = [
            one.example.taken if is_plain else taken.Unusable(one.example, one.extracted.method)
            for one in batch
        ]
        found = taken.without_taken(found, names, self._searched(beam_width), search_again)
        return [
            Prediction(
                **location(method), predictions=self._suggestions(beams, method)[:beam_width]
            )
            for method, beams in zip(batch, found, strict=True)
        ]

    def _searched(self, beam_width: int) -> int:
        """The best doc sentence is chosen among several, also if only one is asked for."""
        return max(beam_width, SERVING_BEAM_WIDTH) if self.blueprint.writes_prose else beam_width

    def _suggestions(self, beams: list[Beam], method: SourceMethod) -> list[Suggestion]:
        """Two beams that are spelt alike are one suggestion."""
        beams = prose.mended(beams, self.blueprint)
        suggestions = []
        for words, probability in beams:
            is_unsure = prose.is_unsure(words, probability, method.name, self.blueprint)
            suggestions.append(Suggestion(self._text(words, method), words, probability, is_unsure))
        if self._spells_plainly:
            return suggestions
        texts = [suggestion.text for suggestion in suggestions]
        return [one for place, one in enumerate(suggestions) if one.text not in texts[:place]]

    def _text(self, words: list[str], method: SourceMethod) -> str:
        target, language = self.blueprint.extraction.target, languages.of_example(method.example)
        if target == "name" and self._spells_plainly:
            return language.name_like(words, method.name)
        if target == "name":
            return language.name_for(words, method.extracted.method, method.source.text)
        if self.blueprint.writes_prose:
            return prose.sentence(words, method.example)
        return sentences.join(words)

    @property
    def _spells_plainly(self) -> bool:
        return self.blueprint.decoding.spelling == "plain"


def load(
    model: str | Path | None = None,
    *,
    server: str | None = None,
    backend: str | None = None,
    target: str | None = None,
) -> Model:
    """Finds a model. Its weights are loaded, or its server is called, when they are first needed.

    Args:
        model: A name under `models/`, a model's folder or a version's folder. By default, the
            newest bundled model. `bundled-1` is always the first, which reads only Java.
        server: A TF Serving REST address to predict with. The served model says how to extract
            for it. If it has no `describe` signature, `model` says it, or else the defaults do.
        backend: `numpy` or `tensorflow`. By default NumPy, if it can run the model.
        target: `name` or `doc`. It chooses among the bundled models, and any other must have it.

    >>> code2seq_tf.load(target="doc").blueprint.extraction.target
    'doc'
    """
    if target not in (None, *TARGETS):
        raise UsageError(f"--target must be one of {', '.join(TARGETS)}: {target!r}")
    if backend not in (None, *BACKENDS):
        raise UsageError(f"--backend must be one of {', '.join(BACKENDS)}: {backend!r}")
    if server and backend:
        raise UsageError("give --server or --backend, not both")
    if server:
        loaded = _served(server, None if model is None else exports.locate(model, target))
    else:
        loaded = _local(exports.locate(model, target), backend)
    if target and (own := loaded.blueprint.extraction.target) != target:
        raise UsageError(f"{server or loaded.path}: this model's target is {own}, not {target}")
    return loaded


def _served(url: str, version: Path | None) -> Model:
    from code2seq_tf.inference.backends.serving import ServingBackend

    backend = ServingBackend(url)
    return Model(version, lambda: backend.describe(version), lambda: backend)


def _local(version: Path, choice: str | None) -> Model:
    """NumPy wherever it can run the model: on a CPU it is the faster for jobs of any size."""
    blueprint, _ = exports.read(version)
    encoder = blueprint.encoder
    if choice == "numpy" and encoder != "paths":
        raise UsageError(
            f"{version}: NumPy runs only path models, and this one's encoder is {encoder}; "
            "use --backend tensorflow"
        )

    def open_backend() -> Backend:
        from code2seq_tf.inference.backends.numpy.backend import NumpyBackend
        from code2seq_tf.inference.backends.saved_model import SavedModelBackend

        if choice == "tensorflow" or encoder != "paths":
            return SavedModelBackend.load(version)
        return NumpyBackend.load(version, blueprint)

    return Model(version, lambda: blueprint, open_backend)
