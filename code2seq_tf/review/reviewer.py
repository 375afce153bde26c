"""Runs the rules and the model over files, and words the findings."""

import dataclasses
import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from code2seq_tf import config
from code2seq_tf.errors import UsageError
from code2seq_tf.extraction import languages
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.extraction.reading import Document, MethodReader, Problem, SourceFile
from code2seq_tf.extraction.tree import Method
from code2seq_tf.inference.backends.base import Beam
from code2seq_tf.inference.predictor import Model
from code2seq_tf.inference.results import Suggestion
from code2seq_tf.inference.weighing import Question
from code2seq_tf.review.behaviour import Behaviour
from code2seq_tf.review.files import ParsedFile
from code2seq_tf.review.findings import Finding
from code2seq_tf.review.judge import verdicts
from code2seq_tf.review.project import Project
from code2seq_tf.review.rules import RULES, name_does_not_fit
from code2seq_tf.review.rules.base import Fault

MIN_CONFIDENCE = 0.3  # the least probability of a name that the model may offer, by default
_BATCH = 256  # methods that wait for the model, and keep their files' trees in memory
_REMEMBERED = 5_000  # answers of the model

Selection = Callable[[ParsedFile], Iterable[Method]]


@dataclass(frozen=True)
class Settings:
    # If it is given, `name-does-not-fit` reports only where a suggestion reaches it.
    min_confidence: float | None = None
    max_fit: float = verdicts.MAX_FIT
    disable: Sequence[str] = ()  # ids of rules

    def __post_init__(self) -> None:
        config.check_range("min_confidence", self.min_confidence or 0, 0, 1)
        config.check_range("max_fit", self.max_fit, 0, 1)
        if unknown := [rule for rule in self.disable if rule not in RULES]:
            raise UsageError(f"--disable must be one of {', '.join(RULES)}: {unknown[0]!r}")


@dataclass
class Report:
    findings: list[Finding] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    files: int = 0  # that parse, or have a method that does
    methods: int = 0  # with a body, among those that were selected
    reviewed: int = 0  # the methods that were not skipped
    by_rules_alone: int = 0  # reviewed methods in a language that the model does not read


class _Answer(NamedTuple):
    beams: list[Beam]
    verdict: verdicts.Verdict


@dataclass
class _Case:
    """A method that a rule has faulted, or that the model is to judge."""

    file: ParsedFile
    behaviour: Behaviour
    rule: str = name_does_not_fit.RULE.id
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
    """Without a model, or in a language that the model does not read, only the rules are used.

    With `remembers`, the model is not asked again about a method until its text changes or
    `forget` is called. That suits an editor, where an edit leaves most methods as they were.
    """

    def __init__(
        self, model: Model | None, settings: Settings | None = None, remembers: bool = False
    ) -> None:
        self._settings = settings = settings or Settings()
        self._model = None if name_does_not_fit.RULE.id in settings.disable else model
        self._scorer = verdicts.scorer_for(self._model, settings.max_fit) if self._model else None
        self._remembers = remembers
        self._answers: dict[tuple[str, str, bytes], _Answer] = {}
        self._languages = list(model.blueprint.languages) if model else []
        self._extraction = model.blueprint.extraction if model else config.Extraction()
        self.left_out = Counter[str]()  # the files and folders that were not read, by the reason

    def forget(self) -> None:
        self._answers.clear()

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
        """With `path`, supertypes are looked for in the files around it."""
        opened = self.reader().open_document(document)
        return opened if isinstance(opened, Problem) else dataclasses.replace(opened, path=path)

    def review(
        self,
        files: Sequence[SourceFile],
        select: Selection = lambda file: file.methods,
        project: Project | None = None,
    ) -> Report:
        """A method has at most one finding. They come in the order of the files and their lines."""
        report, project = Report(), project or Project(files)
        cases = (
            case
            for file in files
            for case in self._cases(ParsedFile(file), select, project, report)
        )
        while batch := list(itertools.islice(cases, _BATCH)):
            self._assess(batch)
            report.findings += filter(None, (self._finding(case, project) for case in batch))
        return report

    def suggestions(self, file: ParsedFile, method: Method) -> list[Suggestion]:
        """The model's names that the method could take, and its own if that is among them."""
        case = _Case(file, Behaviour(method, file.language))
        self._prepare(file, [case])
        self._assess([case])
        spelled = _spelled(case)
        return [one for one in spelled if one.text == method.name or file.is_free(method, one.text)]

    def _cases(
        self, file: ParsedFile, select: Selection, project: Project, report: Report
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
        if self._model and file.opened.language not in self._languages:
            report.by_rules_alone += len(reviewed)

        cases = [self._checked(file, method) for method in reviewed]
        cases = [case for case in cases if case.fault or self._is_for_judge(case, project)]
        self._prepare(file, cases)
        return cases

    def _is_for_judge(self, case: _Case, project: Project) -> bool:
        if (
            not self._scorer
            or not case.behaviour.words
            or case.file.language.is_option(case.method)
        ):
            return False
        is_asked = self._scorer.may_be_wrong(case.behaviour)
        return is_asked and not project.may_implement(case.file, case.method)

    def _checked(self, file: ParsedFile, method: Method) -> _Case:
        behaviour = Behaviour(method, file.language)
        for rule in RULES.values():
            is_on = rule.id not in self._settings.disable
            if is_on and rule.check and (fault := rule.check(behaviour)):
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

    def _assess(self, cases: list[_Case]) -> None:
        waiting = [(case, case.example) for case in cases if case.example]
        if not self._model or not self._scorer or not waiting:
            return
        if len(self._answers) > _REMEMBERED:
            self.forget()
        scorer = self._scorer
        questions = [Question(one, scorer.names_to_weigh(tuple(one.target))) for _, one in waiting]
        weighings = self._model.weigh_each(questions)
        for (case, example), weighing in zip(waiting, weighings, strict=True):
            case.answer = _Answer(weighing.beams, scorer.verdict(case.behaviour, example, weighing))
            if self._remembers:
                self._answers[case.key] = case.answer

    def _finding(self, case: _Case, project: Project) -> Finding | None:
        file, method, fault = case.file, case.method, case.fault
        verdict = case.answer.verdict if case.answer else None
        if not fault and not (verdict and verdict.fit <= self._settings.max_fit):
            return None
        suggestion = self._suggestion(case, project)
        if verdict and not fault:
            is_sure = self._is_sure_enough(case, verdict, suggestion)
            if not is_sure or project.is_habit(file, method):
                return None
        rival = verdict.rival if verdict else None
        at = file.name_range(method)
        return Finding(
            file.opened.file,
            at.line,
            method.name,
            column=at.column,
            end_column=at.end_column,
            suggestion=suggestion.text if suggestion else "",
            probability=suggestion.probability if suggestion else 0.0,
            fit=verdict.fit if verdict else 1.0,
            rule=case.rule,
            reason=fault.reason if fault else name_does_not_fit.reason(case.behaviour, rival),
            fingerprint=file.identity(method),
        )

    def _is_sure_enough(
        self, case: _Case, verdict: verdicts.Verdict, suggestion: Suggestion | None
    ) -> bool:
        least = self._settings.min_confidence
        if least is not None or not self._scorer or self._scorer.needs_suggestion:
            return suggestion is not None and suggestion.probability >= (least or 0)
        siblings, has_suggestion = case.file.members[case.method.scope], suggestion is not None
        return name_does_not_fit.is_sure(
            case.behaviour, siblings, verdict, self._settings.max_fit, has_suggestion
        )

    def _suggestion(self, case: _Case, project: Project) -> Suggestion | None:
        """The name that a rule has made, or else the model's best, if the method can take it."""
        file, method = case.file, case.method
        predicted = _spelled(case)
        least = self._settings.min_confidence
        least = MIN_CONFIDENCE if least is None else least
        offers = [one for one in predicted[:1] if one.probability >= least]
        has_digits = any(map(str.isdigit, method.name))  # which a rule's words would lose
        if case.fault and case.fault.better and not has_digits:
            words = list(case.fault.better)
            made = Suggestion(file.spelled_for(method, words), words, 0.0)
            offers.insert(0, next((one for one in predicted if one.text == made.text), made))
        for offer in offers:
            is_same = _letters(offer.text) == _letters(method.name)
            is_inherited = offer.text in project.inherited(file, method).names
            if is_same or is_inherited or not file.is_free(method, offer.text):
                continue
            if not self._checked(file, dataclasses.replace(method, name=offer.text)).fault:
                return offer
        return None


def _spelled(case: _Case) -> list[Suggestion]:
    return [
        Suggestion(case.file.spelled_for(case.method, words), words, probability)
        for words, probability in (case.answer.beams if case.answer else [])
    ]


def _letters(name: str) -> str:
    return "".join(filter(str.isalpha, name)).lower()
