"""Checks that no method is lost in silence, against the language's own parser.

python benchmarks/accounting.py SOURCE --language java|python [--every N] [--damage]

Python is checked against `ast`, and Java against the parser of `javac`, which must be installed.
For another language there is no such reference, and only the losses that are reported are counted.
With --damage, each file first loses one bracket or quote.
"""

import argparse
import ast
import itertools
import random
import re
import subprocess
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from common import report

from code2seq_tf.errors import InputError
from code2seq_tf.extraction import examples, languages, sources

# Each method with a body, as its name and the line on which it ends. None if the file is invalid.
Reference = list[tuple[str, int]] | None


class Javac:
    def __init__(self) -> None:
        command = ["java", "-XX:+UseSerialGC", str(Path(__file__).with_name("ListMethods.java"))]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def __call__(self, text: str) -> Reference:
        data = text.encode()
        self._process.stdin.write(len(data).to_bytes(4, "big") + data)
        self._process.stdin.flush()
        fields = self._process.stdout.readline().decode().split()
        if fields[0] != "valid":
            return None
        return list(zip(fields[1::2], map(int, fields[2::2]), strict=True))


def python_methods(text: str) -> Reference:
    try:
        with warnings.catch_warnings(action="ignore"):
            nodes = ast.walk(ast.parse(text))
    except (SyntaxError, ValueError):
        return None
    kinds = ast.FunctionDef | ast.AsyncFunctionDef
    return [(node.name, node.end_lineno) for node in nodes if isinstance(node, kinds)]


def files(source: Path, language: str) -> Iterator[sources.Entry]:
    for entry in sources.entries(sources.Source(source)):
        if isinstance(entry, sources.Entry) and languages.language_of(entry.name) == language:
            yield entry


def damaged(text: str, generator: random.Random) -> str:
    marks = [match.start() for match in re.finditer(r'[(){}\[\]"]', text)]
    position = generator.choice(marks) if marks else len(text)
    return text[:position] + text[position + 1 :]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path)
    parser.add_argument("--language", required=True, choices=languages.LANGUAGES)
    parser.add_argument("--every", type=int, default=1, help="read every Nth file")
    parser.add_argument("--damage", action="store_true")
    flags = parser.parse_args()
    reference = (
        Javac() if flags.language == "java" else {"python": python_methods}.get(flags.language)
    )
    language, generator = languages.load(flags.language), random.Random(0)
    totals, places = Counter[str](), list[str]()

    def count(what: str, file: str, names: list[str]) -> None:
        totals[what] += len(names)
        if names and not (flags.damage and what != "silent"):
            places.append(f"{what}: {file}: {' '.join(names[:3])}")

    for entry in itertools.islice(files(flags.source, flags.language), 0, None, flags.every):
        try:
            text = language.decode(entry.read_source())
            expected = reference(text) if reference else []
            if expected is None:
                raise InputError("invalid", "")
            if flags.damage:
                text = damaged(text, generator)
            parsed = examples.parse(text, flags.language, "tree-sitter")
        except InputError as error:
            totals[f"files_{error.reason}"] += 1
            continue
        found = [method for method in parsed.methods if method.has_body]
        hidden = [gap.detail.split()[0] for gap in parsed.gaps if gap.reason == "syntax_error"]
        totals.update(files=1, expected=len(expected), found=len(found))
        count("flawed", entry.name, [f"{m.name}:{m.error_line}" for m in found if m.error_line])
        count("hidden", entry.name, hidden)
        if not reference:
            continue
        names, named = Counter(name for name, _ in expected), Counter(m.name for m in found)
        lost = list((names - named - Counter(hidden)).elements())
        is_reported = any(gap.kind == "region" for gap in parsed.gaps)
        count("in_a_reported_region" if is_reported else "silent", entry.name, lost)
        count("invented", entry.name, list((named + Counter(hidden) - names).elements()))
        if not flags.damage and names == named:
            # A Python function may end later than `ast` says, with the comments after it.
            ends = zip(sorted(expected), sorted((m.name, m.last_line) for m in found), strict=True)
            count("cut_short", entry.name, [ours[0] for theirs, ours in ends if ours < theirs])
    report(**totals, places=places[:20])


if __name__ == "__main__":
    main()
