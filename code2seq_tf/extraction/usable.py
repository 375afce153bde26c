"""The one rule for the names that a method may be offered. docs/languages.md states it."""

import functools
import re
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence

from code2seq_tf.errors import InputError
from code2seq_tf.extraction import declarations, examples, languages
from code2seq_tf.extraction.placeholders import holds, is_from_editor, is_placeholder
from code2seq_tf.extraction.reading import SourceFile
from code2seq_tf.extraction.tree import Method, Scope

_NAME = re.compile(r"#?(?![\d])[\w$]+")
_BARE_NAME = re.compile(r"(?<![\w$.])[\w$]+")
_MARKS = re.compile(r"[#_]*.?")

Home = Scope | str  # where names are declared: a scope, a type by its name, or "" for a package


class UsableNames:
    """For the methods of one file. Nothing is worked out until it is asked for.

    Args:
        methods: All of the file's, as tree-sitter finds them. Without them, it parses the file.
    """

    def __init__(self, opened: SourceFile, methods: Sequence[Method] = ()) -> None:
        self._opened, self._given = opened, methods
        self._language = languages.load(opened.language)
        self._reached: dict[tuple[Scope, bool, str], bool] = {}
        self._of_callers: dict[str, frozenset[str]] = {}
        self._inherited: dict[Scope, frozenset[str]] = {}

    def allows(self, method: Method, name: str, inherited: Container[str] = ()) -> bool:
        """Whether the method could have this name, and its program would still do the same.

        Args:
            inherited: The methods of its supertypes in other files, as far as they are known.
        """
        if is_placeholder(name):
            return False
        if name == method.name:
            return True
        if not _NAME.fullmatch(name) or self._language.is_reserved(name, method):
            return False
        if any(holds(name, placeholder) for placeholder in self._extracted):
            return False
        method = self._own(method)
        return not self._is_taken(method, name) and not self._gives_role(method, name, inherited)

    # Names that are taken

    def _is_taken(self, method: Method, name: str) -> bool:
        language, homes = self._language, list[Home]([method.scope])
        if not method.scope.is_anonymous:
            homes.append(method.owner if method.is_member else "")
        if any(self._declared.get((home, _folded(name)), set()) - {method.name} for home in homes):
            return True
        if method.is_member and name == method.owner:
            return True
        if not method.is_member and name in self._top_level:
            return True
        is_bare = language.has_bare_calls or not method.is_member
        if is_bare and not language.keeps_fields_apart and name in self._callers_have(method.name):
            return True
        key = method.scope, method.is_member, name
        if key not in self._reached:
            self._reached[key] = any(self._would_reach(method, *use) for use in self._uses(name))
        return self._reached[key]

    @functools.cached_property
    def _declared(self) -> dict[tuple[Home, str], set[str]]:
        names: list[tuple[Home, str]] = [(one.scope, one.name) for one in self._methods]
        if not self._language.keeps_fields_apart:
            names += [(scope, field) for scope in self._members for field in scope.fields]
        found = defaultdict(set)
        for home, name in [*names, *declarations.around(self._opened)]:
            found[home, _folded(name)].add(name)
        return found

    @functools.cached_property
    def _top_level(self) -> frozenset[str]:
        """The names that a function would collide with: those of imports, classes and variables.

        Where the language cannot list them, they are all bare names outside of methods.
        """
        language = self._language
        if language.declaration_query:
            return language.predeclared
        code, parts, position = language.code_of(self._opened.source.data), [], 0
        for start, end in sorted(one.tree.spans[0] for one in self._methods if one.tree.spans):
            parts.append(code[position:start])
            position = max(position, end)
        outside = b" ".join([*parts, code[position:]]).decode("utf-8", "replace")
        return frozenset(_BARE_NAME.findall(outside))

    def _callers_have(self, name: str) -> frozenset[str]:
        """The variables that would hide the method from the code that uses it."""
        if name not in self._of_callers:
            users = (user for user, _ in self._uses(name))
            self._of_callers[name] = frozenset[str]().union(*map(self._language.variables, users))
        return self._of_callers[name]

    def _would_reach(self, method: Method, user: Method, leaf: int) -> bool:
        """Whether a leaf that means something else now, such as the built-in `sum` or an inherited
        `save`, would come to mean the method."""
        language, is_after_dot = self._language, user.tree.is_member_name(leaf)
        if not method.is_member:
            return not is_after_dot and language.may_name_method(user, leaf)
        if user.scope is not method.scope or not (is_after_dot or language.has_bare_calls):
            return False
        return language.is_self_call(user, leaf, user.tree.children())

    # Names that would change what the code does

    def _gives_role(self, method: Method, name: str, inherited: Container[str]) -> bool:
        """Whether the language, a test runner or a supertype's code would start to call it."""
        language = self._language
        if language.is_override(method) or language.fixed_header.search(method.header):
            return False  # Its header has given it a role already.
        if language.role_of(name, method) not in ("", language.role_of(method.name, method)):
            return True
        if not method.scope.supertypes:
            return False

        def overrides(one: str) -> bool:
            """A library's supertype is out of sight, but may well have a name that is fixed."""
            is_known = one in inherited or one in self._inherited_here(method.scope)
            return is_known or bool(language.fixed_name.fullmatch(one))

        return overrides(name) and not overrides(method.name)

    def _inherited_here(self, scope: Scope) -> frozenset[str]:
        if scope not in self._inherited:
            names, seen, pending = set[str](), {scope}, list(scope.supertypes)
            while pending:
                for above in self._types.get(pending.pop(), set()) - seen:
                    seen.add(above)
                    pending += above.supertypes
                    members = self._members[above]
                    names.update(one.name for one in members if self._language.is_inherited(one))
            self._inherited[scope] = frozenset(names)
        return self._inherited[scope]

    # The file

    @functools.cached_property
    def _methods(self) -> Sequence[Method]:
        opened = self._opened
        try:
            return self._given or list(
                examples.parse(opened.source.text, opened.language, "tree-sitter").methods
            )
        except InputError:
            return []

    @functools.cached_property
    def _extracted(self) -> set[str]:
        """The model reads the names around a method, and would make `setNewMethod` of these."""
        return {one.name for one in self._methods if is_from_editor(one.name)}

    def _own(self, method: Method) -> Method:
        """The method as tree-sitter has it, if it comes from another parser."""
        return method if self._given else self._by_place.get((method.line, method.name), method)

    @functools.cached_property
    def _by_place(self) -> dict[tuple[int, str], Method]:
        return {(one.line, one.name): one for one in self._methods}

    @functools.cached_property
    def _members(self) -> dict[Scope, list[Method]]:
        found = defaultdict(list)
        for method in self._methods:
            found[method.scope].append(method)
        return found

    @functools.cached_property
    def _types(self) -> dict[str, set[Scope]]:
        found = defaultdict(set)
        for method in self._methods:
            if method.is_member and not method.scope.is_anonymous:
                found[method.owner].add(method.scope)
        return found

    @functools.cached_property
    def _mentioning(self) -> dict[str, list[Method]]:
        found = defaultdict(list)
        for method in self._methods:
            for text in set(method.tree.texts):
                found[text].append(method)
        return found

    def _uses(self, name: str) -> Iterator[tuple[Method, int]]:
        """The leaves that spell a name, but for those that name their own method."""
        for method in self._mentioning.get(name, ()):
            leaves = (leaf for leaf, text in enumerate(method.tree.texts) if text == name)
            yield from ((method, leaf) for leaf in leaves if leaf != method.name_leaf)


def _folded(name: str) -> str:
    """`getURL`, `getUrl` and `get_url` are one name to a reader. `_get_url` and `GetUrl` are
    others, as the start of a name may say who can call it."""
    start = _MARKS.findall(name)[0]
    return f"{start}{name[len(start) :].replace('_', '').lower()}"
