"""The table of languages. A language's module is imported when its first file is read."""

import functools
import importlib
from pathlib import PurePath
from typing import NamedTuple

from code2seq_tf.errors import UsageError
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.extraction.languages.base import Language


class Listing(NamedTuple):
    """What is known of a language without importing its module."""

    class_name: str  # in the module that has the language's name
    extensions: tuple[str, ...]
    version: int  # docs/languages.md says what each one changed


LANGUAGES = {
    "java": Listing("Java", (".java",), 2),
    "csharp": Listing("CSharp", (".cs",), 2),
    "python": Listing("Python", (".py", ".pyw", ".ipynb"), 2),
    "javascript": Listing("JavaScript", (".js", ".jsx", ".mjs", ".cjs"), 2),
    "typescript": Listing("TypeScript", (".ts", ".tsx", ".mts", ".cts"), 2),
    "go": Listing("Go", (".go",), 1),
}
DEFAULT = "java"  # of code that states none, such as a row of a `.c2s` file
_BY_EXTENSION = {ending: name for name, one in LANGUAGES.items() for ending in one.extensions}
# Common languages that have no module. Their files are counted, so that a user knows of them.
_OTHERS = {
    ending: name
    for name, endings in {
        "C": ".c .h",
        "C++": ".cc .cpp .cxx .hpp",
        "Dart": ".dart",
        "Elixir": ".ex .exs",
        "F#": ".fs",
        "Groovy": ".groovy",
        "Haskell": ".hs",
        "Kotlin": ".kt .kts",
        "Lua": ".lua",
        "Objective-C": ".m .mm",
        "Perl": ".pl .pm",
        "PHP": ".php",
        "R": ".r",
        "Ruby": ".rb",
        "Rust": ".rs",
        "Scala": ".scala",
        "Svelte": ".svelte",
        "Swift": ".swift",
        "Visual Basic": ".vb",
        "Vue": ".vue",
        "Zig": ".zig",
    }.items()
    for ending in endings.split()
}


def of_file(file: str) -> Language:
    """The file's language by its extension. A file in none gets the defaults that all share."""
    name = language_of(file)
    return load(name) if name else Language()


def of_example(example: Example) -> Language:
    return load(example.language or DEFAULT)


def is_test_file(file: str) -> bool:
    return of_file(file).is_test_file(file)


def by_alias(alias: str) -> str:
    """The name of the language that a dataset or an editor calls so, or else the alias itself."""
    if not alias or alias in LANGUAGES:
        return alias
    return next((name for name in LANGUAGES if alias in load(name).aliases), alias)


def language_of(file: str) -> str | None:
    return _BY_EXTENSION.get(PurePath(file).suffix.lower())


def any_language_of(file: str) -> str | None:
    """Also names a language that cannot be read."""
    return language_of(file) or _OTHERS.get(PurePath(file).suffix.lower())


@functools.cache
def load(name: str) -> Language:
    module = importlib.import_module(f"{__name__}.{name}")
    language: Language = getattr(module, LANGUAGES[name].class_name)()
    return language


def check(name: str) -> None:
    if name not in LANGUAGES:
        raise UsageError(f"--language must be one of {', '.join(LANGUAGES)}: {name!r}")
