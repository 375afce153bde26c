"""A source file as a review sees it: its methods, and which of them may be renamed."""

import functools
import hashlib
import re
from collections import defaultdict
from collections.abc import Sequence

from code2seq_tf.config import Extraction
from code2seq_tf.errors import InputError
from code2seq_tf.extraction import examples, languages, subtokens
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.extraction.examples import Extracted
from code2seq_tf.extraction.languages.base import underscores
from code2seq_tf.extraction.positions import Range
from code2seq_tf.extraction.reading import Problem, SourceFile
from code2seq_tf.extraction.tree import Method, Parsed, Scope
from code2seq_tf.review.rules.placeholder_name import is_placeholder

_COMMENT_STARTS = ("//", "#", "/*")
_CAMEL_CASE = re.compile(r"_*[a-z]+[A-Z][^_]*")
_SILENCER = re.compile(r"code2seq:\s*ignore")


class ParsedFile:
    """It is always parsed by tree-sitter, whichever parser the model was trained with."""

    def __init__(self, opened: SourceFile) -> None:
        self.opened, self.source = opened, opened.source
        self.language = languages.load(opened.language)
        self.problem: Problem | None = None  # why it was refused, or its first syntax error
        self.left_out = ""  # why it was passed over, if that is no fault of the file
        try:
            parsed = examples.parse(opened.source.text, opened.language, "tree-sitter")
        except InputError as error:
            parsed = Parsed([])
            if error.reason in ("generated", "minified"):
                self.left_out = error.reason
            else:
                self.problem = Problem(opened.file, error.line, 0, error.reason, error.detail)
        if parsed.error:
            line, column = self.source.place(self.source.offset(*parsed.error))
            message = "syntax error; methods that do not parse are not reviewed"
            self.problem = Problem(opened.file, line, column, "syntax_error", message)
        self._parsed = parsed = parsed._replace(methods=list(parsed.methods))
        self.methods = [method for method in parsed.methods if method.name_leaf >= 0]
        self.members: dict[Scope, list[Method]] = defaultdict(list)
        for method in self.methods:
            self.members[method.scope].append(method)

    def examples_of(self, methods: Sequence[Method], settings: Extraction) -> list[Example | None]:
        """The methods as a model reads them. One that it cannot read gives None."""
        opened, parsed = self.opened, self._parsed
        try:
            if settings.parser != "tree-sitter":
                parsed = examples.parse(self.source.text, opened.language, settings.parser)
            lines = {method.line for method in methods}
            made = examples.extract_parsed(
                parsed, opened.file, opened.language, settings, True, lines
            )
            found = [one.example for one in made if isinstance(one, Extracted)]
        except InputError:
            found = []
        # Another parser has other trees, so a method is known by its line and its name.
        by_place: dict[tuple[int, str], list[Example]] = defaultdict(list)
        for example in found:
            by_place[example.line, example.name].append(example)
        chosen = {}
        for method in self.methods:
            if method.has_body and (waiting := by_place.get((method.line, method.name))):
                chosen[id(method)] = waiting.pop(0)
        return [chosen.get(id(method)) for method in methods]

    def name_range(self, method: Method) -> Range:
        return self.source.range(*method.tree.spans[method.name_leaf])

    @functools.cached_property
    def _silencing_lines(self) -> dict[int, bool]:
        """The lines with `code2seq: ignore` in a comment, and whether each is a comment alone."""
        found = {}
        for number, line in enumerate(self.source.lines, 1):
            silencer = _SILENCER.search(line)
            before = line[: silencer.start()] if silencer else ""
            if starts := [before.find(mark) for mark in _COMMENT_STARTS if mark in before]:
                found[number] = not line[: min(starts)].strip()
        return found

    def _is_silenced(self, method: Method) -> bool:
        lines, header = self._silencing_lines, range(method.first_line, method.line + 1)
        return lines.get(method.first_line - 1, False) or any(line in lines for line in header)

    @functools.cached_property
    def _is_test(self) -> bool:
        return self.language.is_test_code(self.opened.file, self.source.text)

    def is_open_to_review(self, method: Method) -> bool:
        """False for broken and silenced methods, overrides, tests and names that are fixed."""
        language = self.language
        if not method.has_body or method.error_line or self._is_test:
            return False
        if language.fixed_header.search(method.header):
            return False
        # Python's table fixes every `do_...`, for the commands of a shell, but `do_stuff` is none.
        if language.fixed_name.fullmatch(method.name) and not is_placeholder(method.name):
            return False
        if language.is_override(method) and "private" not in language.modifiers(method):
            return False
        return not self._is_silenced(method)

    def spelled_for(self, method: Method, words: list[str]) -> str:
        """The name as `predict` spells it. It also keeps the leading underscores and the camel
        case of the present name, whatever the language's custom."""
        language, source = self.language, self.source.text
        name = language.name_for(words, method, source)
        if name == method.name or method.name.endswith("__"):
            return name
        if _CAMEL_CASE.fullmatch(method.name):
            name = language.with_initialisms(subtokens.camel_case(words), source)
        return name if name.startswith("_") else underscores(method.name) + name

    def is_free(self, method: Method, name: str) -> bool:
        """Whether the method could take this name, as far as its file shows."""
        language = self.language
        if not name.removeprefix("#").isidentifier() or language.is_reserved(name, method):
            return False
        if language.fixed_name.fullmatch(name) or name == method.owner:
            return False
        if name in method.scope.fields and not language.keeps_fields_apart:
            return False
        return all(other.name != name for other in self.members[method.scope])

    def identity(self, method: Method) -> str:
        """A digest that tells the method from the file's others, whatever its body and place."""

        def heading(one: Method) -> tuple[str, ...]:
            return (one.owner, one.name, *self.language.signature(one, one.tree.children()))

        earlier = self.methods[: self.methods.index(method)]
        own = heading(method)
        twins = sum(other.name == method.name and heading(other) == own for other in earlier)
        text = "\n".join([*own, str(twins)])
        return hashlib.sha256(text.encode("utf-8", "replace")).hexdigest()[:16]
