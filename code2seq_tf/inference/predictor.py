"""A trained model, as the API, the commands and the tools use it."""

import functools
import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

from code2seq_tf.config import MAX_BEAM_WIDTH, check_range
from code2seq_tf.errors import UsageError
from code2seq_tf.extraction import languages, reading, sentences
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.extraction.reading import (
    Document,
    MethodReader,
    Problem,
    SourceFile,
    SourceMethod,
    Walked,
)
from code2seq_tf.extraction.usable import UsableNames
from code2seq_tf.inference import explanation, exports, prose, ranking, sharing, windows
from code2seq_tf.inference.backends.base import CANNOT_CONSTRAIN, Backend, Encoded
from code2seq_tf.inference.explanation import Explanation
from code2seq_tf.inference.prefixes import NO_PREFIX, Prefix
from code2seq_tf.inference.ranking import ProjectFinder, Ranked, RerankerFor, Speller, Unnamed
from code2seq_tf.inference.results import (
    Embedding,
    Prediction,
    Sentence,
    Suggestion,
    Weighing,
    location,
)
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH, Blueprint
from code2seq_tf.support import allocation

BACKENDS = ("numpy", "tensorflow")
TARGETS = ("name", "doc")
_WORKER_BYTES = 200_000_000  # for Python, the parsers and a batch
PathList = str | Path | Iterable[str | Path]
Source = str | Document | None
Methods = Iterable[SourceMethod | Problem]
Question = tuple[Example, Sequence[tuple[str, ...]]]
R = TypeVar("R")


class _Request(NamedTuple):
    method: SourceMethod
    reranker_for: RerankerFor | None = None  # None where no project is read
    usable: UsableNames | None = None  # None for a row of a `.c2s` file

    def unnamed(self, prefix: Prefix) -> Unnamed:
        method, example = self.method.extracted.method, self.method.example
        reranker = self.reranker_for(example.line, method.name) if self.reranker_for else None
        if self.usable is None:
            return Unnamed(example, method, reranker)
        speller = Speller(method, self.spell, self.usable, reranker, prefix)
        return Unnamed(example, method, reranker, speller)

    def spell(self, words: list[str]) -> str:
        language = languages.of_example(self.method.example)
        return language.name_for(words, self.method.extracted.method, self.method.source.text)


def _requests(methods: Methods, projects: ProjectFinder | None) -> Iterator[_Request]:
    def file_of(method: SourceMethod) -> tuple[SourceFile | None, int]:
        return method.opened, id(method.of_file)  # A file that is read twice has two sets of trees.

    for (opened, _), group in itertools.groupby(reading.reported(methods), file_of):
        project = projects.of(opened) if projects and opened else None
        reranker_for = project.around(opened) if project and opened else None
        usable = None
        for method in group:
            usable = usable or (UsableNames(opened, method.of_file) if opened else None)
            yield _Request(method, reranker_for, usable)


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
        self.projects: ProjectFinder | None = None  # None if it reads only a method's own file
        self.uses_ranker = True  # the one in its folder, if there is one
        self.runs_graph = True  # here or on a server; false where NumPy runs the weights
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
        prefix: str = "",
    ) -> list[Prediction]:
        """Suggestions for each method, best first. Give either `source` or `paths`.

        Args:
            source: A string of code, or a `Document`.
            paths: Files, folders or archives. `FILE:LINE` is the method that holds that line.
            language: Needed only where no file's extension tells it.
            beam_width: The most suggestions for a method.
            prefix: Only names that start so, in any case and with any separators.

        >>> (method,) = model.predict("int f() { return this.size; }", language="java")
        >>> method.name, method.predictions[0].text
        ('f', 'getSize')
        """
        if source is None:
            listed = _listed(source, paths)
            found = predict_paths(self, listed, language, beam_width=beam_width, prefix=prefix)
            return list(reading.reported(found))
        methods = self.read(source, paths=paths, language=language)
        return list(self.predict_each(methods, beam_width, prefix))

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
        paths, reader = _listed(source, paths), self._reader(language, encoding)
        if source is None:
            return reader.read_paths(paths)
        return reader.read_document(Document(source) if isinstance(source, str) else source)

    def predict_each(
        self, methods: Methods, beam_width: int = SERVING_BEAM_WIDTH, prefix: str = ""
    ) -> Iterator[Prediction]:
        """As `predict`, for `methods` that come from `read`.

        >>> results = model.predict_each(model.read(paths="Box.java"), beam_width=2)
        >>> [len(result.predictions) for result in results]
        [2, 2, 2]
        """
        check_range("beam_width", beam_width, 1, MAX_BEAM_WIDTH)
        start = self._checked_prefix(prefix)
        return self._predicted(_requests(methods, self._fresh_projects()), beam_width, start)

    def embed_each(self, methods: Methods) -> Iterator[Embedding]:
        """As `embed`, for `methods` that come from `read`.

        >>> [result.line for result in model.embed_each(model.read(paths="Box.java"))]
        [2, 3, 4]
        """

        def embed(batch: list[_Request], lines: list[str]) -> list[Embedding]:
            pairs = zip(batch, self.backend.embed(lines), strict=True)
            return [Embedding(**location(one.method), vector=vector) for one, vector in pairs]

        return self._run(_requests(methods, None), embed)

    def explain_each(self, methods: Methods) -> Iterator[Explanation]:
        """As `explain`, for `methods` that come from `read`.

        >>> [result.first_line for result in model.explain_each(model.read(paths="Box.java"))]
        [2, 3, 4]
        """
        if self.blueprint.view != "paths":
            raise UsageError(f"{self.path}: only a model that reads paths can be explained")

        def explain(batch: list[_Request], lines: list[str]) -> list[Explanation]:
            encoded = self.backend.encode(lines)
            predictions = self._predictions(batch, encoded, SERVING_BEAM_WIDTH)
            best = [one.predictions[0].subtokens if one.predictions else [] for one in predictions]
            sequences = ["|".join(words) for words in best]
            followed = encoded.follow(sequences)
            ends: Sequence[explanation.Shares | None] = [None] * len(batch)
            if self.blueprint.encoder == "paths" and self.blueprint.architecture.copies:
                ends = encoded.copied_from(sequences)
            own = [one.method for one in batch]
            return list(map(explanation.build, own, lines, predictions, followed, ends))

        return self._run(_requests(methods, self._fresh_projects()), explain)

    def weigh_each(self, questions: Iterable[Question]) -> Iterator[Weighing]:
        """The model's own names for each example, and how likely it finds the given ones.

        Args:
            questions: Pairs of a method's `example` and some names, each a tuple of words.

        >>> method = next(model.read(paths="Box.java"))
        >>> (answer,) = model.weigh_each([(method.example, [("get", "size"), ("close",)])])
        >>> answer.chances["get", "size"][0] > answer.chances["close",][0]
        True
        """

        def weigh(batch: list[Question], lines: list[str]) -> list[Weighing]:
            encoded = self.backend.encode(lines)
            found = encoded.search(range(len(batch)), SERVING_BEAM_WIDTH)
            in_class = [example.taken for example, _ in batch]
            found = ranking.without_taken(found, in_class, SERVING_BEAM_WIDTH)
            names = [[name for name in own if name] for _, own in batch]
            of_names = encoded.probabilities_of([["|".join(name) for name in own] for own in names])
            return [
                Weighing(beams, dict(zip(own, of_own, strict=True)))
                for beams, own, of_own in zip(found, names, of_names, strict=True)
            ]

        pairs = windows.in_batches(questions, lambda one: self.blueprint.line(one[0]), weigh)
        return (weighing for _, weighing in pairs)

    def _reader(self, language: str | None = None, encoding: str | None = None) -> MethodReader:
        return MethodReader(self.blueprint.extraction, self.blueprint.languages, language, encoding)

    def _run(
        self,
        methods: Iterable[_Request],
        function: Callable[[list[_Request], list[str]], Sequence[R]],
        batch_size: int = windows.BATCH,
    ) -> Iterator[R]:
        def line_of(request: _Request) -> str:
            return self.blueprint.line(request.method.example)

        return (result for _, result in windows.in_batches(methods, line_of, function, batch_size))

    def _fresh_projects(self) -> ProjectFinder | None:
        if self.projects:
            self.projects.expire()
        return self.projects

    def _checked_prefix(self, text: str) -> Prefix:
        prefix = Prefix(text)
        if prefix and self.blueprint.writes_sentences:
            raise UsageError("--prefix is the start of a name, and this model writes sentences")
        if prefix and self.blueprint.encoder != "paths":
            raise UsageError(CANNOT_CONSTRAIN)
        return prefix

    def _predicted(
        self, methods: Iterable[_Request], beam_width: int, prefix: Prefix
    ) -> Iterator[Prediction]:
        def predict(batch: list[_Request], lines: list[str]) -> list[Prediction]:
            return self._predictions(batch, self.backend.encode(lines), beam_width, prefix)

        # Memory follows the number of beams in a batch.
        return self._run(methods, predict, min(windows.BATCH, max(512 // beam_width, 1)))

    def _predictions(
        self, batch: list[_Request], encoded: Encoded, beam_width: int, prefix: Prefix = NO_PREFIX
    ) -> list[Prediction]:
        asked = [request.unnamed(prefix) for request in batch]
        chosen = ranking.choose(encoded, self.blueprint, asked, beam_width, prefix=prefix)
        suggested = map(self._suggestions, chosen, batch, asked)
        return [
            Prediction(**location(request.method), predictions=own[:beam_width])
            for request, own in zip(batch, suggested, strict=True)
        ]

    def _suggestions(
        self, ranked: list[Ranked], request: _Request, asked: Unnamed
    ) -> list[Suggestion]:
        """Two beams that are spelt alike are one suggestion."""
        blueprint, method = self.blueprint, request.method
        kind = Sentence if blueprint.writes_sentences else Suggestion
        suggestions = []
        for words, probability, twin in ranked:
            if blueprint.writes_prose:
                text = prose.sentence(words, method.example)
            elif blueprint.writes_sentences:
                text = sentences.join(words)
            else:
                text = asked.speller.text(words, twin) if asked.speller else request.spell(words)
            is_unsure = prose.is_unsure(words, probability, method.name, blueprint)
            suggestions.append(kind(text, words, probability, is_unsure, twin))
        texts = [suggestion.text for suggestion in suggestions]
        return [one for place, one in enumerate(suggestions) if one.text not in texts[:place]]


def _listed(source: Source, paths: PathList) -> list[str | Path]:
    listed = [paths] if isinstance(paths, str | Path) else list(paths)
    if not isinstance(source, Source) or (source is None) == (not listed):
        raise UsageError("give either a string of source code, or paths=")
    return listed


class _Job(NamedTuple):
    beam_width: int
    only_undocumented: bool
    prefix: Prefix

    def run(
        self, model: Model, walked: Iterable[Walked], projects: ProjectFinder | None
    ) -> Iterator[Prediction | Problem]:
        """A problem comes as soon as it is met, which may be before earlier methods' results."""
        problems: deque[Problem] = deque()

        def wanted() -> Iterator[SourceMethod]:
            for found in model._reader().read_walked(walked):
                if isinstance(found, Problem):
                    problems.append(found)
                elif found.needs_doc or not self.only_undocumented:
                    yield found

        for result in model._predicted(_requests(wanted(), projects), self.beam_width, self.prefix):
            while problems:
                yield problems.popleft()
            yield result
        yield from problems

    def run_in_worker(
        self, version: Path, walked: Iterable[Walked], projects: ProjectFinder | None
    ) -> Iterator[Prediction | Problem]:
        return self.run(in_worker(version), walked, projects)


def predict_paths(
    model: Model,
    paths: Sequence[str | Path],
    language: str | None = None,
    encoding: str | None = None,
    beam_width: int = SERVING_BEAM_WIDTH,
    only_undocumented: bool = False,
    prefix: str = "",
) -> Iterator[Prediction | Problem]:
    """As `predict_each` on what `read` gives, but a large job uses every core."""
    check_range("beam_width", beam_width, 1, MAX_BEAM_WIDTH)
    job = _Job(beam_width, only_undocumented, model._checked_prefix(prefix))
    walked = model._reader(language, encoding).walk(paths)

    def for_workers() -> sharing.Work[Prediction | Problem] | None:
        version = version_for_workers(model)
        return functools.partial(job.run_in_worker, version) if version else None

    here = functools.partial(job.run, model)
    return sharing.results(walked, model._fresh_projects(), here, for_workers, worker_bytes(model))


def worker_bytes(model: Model) -> int:
    """The memory of a worker that runs the model. It has its weights twice while it reads them."""
    files = model.path.glob("variables/*") if model.path else ()
    return _WORKER_BYTES + 2 * sum(file.stat().st_size for file in files)


def version_for_workers(model: Model) -> Path | None:
    """None unless NumPy runs the model. TensorFlow already uses every core, or a GPU."""
    from code2seq_tf.inference.backends.numpy.backend import NumpyBackend

    return model.path.resolve() if model.path and isinstance(model.backend, NumpyBackend) else None


@functools.cache
def in_worker(version: Path) -> Model:
    """The model as a worker process keeps it."""
    allocation.keep_freed_memory()
    allocation.collect_garbage_rarely()
    return load(version, backend="numpy")


def load(
    model: str | Path | None = None,
    *,
    server: str | None = None,
    backend: str | None = None,
    target: str | None = None,
) -> Model:
    """The model by itself, which reads no project. `loading.load` describes the arguments."""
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
    loaded.uses_ranker = exports.uses_ranker(model)
    if target and (own := loaded.blueprint.extraction.target) != target:
        place = "--server" if server else loaded.path  # An address may hold a password.
        raise UsageError(f"{place}: this model's target is {own}, not {target}")
    return loaded


def _served(url: str, version: Path | None) -> Model:
    from code2seq_tf.inference.backends.serving import ServingBackend

    backend = ServingBackend(url)
    return Model(version, backend.describe, lambda: backend)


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

        if choice == "tensorflow":
            return SavedModelBackend.load(version)
        if encoder != "paths":  # A folder can claim any encoder, so that is no sign of trust.
            return SavedModelBackend.load_confined(version)
        return NumpyBackend.load(version, blueprint)

    model = Model(version, lambda: blueprint, open_backend)
    model.runs_graph = choice == "tensorflow" or encoder != "paths"
    return model
