"""The table of languages. A language's module is imported when its first file is read."""

import functools
import importlib
import re
from pathlib import PurePath

from code2seq_tf.errors import UsageError
from code2seq_tf.extraction.languages.base import Language

# name: the class in the module of that name, and the file extensions
LANGUAGES = {
    "java": ("Java", (".java",)),
    "csharp": ("CSharp", (".cs",)),
    "python": ("Python", (".py", ".pyw")),
}
_BY_EXTENSION = {ending: name for name, (_, endings) in LANGUAGES.items() for ending in endings}
_TEST_FILE = re.compile(
    r"(?:^|[/\\!])(?:Test[A-Z]\w*|\w*(?:Tests?|TestCase)|test_\w*|\w*_test|conftest)\.\w+$"
)


def is_test_file(file: str) -> bool:
    return bool(_TEST_FILE.search(file))


def language_of(file: str) -> str | None:
    return _BY_EXTENSION.get(PurePath(file).suffix.lower())


@functools.cache
def load(name: str) -> Language:
    module = importlib.import_module(f"{__name__}.{name}")
    language: Language = getattr(module, LANGUAGES[name][0])()
    return language


def check(name: str) -> None:
    if name not in LANGUAGES:
        raise UsageError(f"--language must be one of {', '.join(LANGUAGES)}: {name!r}")
