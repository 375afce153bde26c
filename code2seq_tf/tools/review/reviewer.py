"""Runs the rules over files, and gives each finding a better name where there is one."""

import dataclasses
import functools
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from code2seq_tf import config
from code2seq_tf.errors import UsageError
from code2seq_tf.extraction import languages, subtokens
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.extraction.reading import Document, MethodReader, Problem, SourceFile, SourcePath
from code2seq_tf.extraction.tree import Method
from code2seq_tf.inference import ranking, windows
from code2seq_tf.inference.predictor import Model
from code2seq_tf.inference.ranking import Ranked, Speller, Unnamed
from code2seq_tf.inference.results import Located, Suggestion, Twin
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH
from code2seq_tf.tools.review.behaviour import Behaviour
from code2seq_tf.tools.review.codebase import Codebase
from code2seq_tf.tools.review.context import ReviewContext
from code2seq_tf.tools.review.files import ParsedFile
from code2seq_tf.tools.review.rules import RULES
from code2seq_tf.tools.review.rules.base import Fault, Rule

MIN_CONFIDENCE = 0.3  # the least probability of a name that the model may offer, by default
_REMEMBERED = 5_000  # answers of the model

MethodFilter = Callable[[ParsedFile], Iterable[Method]]


@dataclass(frozen=True)
class Finding(Located):
    """Its fields are the keys of the command's JSON."""

    suggestion: str  # empty if no name is likely, free in the class, and the author's to choose
    probability: float  # of the suggestion; 0 if the model did not make it
    rule: str
    reason: str  # follows the name in a sentence: "says remove, but adds to `vaults`"
    fingerprint: str  # tells it from the others in its file, and stays when lines move
    twin: Twin | None = None  # where the project has the suggestion, or the like of it

    @property
    def message(self) -> str:
        message = f"{self.name} {self.reason}"
        if self.suggestion:
            message += f"; consider {self.suggestion}"
        if self.probability:
            message += f" ({self.probability:.0%})"
        return f"{message}, {self.twin.credit(self.suggestion)}" if self.twin else message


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
    methods: int = 0  # among those that were selected
    reviewed: int = 0  # the methods that were not skipped
    # For the file and the name of each finding, the fingerprints of all methods with that name.
    namesakes: dict[tuple[str, str], Sequence[str]] = field(default_factory=dict)


class _Case(NamedTuple):
    """A method that a rule has faulted."""

    behaviour: Behaviour
    rule: str
    fault: Fault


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
        self._answers: dict[tuple[str, str, bytes], list[Ranked]] = {}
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
        for file in map(ParsedFile, files):
            cases = self._cases(file, select, project, report)
            asked = [case.behaviour.method for case in cases if not case.fault.name]
            predicted = iter(self._predicted(file, asked))
            for case in cases:
                names = [] if case.fault.name else next(predicted)
                found = _finding(file, case, self._suggestion(file, case, names, project))
                report.findings.append(found)
                report.namesakes[found.file, found.name] = file.identities(found.name)
        return report

    def suggestions(
        self, file: ParsedFile, method: Method, project: ReviewContext
    ) -> list[Suggestion]:
        """The model's names that the method could take, and its own if that is among them."""
        inherited, (predicted,) = project.inherited(file, method), self._predicted(file, [method])
        return [one for one in predicted if file.usable.allows(method, one.text, inherited)]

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
        selected = [] if file.left_out else list(select(file))
        reviewed = [
            method
            for method in selected
            if file.is_open_to_review(method) and not project.implements(file, method)
        ]
        report.methods += len(selected)
        report.reviewed += len(reviewed)

        codebase = project.codebase(file)
        checked = (self._checked(file, method, codebase) for method in reviewed)
        return [case for case in checked if case]

    def _checked(self, file: ParsedFile, method: Method, codebase: Codebase) -> _Case | None:
        behaviour = Behaviour(method, file.language, self._words, codebase)
        for rule in self._rules:
            if (method.has_body or not rule.needs_body) and (fault := rule.check(behaviour)):
                return _Case(behaviour, rule.id, fault)
        return None

    def _predicted(self, file: ParsedFile, methods: list[Method]) -> list[list[Suggestion]]:
        """The model's names for each method. Those that are remembered are not asked for again."""
        if len(self._answers) > _REMEMBERED:
            self.forget()
        answers = {id(one): self._answers.get(_key(file, one), []) for one in methods}
        new = [one for one in methods if not answers[id(one)] and subtokens.split(one.name)]
        if new and self._model and file.opened.language in self._languages:
            for asked, ranked in _chosen(self._model, file, new):
                answers[id(asked.method)] = ranked
                if self._remembers:
                    self._answers[_key(file, asked.method)] = ranked
        return [[_spelt(file, method, one) for one in answers[id(method)]] for method in methods]

    def _suggestion(
        self, file: ParsedFile, case: _Case, predicted: list[Suggestion], project: ReviewContext
    ) -> Suggestion | None:
        """The name that a rule has made, or else the model's best, if the method can take it."""
        method, fault = case.behaviour.method, case.fault
        offers = [one for one in predicted[:1] if one.probability >= self._settings.min_confidence]
        has_digits = any(map(str.isdigit, method.name))  # which a rule's words would lose
        if fault.name:
            offers = [Suggestion(fault.name, subtokens.split(fault.name), 0.0)]
        elif fault.better and not has_digits:
            made = _spelt(file, method, Ranked(list(fault.better), 0.0))
            offers.insert(0, next((one for one in predicted if one.text == made.text), made))
        for offer in offers:
            # A name that a rule spells out may differ in its capitals alone.
            is_same = not fault.name and _letters(offer.text) == _letters(method.name)
            if is_same or not project.is_free(file, method, offer.text):
                continue
            renamed = dataclasses.replace(method, name=offer.text)
            if not self._checked(file, renamed, case.behaviour.codebase):
                return offer
        return None


def _chosen(
    model: Model, file: ParsedFile, methods: list[Method]
) -> Iterable[tuple[Unnamed, list[Ranked]]]:
    """The names that `predict` chooses, for each method that the model can read.

    Few methods need a suggestion, so most reviews never read the rest of the project.
    """
    blueprint = model.blueprint
    project = model.projects.of(file.opened) if model.projects else None
    reranker_for = project.around(file.opened) if project else lambda line, name: None
    examples = file.examples_of(methods, blueprint.extraction)

    def unnamed(method: Method, example: Example) -> Unnamed:
        reranker = reranker_for(method.line, method.name)
        return Unnamed(example, method, reranker, _speller(file, method, reranker))

    pairs = zip(methods, examples, strict=True)
    asked = (unnamed(method, example) for method, example in pairs if example)

    def choose(batch: list[Unnamed], lines: list[str]) -> list[list[Ranked]]:
        return ranking.choose(model.backend.encode(lines), blueprint, batch, SERVING_BEAM_WIDTH)

    return windows.in_batches(asked, lambda one: blueprint.line(one.example), choose)


def _key(file: ParsedFile, method: Method) -> tuple[str, str, bytes]:
    """The same for as long as the method's own text is."""
    start, end = method.tree.spans[0]
    return file.opened.file, method.owner, method.source[start:end]


def _speller(file: ParsedFile, method: Method, reranker: ranking.Reranker | None = None) -> Speller:
    return Speller(method, functools.partial(file.spelled_for, method), file.usable, reranker)


def _spelt(file: ParsedFile, method: Method, name: Ranked) -> Suggestion:
    text = _speller(file, method).text(name.words, name.twin)
    return Suggestion(text, name.words, name.probability, twin=name.twin)


def _finding(file: ParsedFile, case: _Case, suggestion: Suggestion | None) -> Finding:
    method = case.behaviour.method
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


def _writes_names(model: Model) -> bool:
    """Whether it reads source, and writes a name word by word."""
    blueprint = model.blueprint
    has_decoder = blueprint.architecture.ablation != "no_decoder"
    return has_decoder and bool(blueprint.languages) and not blueprint.writes_sentences


def _letters(name: str) -> str:
    return "".join(filter(str.isalpha, name)).lower()
