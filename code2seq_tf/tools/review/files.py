"""A source file as a review sees it: its methods, and which of them may be renamed."""

import functools
import hashlib
import heapq
import re
from collections import Counter, defaultdict
from collections.abc import Container, Sequence
from pathlib import Path

from code2seq_tf.config import Extraction
from code2seq_tf.errors import InputError
from code2seq_tf.extraction import examples, languages, subtokens, treesitter
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.extraction.examples import Extracted
from code2seq_tf.extraction.languages.base import underscores
from code2seq_tf.extraction.placeholders import is_placeholder
from code2seq_tf.extraction.positions import Range
from code2seq_tf.extraction.reading import Problem, SourceFile
from code2seq_tf.extraction.silencing import Silenced
from code2seq_tf.extraction.tree import Method, Parsed, Scope
from code2seq_tf.extraction.usable import UsableNames
from code2seq_tf.support import git

_CAMEL_CASE = re.compile(r"_*[a-z]+[A-Z][^_]*")
# A declaration with one of these words has its name from code that is elsewhere.
_BINDS_ELSEWHERE = re.compile(r"\b(?:native|extern|partial)\b")


class ParsedFile:
    """It is always parsed by tree-sitter, whichever parser the model was trained with."""

    def __init__(self, opened: SourceFile, with_nameless: bool = False) -> None:
        self.opened, self.source, self.with_nameless = opened, opened.source, with_nameless
        self.language = languages.load(opened.language)
        self.problem: Problem | None = None  # why it was refused, or its first syntax error
        # Why it is passed over, if that is no fault of the file. Its types may still be supertypes.
        self.left_out = "generated" if self.language.is_generated(self.source.text) else ""
        try:
            parsed = examples.parse(
                opened.source.text, opened.language, "tree-sitter", with_nameless=with_nameless
            )
            signatures = (
                [] if with_nameless else treesitter.signatures(self.source.text, self.language)
            )
        except InputError as error:
            parsed, signatures = Parsed([]), []
            if error.reason in ("generated", "minified"):
                self.left_out = error.reason
            else:
                self.problem = Problem(opened.file, error.line, 0, error.reason, error.detail)
        if parsed.error and not self.left_out:
            line, column = self.source.place(self.source.offset(*parsed.error))
            message = "syntax error; methods that do not parse are not reviewed"
            self.problem = Problem(opened.file, line, column, "syntax_error", message)
        self._parsed = parsed = parsed._replace(methods=list(parsed.methods))
        self.methods = [
            one
            for one in heapq.merge(parsed.methods, signatures, key=lambda one: one.first_line)
            if one.name_leaf >= 0 or (one.is_nameless and not one.too_large)
        ]
        self.usable = UsableNames(opened, self.methods)
        self.members: dict[Scope, list[Method]] = defaultdict(list)
        self._named: dict[str, list[Method]] = defaultdict(list)
        self._places: dict[int, int] = {}  # of each method among those of its name
        self._identities: dict[str, list[str]] = {}
        for method in self.methods:
            self.members[method.scope].append(method)
            self._places[id(method)] = len(self._named[method.name])
            self._named[method.name].append(method)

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
    def _silenced(self) -> Silenced:
        return Silenced(self.source, self.language)

    @functools.cached_property
    def _is_test(self) -> bool:
        opened = self.opened
        return self.language.is_test_code(opened.file, self.source.text, _own_folders(opened))

    def is_open_to_review(self, method: Method) -> bool:
        """False for broken and silenced methods, overrides, tests and names that are fixed."""
        language = self.language
        if method.error_line or self.left_out or self._is_test:
            return False
        if not method.has_body and (not method.is_member or _BINDS_ELSEWHERE.search(method.header)):
            return False
        if language.fixed_header.search(method.header) or language.is_option(method):
            return False
        is_component = method.name[0].isupper() and "Element" in method.tree.labels  # with JSX
        is_fixed = is_component or language.fixed_name.fullmatch(method.name)
        # Python's table fixes every `do_...`, but neither `do_stuff` nor `Foo` says anything.
        if is_fixed and not is_placeholder(method.name):
            return False
        if language.is_override(method) and "private" not in language.modifiers(method):
            return False
        return method not in self._silenced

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

    def is_free(self, method: Method, name: str, inherited: Container[str] = ()) -> bool:
        """Whether the method could take this name in place of its own."""
        return name != method.name and self.usable.allows(method, name, inherited)

    def identities(self, name: str) -> list[str]:
        """For each method of that name, a digest that tells it from the file's others, whatever
        its body and place."""
        if name not in self._identities:
            self._identities[name], twins = [], Counter[str]()
            for one in self._named[name]:
                signature = self.language.signature(one, one.tree.children())
                heading = "\n".join([one.owner, name, *signature])
                text = f"{heading}\n{twins[heading]}".encode("utf-8", "replace")
                self._identities[name].append(hashlib.sha256(text).hexdigest()[:16])
                twins[heading] += 1
        return self._identities[name]

    def identity(self, method: Method) -> str:
        return self.identities(method.name)[self._places[id(method)]]


def _own_folders(opened: SourceFile) -> tuple[str, ...]:
    """The folders of a file's path that are sure to be its project's, and not above that."""
    folder = Path(opened.file.replace("!", "/")).parent
    if not folder.is_absolute() and ".." not in folder.parts:
        return folder.parts
    folder = folder.resolve()
    top = git.root_of(folder) or Path.cwd()
    is_inside = folder.is_relative_to(top) and not opened.is_named
    return folder.relative_to(top).parts if is_inside else ()
