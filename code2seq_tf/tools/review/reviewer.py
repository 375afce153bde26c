"""Runs the rules and the model over files, and words the findings."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from code2seq_tf import config
from code2seq_tf.errors import UsageError
from code2seq_tf.extraction import languages
from code2seq_tf.extraction.reading import Document, MethodReader, Problem, SourceFile, SourceMethod
from code2seq_tf.extraction.tree import Method
from code2seq_tf.inference.predictor import Model
from code2seq_tf.inference.results import Assessment, Suggestion
from code2seq_tf.tools.review import fit
from code2seq_tf.tools.review.behaviour import Behaviour
from code2seq_tf.tools.review.files import ParsedFile
from code2seq_tf.tools.review.findings import Finding
from code2seq_tf.tools.review.project import Project
from code2seq_tf.tools.review.rules import DOES_NOT_FIT, RULES, Fault

_BATCH = 256  # methods that wait for the model, and keep their files' trees in memory
_REMEMBERED = 500  # answers of the model
# Names for factories, conversions and fluent setters, which are a matter of taste.
_IDIOMS = frozenset({"of", "from", "with", "as", "to", "for", "on", "new"})

Selection = Callable[[ParsedFile], Iterable[Method]]


@dataclass(frozen=True)
class Settings:
    min_confidence: float = fit.MIN_CONFIDENCE
    max_fit: float = fit.MAX_FIT
    disable: Sequence[str] = ()  # ids of rules

    def __post_init__(self) -> None:
        config.check_range("min_confidence", self.min_confidence, 0, 1)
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


@dataclass
class _Case:
    """A method that a rule has faulted, or that the model is to judge."""

    file: ParsedFile
    behaviour: Behaviour
    rule: str = DOES_NOT_FIT
    fault: Fault | None = None
    for_model: SourceMethod | None = None
    assessment: Assessment | None = None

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
        self._model = None if DOES_NOT_FIT in settings.disable else model
        self._judge = fit.FitJudge(self._model.blueprint, settings.max_fit) if self._model else None
        self._remembers = remembers
        self._answers: dict[tuple[str, str, bytes], Assessment] = {}
        self._languages = list(model.blueprint.languages) if model else []
        self._extraction = model.blueprint.extraction if model else config.Extraction()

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
        return MethodReader(self._extraction, known, language, encoding, leaves_out)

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
        if not self._judge or not case.behaviour.verb or case.behaviour.verb in _IDIOMS:
            return False
        return self._judge.may_be_wrong(case.behaviour) and not project.may_implement(
            case.file, case.method
        )

    def _checked(self, file: ParsedFile, method: Method) -> _Case:
        behaviour = Behaviour(method, file.language)
        for rule in RULES.values():
            is_on = rule.id not in self._settings.disable
            if is_on and rule.check and (fault := rule.check(behaviour)):
                return _Case(file, behaviour, rule.id, fault)
        return _Case(file, behaviour)

    def _prepare(self, file: ParsedFile, cases: list[_Case]) -> None:
        """Gives each case a remembered assessment, or else its method as the model reads it."""
        if not self._model or file.opened.language not in self._languages:
            return
        for case in cases:
            case.assessment = self._answers.get(case.key)
        wanted = {file.name_range(case.method): case for case in cases if not case.assessment}
        reading = self.reader().read_file(file.opened)
        while wanted and (found := next(reading, None)):
            if isinstance(found, SourceMethod) and found.name_range in wanted:
                wanted.pop(found.name_range).for_model = found

    def _assess(self, cases: list[_Case]) -> None:
        waiting = [(case, case.for_model) for case in cases if case.for_model]
        if not self._model or not waiting:
            return
        if len(self._answers) > _REMEMBERED:
            self.forget()
        assessments = self._model.assess_each(method for _, method in waiting)
        for (case, _), assessment in zip(waiting, assessments, strict=True):
            case.assessment = assessment
            if self._remembers:
                self._answers[case.key] = assessment

    def _finding(self, case: _Case, project: Project) -> Finding | None:
        file, method, fault = case.file, case.method, case.fault
        verdict = None
        if self._judge and case.assessment:
            verdict = self._judge.verdict(case.behaviour, case.assessment)
        if not fault and not (verdict and verdict.is_wrong):
            return None
        suggestion = self._suggestion(case, project)
        if not fault and (not suggestion or project.is_habit(file, method)):
            return None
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
            reason=fault.reason if fault else _misfit(case.behaviour),
            fingerprint=file.identity(method),
        )

    def _suggestion(self, case: _Case, project: Project) -> Suggestion | None:
        """The name that a rule has made, or else the model's best, if the method can take it."""
        file, method = case.file, case.method
        predicted = _spelled(case)
        offers = [one for one in predicted[:1] if one.probability >= self._settings.min_confidence]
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
        dataclasses.replace(one, text=case.file.spelled_for(case.method, one.subtokens))
        for one in (case.assessment.predictions if case.assessment else [])
    ]


def _letters(name: str) -> str:
    return "".join(filter(str.isalpha, name)).lower()


def _misfit(method: Behaviour) -> str:
    does = method.summary() or "nothing in its body speaks of that"
    return f'says "{" ".join(method.words)}", but {does}'
