"""The table of languages. A language's module is imported when its first file is read."""

import functools
import importlib
import re
from pathlib import PurePath
from typing import NamedTuple

from code2seq_tf.errors import UsageError
from code2seq_tf.extraction.languages.base import Language


class Row(NamedTuple):
    rules: str  # the class in the module that has the language's name
    extensions: tuple[str, ...]
    version: int  # docs/languages.md says what each one changed


LANGUAGES = {
    "java": Row("Java", (".java",), 1),
    "csharp": Row("CSharp", (".cs",), 2),
    "python": Row("Python", (".py", ".pyw", ".ipynb"), 2),
    "javascript": Row("JavaScript", (".js", ".jsx", ".mjs", ".cjs"), 1),
    "typescript": Row("TypeScript", (".ts", ".tsx", ".mts", ".cts"), 1),
    "go": Row("Go", (".go",), 1),
}
_BY_EXTENSION = {ending: name for name, row in LANGUAGES.items() for ending in row.extensions}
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
_TEST_FILE = re.compile(
    r"(?:^|[/\\!])(?:Test[A-Z]\w*|\w*(?:Tests?|TestCase)|test_\w*|\w*_test|conftest)\.\w+$"
    r"|\.(?:test|spec)\.[cm]?[jt]sx?$"
)


def is_test_file(file: str) -> bool:
    return bool(_TEST_FILE.search(file))


def language_of(file: str) -> str | None:
    return _BY_EXTENSION.get(PurePath(file).suffix.lower())


def any_language_of(file: str) -> str | None:
    """Also names a language that cannot be read."""
    return language_of(file) or _OTHERS.get(PurePath(file).suffix.lower())


@functools.cache
def load(name: str) -> Language:
    module = importlib.import_module(f"{__name__}.{name}")
    language: Language = getattr(module, LANGUAGES[name].rules)()
    return language


def check(name: str) -> None:
    if name not in LANGUAGES:
        raise UsageError(f"--language must be one of {', '.join(LANGUAGES)}: {name!r}")
