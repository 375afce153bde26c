"""Tells whether this release would read sources as the one that built a dataset did.

A version that is raised by hand gets forgotten, so the code itself is digested.
"""

import functools
import hashlib
import re
from pathlib import Path

from code2seq_tf.extraction import languages

_PACKAGE = Path(__file__).parents[1]
# With all of `extraction/`, these decide which examples a source gives, and in which split.
_MODULES = [
    *(f"corpus/{name}.py" for name in "c2s finding forms marks pairs parallel parquet".split()),
    *(f"corpus/{name}.py" for name in "records rows splits tables tasks texts".split()),
    "support/encodings.py",
    "support/text.py",
]
_DOCSTRING = re.compile(r'(?:\A|(?<=:\n)) *""".*?"""', re.DOTALL)


def _code_lines(file: Path) -> list[str]:
    """Python's own tokens and trees would differ between its versions, and so between machines."""
    lines = _DOCSTRING.sub("", file.read_text("utf-8")).splitlines()
    return [line for line in lines if line.strip() and not line.lstrip().startswith("#")]


@functools.cache
def current(only: str | None) -> str:
    """With `only` one language, the modules of the others do not count."""
    files = {*_PACKAGE.glob("extraction/**/*.py"), *(_PACKAGE / name for name in _MODULES)}
    if only in languages.LANGUAGES:
        used = {kind.__module__.rpartition(".")[2] for kind in type(languages.load(only)).mro()}
        others = languages.LANGUAGES.keys() - used
        files -= {_PACKAGE / f"extraction/languages/{name}.py" for name in others}
    code = (line for file in sorted(files, key=Path.as_posix) for line in _code_lines(file))
    return hashlib.sha256("\n".join(code).encode()).hexdigest()[:16]
