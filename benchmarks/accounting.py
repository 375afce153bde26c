"""Checks that no method is lost in silence, against the language's own parser.

python benchmarks/accounting.py SOURCE --language NAME [--every N] [--damage]

Python is checked against `ast`, Java against the parser of `javac`, and Go against `go/parser`.
JavaScript and TypeScript need `node`, with the packages `typescript` (6) and `flow-parser` on its
NODE_PATH. For C# there is no reference, and only the losses that are reported are counted.
With --damage, each file first loses one token, and counts only if that makes it invalid.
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

HERE = Path(__file__).parent
COMMANDS = {
    "java": ["java", "-XX:+UseSerialGC", HERE / "ListMethods.java"],
    "go": ["go", "run", HERE / "list_functions.go"],
    "javascript": ["node", HERE / "list_functions.js", "javascript"],
    "typescript": ["node", HERE / "list_functions.js", "typescript"],
}


class Program:
    """It reads sources, each after its length in bytes, and answers each with a line: "invalid", or
    "valid" and the name and last line of each method with a body."""

    def __init__(self, command: list[str | Path]) -> None:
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
    tokens = [match.span() for match in re.finditer(r"\w+|\S", text)]
    start, end = generator.choice(tokens) if tokens else (0, 0)
    return text[:start] + text[end:]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path)
    parser.add_argument("--language", required=True, choices=languages.LANGUAGES)
    parser.add_argument("--every", type=int, default=1, help="read every Nth file")
    parser.add_argument("--damage", action="store_true")
    flags = parser.parse_args()
    command = COMMANDS.get(flags.language)
    reference = Program(command) if command else {"python": python_methods}.get(flags.language)
    language, generator = languages.load(flags.language), random.Random(0)
    totals, places = Counter[str](), list[str]()

    def count(what: str, file: str, names: list[str]) -> None:
        totals[what] += len(names)
        if names and not (flags.damage and what not in ("silent", "unnoticed")):
            places.append(f"{what}: {file}: {' '.join(names[:3])}")

    for entry in itertools.islice(files(flags.source, flags.language), 0, None, flags.every):
        try:
            text = language.decode(entry.read_source())
            expected = reference(text) if reference else []
            if expected is None:
                raise InputError("invalid", "")
            if flags.damage:
                text = damaged(text, generator)
                if reference and reference(text) is not None:
                    raise InputError("still_valid", "")
            parsed = examples.parse(text, flags.language, "tree-sitter")
        except InputError as error:
            totals[f"files_{error.reason}"] += 1
            continue
        found = [method for method in parsed.methods if method.has_body]
        hidden = [gap.detail.split()[0] for gap in parsed.gaps if gap.reason == "syntax_error"]
        # A function in a call, as in `f = g(() => 1)`, is read only if the call is a wrapper.
        in_calls = Counter(name[1:] for name, _ in expected if name.startswith("?"))
        expected = [one for one in expected if not one[0].startswith("?")]
        names, named = Counter(name for name, _ in expected), Counter(m.name for m in found)
        wrapped = (named - names) & in_calls
        totals.update(files=1, expected=len(expected), found=len(found))
        totals.update(in_calls=in_calls.total(), wrapped=wrapped.total())
        count("files_with_a_warning", entry.name, [str(parsed.error)] if parsed.error else [])
        count("unnoticed", entry.name, ["damage"] if flags.damage and not parsed.error else [])
        count("flawed", entry.name, [f"{m.name}:{m.error_line}" for m in found if m.error_line])
        count("hidden", entry.name, hidden)
        if not reference:
            continue
        named -= wrapped
        lost = list((names - named - Counter(hidden)).elements())
        is_reported = any(gap.kind == "region" for gap in parsed.gaps)
        count("in_a_reported_region" if is_reported else "silent", entry.name, lost)
        count("invented", entry.name, list((named + Counter(hidden) - names).elements()))
        if not flags.damage:
            # A method may end later than its function: with a comment, or the call that wraps it.
            ends = [(m.name, m.last_line) for m in found]
            short = [
                name
                for name, line in set(expected).difference(ends)
                if named[name] and not any(n == name and 0 < end - line < 99 for n, end in ends)
            ]
            count("cut_short", entry.name, short)
    report(**totals, places=places[:20])


if __name__ == "__main__":
    main()
