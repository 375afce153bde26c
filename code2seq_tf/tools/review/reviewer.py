"""Runs the rules over files, and gives each finding a better name where there is one."""

import dataclasses
import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from code2seq_tf import config
from code2seq_tf.errors import UsageError
from code2seq_tf.extraction import languages, subtokens
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.extraction.reading import Document, MethodReader, Problem, SourceFile, SourcePath
from code2seq_tf.extraction.tree import Method
from code2seq_tf.inference import ranking
from code2seq_tf.inference.backends.base import Beam
from code2seq_tf.inference.predictor import Model
from code2seq_tf.inference.ranking import Ranked
from code2seq_tf.inference.results import Suggestion
from code2seq_tf.inference.weighing import Question
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH
from code2seq_tf.tools.review.behaviour import Behaviour
from code2seq_tf.tools.review.codebase import Codebase
from code2seq_tf.tools.review.context import ReviewContext
from code2seq_tf.tools.review.files import ParsedFile
from code2seq_tf.tools.review.findings import Finding
from code2seq_tf.tools.review.rules import RULES
from code2seq_tf.tools.review.rules.base import Fault, Rule

MIN_CONFIDENCE = 0.3  # the least probability of a name that the model may offer, by default
_BATCH = 256  # methods that wait for the model, and keep their files' trees in memory
_REMEMBERED = 5_000  # answers of the model

MethodFilter = Callable[[ParsedFile], Iterable[Method]]


@dataclass(frozen=True)
class Settings:
    min_confidence: float = MIN_CONFIDENCE
    disable: Sequence[str] = ()  # ids of rules; this outranks `enable`
    enable: Sequence[str] = ()

    def __post_init__(self) -> None:
        config.check_range("min_confidence", self.min_confidence, 0, 1)
        for flag, given in (("disable", self.disable), ("enable", self.enable)):
            if unknown := [rule for rule in given if rule not in RULES]:
                raise UsageError(f"--{flag} must be one of {', '.join(RULES)}: {unknown[0]!r}")

    @property
    def rules(self) -> list[Rule]:
        """Those that are on."""
        wanted = (rule for rule in RULES.values() if rule.is_default or rule.id in self.enable)
        return [rule for rule in wanted if rule.id not in self.disable]


@dataclass
class Report:
    findings: list[Finding] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    files: int = 0  # that parse, or have a method that does
    methods: int = 0  # with a body, among those that were selected
    reviewed: int = 0  # the methods that were not skipped
    # For the file and the name of each finding, the fingerprints of all methods with that name.
    namesakes: dict[tuple[str, str], Sequence[str]] = field(default_factory=dict)


@dataclass
class _Answer:
    beams: list[Beam]
    ranked: list[Ranked] | None = None  # with the project's names, once a suggestion is needed


@dataclass
class _Case:
    """A method that a rule has faulted, or that an editor asks names for."""

    file: ParsedFile
    behaviour: Behaviour
    rule: str = ""
    fault: Fault | None = None
    example: Example | None = None  # while it waits for the model
    answer: _Answer | None = None

    @property
    def method(self) -> Method:
        return self.behaviour.method

    @property
    def key(self) -> tuple[str, str, bytes]:
        """The same for as long as the method's own text is."""
        start, end = self.method.tree.spans[0]
        return self.file.opened.file, self.method.owner, self.method.source[start:end]


class Reviewer:
    """The model offers names, and its vocabulary tells a slip from a term of the trade.

    With `remembers`, the model is not asked again about a method until its text changes or
    `forget` is called. That suits an editor, where an edit leaves most methods as they were.
    """

    def __init__(
        self, model: Model | None, settings: Settings | None = None, remembers: bool = False
    ) -> None:
        self._settings = settings = settings or Settings()
        self._rules = settings.rules
        self._model = model if model and _writes_names(model) else None
        self._remembers = remembers
        self._answers: dict[tuple[str, str, bytes], _Answer] = {}
        self._languages = list(model.blueprint.languages) if model else []
        tables = model.blueprint.vocabularies if model else None
        self._words = frozenset([*tables.source, *tables.target] if tables else ())
        self._extraction = model.blueprint.extraction if model else config.Extraction()
        self.left_out = Counter[str]()  # the files and folders that were not read, by the reason

    def forget(self) -> None:
        self._answers.clear()

    def forget_files(self) -> None:
        if self._model and self._model.projects:
            self._model.projects.expire()

    def reader(
        self,
        language: str | None = None,
        encoding: str | None = None,
        leaves_out: Callable[[str], bool] = lambda file: False,
    ) -> MethodReader:
        """It opens every language. The model's first is that of code without a file name."""
        known = list(dict.fromkeys([*self._languages, *languages.LANGUAGES]))
        return MethodReader(self._extraction, known, language, encoding, leaves_out, self.left_out)

    def open(self, document: Document, path: Path | None = None) -> SourceFile | Problem:
        """With `path`, it is reviewed as one of the files of the project around it."""
        opened = self.reader().open_document(document)
        if isinstance(opened, Problem) or path is None:
            return opened
        return dataclasses.replace(opened, path=path, is_named=False, origin=SourcePath(path))

    def review(
        self,
        files: Sequence[SourceFile],
        select: MethodFilter = lambda file: file.methods,
        project: ReviewContext | None = None,
    ) -> Report:
        """A method has at most one finding. They come in the order of the files and their lines."""
        report, project = Report(), project or ReviewContext(files)
        cases = (
            case
            for file in files
            for case in self._cases(ParsedFile(file), select, project, report)
        )
        while batch := list(itertools.islice(cases, _BATCH)):
            self._ask_model(batch)
            for case in batch:
                found = self._finding(case, project)
                report.findings.append(found)
                report.namesakes[found.file, found.name] = case.file.identities(found.name)
        return report

    def suggestions(
        self, file: ParsedFile, method: Method, project: ReviewContext
    ) -> list[Suggestion]:
        """The model's names that the method could take, and its own if that is among them."""
        case = _Case(file, Behaviour(method, file.language))
        self._prepare(file, [case])
        self._ask_model([case])
        return [
            one
            for one in self._spelled(case)
            if one.text == method.name or project.is_free(file, method, one.text)
        ]

    def _cases(
        self, file: ParsedFile, select: MethodFilter, project: ReviewContext, report: Report
    ) -> list[_Case]:
        problem = file.problem
        if file.left_out:
            self.left_out[file.left_out] += 1
        if problem:
            report.problems.append(problem)
        if not problem or any(one.has_body and not one.error_line for one in file.methods):
            report.files += 1
        selected = [method for method in select(file) if method.has_body]
        reviewed = [
            method
            for method in selected
            if file.is_open_to_review(method) and not project.implements(file, method)
        ]
        report.methods += len(selected)
        report.reviewed += len(reviewed)

        codebase = project.codebase(file)
        cases = [self._checked(file, method, codebase) for method in reviewed]
        cases = [case for case in cases if case.fault]
        self._prepare(file, [case for case in cases if case.fault and not case.fault.name])
        return cases

    def _checked(self, file: ParsedFile, method: Method, codebase: Codebase) -> _Case:
        behaviour = Behaviour(method, file.language, self._words, codebase)
        for rule in self._rules:
            if fault := rule.check(behaviour):
                return _Case(file, behaviour, rule.id, fault)
        return _Case(file, behaviour)

    def _prepare(self, file: ParsedFile, cases: list[_Case]) -> None:
        """Gives each case a remembered answer, or else its method as the model reads it."""
        if not self._model or file.opened.language not in self._languages:
            return
        for case in cases:
            case.answer = self._answers.get(case.key)
        if new := [case for case in cases if not case.answer and case.behaviour.words]:
            found = file.examples_of([case.method for case in new], self._extraction)
            for case, example in zip(new, found, strict=True):
                case.example = example

    def _ask_model(self, cases: list[_Case]) -> None:
        waiting = [(case, case.example) for case in cases if case.example]
        if not self._model or not waiting:
            return
        if len(self._answers) > _REMEMBERED:
            self.forget()
        weighings = self._model.weigh_each([Question(example, []) for _, example in waiting])
        for (case, _), weighing in zip(waiting, weighings, strict=True):
            case.answer = _Answer(weighing.beams)
            if self._remembers:
                self._answers[case.key] = case.answer

    def _finding(self, case: _Case, project: ReviewContext) -> Finding:
        assert case.fault
        file, method, suggestion = case.file, case.method, self._suggestion(case, project)
        at = file.name_range(method)
        return Finding(
            file.opened.file,
            at.line,
            method.name,
            column=at.column,
            end_column=at.end_column,
            suggestion=suggestion.text if suggestion else "",
            probability=suggestion.probability if suggestion else 0.0,
            rule=case.rule,
            reason=case.fault.reason,
            fingerprint=file.identity(method),
            twin=suggestion.twin if suggestion else None,
        )

    def _suggestion(self, case: _Case, project: ReviewContext) -> Suggestion | None:
        """The name that a rule has made, or else the model's best, if the method can take it."""
        file, method = case.file, case.method
        predicted = self._spelled(case)
        least = self._settings.min_confidence
        offers = [one for one in predicted[:1] if one.probability >= least]
        has_digits = any(map(str.isdigit, method.name))  # which a rule's words would lose
        if case.fault and case.fault.better and not has_digits:
            words = list(case.fault.better)
            made = Suggestion(file.spelled_for(method, words), words, 0.0)
            offers.insert(0, next((one for one in predicted if one.text == made.text), made))
        if case.fault and case.fault.name:
            offers = [Suggestion(case.fault.name, subtokens.split(case.fault.name), 0.0)]
        for offer in offers:
            is_spelt_out = case.fault and case.fault.name  # It may differ in its capitals alone.
            is_same = not is_spelt_out and _letters(offer.text) == _letters(method.name)
            if is_same or not project.is_free(file, method, offer.text):
                continue
            renamed = dataclasses.replace(method, name=offer.text)
            if not self._checked(file, renamed, case.behaviour.codebase).fault:
                return offer
        return None

    def _spelled(self, case: _Case) -> list[Suggestion]:
        if not case.answer:
            return []
        if case.answer.ranked is None:
            case.answer.ranked = self._ranked(case, case.answer.beams)
        suggestions = []
        for words, probability, twin in case.answer.ranked:
            text = case.file.spelled_for(case.method, words)
            text = ranking.as_twin_spells(text, case.method.name, twin)
            suggestions.append(Suggestion(text, words, probability, twin=twin))
        return suggestions

    def _ranked(self, case: _Case, beams: list[Beam]) -> list[Ranked]:
        """Few methods need a suggestion, so most reviews never read the rest of the project."""
        model, method, opened = self._model, case.method, case.file.opened
        project = model.projects.of(opened) if model and model.projects else None
        ranking_context = project.around(opened)(method.line, method.name) if project else None
        example = ranking_context and (
            case.example or case.file.examples_of([method], self._extraction)[0]
        )
        if not model or not example:
            return [Ranked(*beam) for beam in beams]
        encoded = model.backend.encode([model.blueprint.line(example)])
        return ranking.ranked(
            encoded, [beams], SERVING_BEAM_WIDTH, [example.taken], [ranking_context]
        )[0]


def _writes_names(model: Model) -> bool:
    """Whether it reads source, and writes a name word by word."""
    blueprint = model.blueprint
    has_decoder = blueprint.architecture.ablation != "no_decoder"
    return has_decoder and bool(blueprint.languages) and not blueprint.writes_sentences


def _letters(name: str) -> str:
    return "".join(filter(str.isalpha, name)).lower()
