"""Fits the weights that tell the language of pasted code, and measures them on other projects.

    python benchmarks/lexicon.py fit ARCHIVE...        # writes code2seq_tf/bundled/lexicon.tsv
    python benchmarks/lexicon.py measure ARCHIVE...

Each archive is one project, and a file's extension gives its language. Below, a name with a version
is an npm package. The others are Debian 12's source packages, or with a star its binary ones.

Fitted on: ajv@8.12.0 angular@1.8.3 bedtools caddy cli11 composer cppcheck dnlib dokuwiki eigen3
eslint expo-camera@15.0.16 expo-image@1.13.0 expo-modules-core@1.12.26 fasttext gh imagej jekyll*
jqueryui jsoup junit5 kotlinx-coroutines kraken2 leveldb libargs libcommons-lang3-java
libmojolicious-perl libpqxx libuv1 libwww-perl lua-penlight* luarocks @lumino/widgets@2.3.2 maven
nats-server newtonsoft-json ninja-build node-chart.js node-express node-parse5 nunit php-twig
phpunit prodigal python3-celery* python3-flask* python3-networkx* python3-scrapy* rich
ruby-activesupport* ruby-rack* rust-clap rust-ripgrep rxjs@7.8.1 scala-parser-combinators scala-xml
taglib @tanstack/query-core@5.40.0 xapian-examples* yaml-cpp

Measured on: expo-image-picker@15.0.7 httpcomponents-client5 influxdb keepass2 kotlinx-atomicfu
libjsoncpp librust-serde-json-dev* node-mongodb node-zrender php-monolog python3-sphinx* re2
ruby-sinatra*
"""

import argparse
import random
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import common
import numpy as np

from code2seq_tf.extraction import languages, sources
from code2seq_tf.tools.pages import lexicon, pasted

OTHERS = {"C": "C or C++", "C++": "C or C++"} | {
    name: name for name in ("Kotlin", "Lua", "Perl", "PHP", "Ruby", "Rust", "Scala", "Swift")
}
NOT_CODE = (".md", ".rst", ".txt", ".html", ".xml", ".json", ".yml", ".css", ".sql", ".sh")
# What packages hold beside the code that people write: other projects, builds and declarations.
PASSED_OVER = re.compile(r"/(vendor|externals?|dist|build|testdata|fixtures)/|\.(min\.js|d\.ts)$")
HEADING = re.compile(r"\s*(?!(if|else|elif|for|foreach|while|switch|try|catch|with)\b)[a-zA-Z]")
MODIFIERS = re.compile(r"\b(public|protected|private|static|final) ")
MAX_FILE_BYTES, MAX_LINES, MAX_DEPTH = 200_000, 25, 8
FEATURES = 5_000
SMOOTHING = 0.3  # the uses that are added to each feature, in a class of the median size
SHARPNESS = 1.3  # of the weights, against what `pasted` adds for a grammar
LEAST_PROJECTS = 3  # that a feature must be in


class Piece(NamedTuple):
    """What someone might paste."""

    text: str
    language: str
    project: str


def language_of(file: str) -> str | None:
    if file.endswith(NOT_CODE):
        return lexicon.NOT_CODE
    return languages.language_of(file) or OTHERS.get(languages.any_language_of(file) or "")


def blocks(lines: list[str]) -> Iterator[str]:
    """Each outer line that deeper ones follow, with those and the line that closes them."""
    depths = [len(line) - len(line.lstrip()) for line in lines]
    is_comment = [line.lstrip().startswith(("*", "/", "#")) for line in lines]
    for start, line in enumerate(lines):
        if depths[start] > MAX_DEPTH or not HEADING.match(line):
            continue
        end = start + 1
        while end < len(lines) and (depths[end] > depths[start] or lines[end].strip() == "{"):
            end += 1
        is_closed = end < len(lines) and lines[end].lstrip().startswith(("}", "end"))
        has_code = not all(is_comment[start + 1 : end])
        if has_code and end <= start + MAX_LINES and (is_closed or line.endswith(":")):
            yield "\n".join(one[depths[start] :] for one in lines[start : end + is_closed])


def pieces_of(archive: Path, chance: random.Random) -> Iterator[Piece]:
    for entry in sources.entries(sources.Source(archive)):
        if not isinstance(entry, sources.Entry) or entry.size > MAX_FILE_BYTES:
            continue
        if PASSED_OVER.search(entry.name) or not (language := language_of(entry.name)):
            continue
        with entry.open() as stream:
            text = stream.read().decode("utf-8-sig", "replace").expandtabs(4)
        lines = [line.rstrip() for line in text.splitlines() if line.strip()]
        if language == lexicon.NOT_CODE:
            starts = chance.sample(range(len(lines)), min(len(lines), 8))
            found = ["\n".join(lines[at : at + chance.choice((1, 1, 3, 8))]) for at in starts]
        else:
            found = [*blocks(lines), *[text] * (len(lines) < 3 * MAX_LINES)]
        yield from (Piece(one, language, archive.name) for one in found if 0 < len(one) < 3_000)


def drawn(archives: list[Path], count: int, chance: random.Random) -> list[Piece]:
    """Up to `count` of each language, taken from its projects in turn."""
    found = defaultdict(lambda: defaultdict(list))
    for archive in sorted(archives):
        for piece in dict.fromkeys(pieces_of(archive, chance)):
            found[piece.language][archive].append(piece)
    chosen = []
    for projects in found.values():
        turns = [
            (turn, piece)
            for own in projects.values()
            for turn, piece in enumerate(chance.sample(own, len(own)))
        ]
        chosen += [piece for _, piece in sorted(turns)[:count]]
    return chosen


def without_a_sign(text: str, chance: random.Random) -> str:
    at = chance.choice([sign.start() for sign in re.finditer(r"[;:,(){}]|\Z", text)])
    return text[:at] + text[at + 1 :]


def shortened(text: str, chance: random.Random) -> str:
    """A block's heading and end around one of its lines, and half the time without modifiers."""
    lines = re.sub(r"\n\s*\{\n", " {\n", text).split("\n")
    inner = [line for line in lines[1:-1] if line.count("{") == line.count("}")]
    if not inner:
        return text
    heading = MODIFIERS.sub("", lines[0]) if chance.random() < 0.5 else lines[0]
    return "\n".join([heading, chance.choice(inner), lines[-1]])


def varied(text: str, chance: random.Random) -> str:
    """People also paste code that is tiny, is cut off, lacks a sign, or is all on one line."""
    if chance.random() < 0.5:
        text = shortened(text, chance)
    luck = chance.random()
    if luck < 0.15:
        return text[: chance.randint(len(text) // 3, len(text))]
    if luck < 0.3:
        return without_a_sign(text, chance)
    if luck < 0.6 and text.endswith("}") and text.count("\n") < 5 and "//" not in text:
        return " ".join(text.split())
    return text


def fit(archives: list[Path], chance: random.Random) -> None:
    pieces = drawn(archives, 4_000, chance)
    uses, by_project = defaultdict(Counter), defaultdict(set)
    for piece in pieces:
        features = lexicon.features(varied(piece.text, chance))
        uses[piece.language].update(features)
        by_project[piece.project] |= features
    projects = Counter(feature for own in by_project.values() for feature in own)
    names = sorted(name for name, n in projects.items() if n >= LEAST_PROJECTS and name.isascii())
    classes = sorted(uses)
    counts = np.array([[uses[language][name] for language in classes] for name in names])
    totals = counts.sum(axis=0)
    shares = counts / totals + SMOOTHING / np.median(totals)
    # A feature is worth keeping as far as it is both frequent and unevenly spread.
    information = (shares * np.log(shares / shares.mean(axis=1, keepdims=True))).sum(axis=1)
    kept = np.sort(np.argsort(-information, kind="stable")[:FEATURES])
    weights = SHARPNESS * np.log(shares / shares.min(axis=1, keepdims=True)) / lexicon.UNIT
    rows = [["feature", *classes], *([names[at], *map(round, weights[at])] for at in kept)]
    lexicon.FILE.write_text("".join("\t".join(map(str, row)) + "\n" for row in rows))
    common.report(pieces=Counter(piece.language for piece in pieces), features=len(kept))


def measure(archives: list[Path], chance: random.Random) -> None:
    """What each language's pieces are taken for, whole and with a sign left out. Of a language
    that can be read, only those count that are methods or hold one."""
    found = defaultdict(Counter)
    for text, language, _ in drawn(archives, 200, chance):
        if language in languages.LANGUAGES and not pasted.holds_code(text, language):
            continue
        for form, sent in (("whole", text), ("flawed", without_a_sign(text, chance))):
            found[language, form][str(pasted.language_of(sent, list(languages.LANGUAGES)))] += 1
    for (language, form), counts in sorted(found.items()):
        common.report(language=language, form=form, taken_for=dict(counts.most_common()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=["fit", "measure"])
    parser.add_argument("archives", type=Path, nargs="+")
    flags = parser.parse_args()
    (fit if flags.job == "fit" else measure)(flags.archives, random.Random(0))


if __name__ == "__main__":
    main()
