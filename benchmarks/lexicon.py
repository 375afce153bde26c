"""Fits the weights that tell the language of pasted code, and measures them on other projects.

    python benchmarks/lexicon.py fit ARCHIVE...        # writes code2seq_tf/bundled/lexicon.tsv
    python benchmarks/lexicon.py measure ARCHIVE...

Each archive is one project, and a file's extension gives its language. docs/serving.md lists them.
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
MAX_FILE_BYTES, MAX_LINES, MAX_DEPTH = 200_000, 25, 8
FEATURES, EPOCHS, RATE = 4_000, 4, 1.0
LEAST_PIECES, LEAST_PROJECTS = 15, 3  # that a feature must be in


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


def varied(text: str, chance: random.Random) -> str:
    """People also paste code that is cut off, that lacks a sign, or that is all on one line."""
    luck = chance.random()
    if luck < 0.15:
        return text[: chance.randint(len(text) // 3, len(text))]
    if luck < 0.3:
        return without_a_sign(text, chance)
    if luck < 0.6 and text.endswith("}") and text.count("\n") < 5 and "//" not in text:
        return " ".join(text.split())
    return text


def regression(
    bags: list[set[str]], labels: list[int], features: list[str], chance: random.Random
) -> np.ndarray:
    """[features, classes] by AdaGrad. Each bag counts as a unit vector, as in `lexicon.scores`."""
    numbers = {feature: number for number, feature in enumerate(features)}
    cases = [
        (np.array([numbers[feature] for feature in bag if feature in numbers], int), label)
        for bag, label in zip(bags, labels, strict=True)
    ]
    weights = np.zeros((len(features), max(labels) + 1))
    squares = np.full_like(weights, 0.02)
    for _ in range(EPOCHS):
        for rows, label in chance.sample(cases, len(cases)):
            scale = max(len(rows), 1) ** -0.5
            odds = np.exp(weights[rows].sum(axis=0) * scale)
            gradient = (odds / odds.sum() - (np.arange(len(odds)) == label)) * scale
            squares[rows] += gradient**2
            weights[rows] -= RATE * gradient / np.sqrt(squares[rows])
    return weights


def fit(archives: list[Path], chance: random.Random) -> None:
    pieces = drawn(archives, 4_000, chance)
    classes = sorted({piece.language for piece in pieces})
    bags = [lexicon.features(varied(piece.text, chance)) for piece in pieces]
    labels = [classes.index(piece.language) for piece in pieces]
    by_project = defaultdict(set)
    for piece, bag in zip(pieces, bags, strict=True):
        by_project[piece.project] |= bag
    projects = Counter(feature for own in by_project.values() for feature in own)
    uses = Counter(feature for bag in bags for feature in bag)
    common_ones = sorted(
        feature
        for feature, count in uses.items()
        if count >= LEAST_PIECES and projects[feature] >= LEAST_PROJECTS and feature.isascii()
    )
    spread = np.ptp(regression(bags, labels, common_ones, chance), axis=1)
    kept = sorted(common_ones[number] for number in np.argsort(-spread)[:FEATURES])
    weights = np.rint(regression(bags, labels, kept, chance) / lexicon.UNIT).astype(int)
    rows = [["feature", *classes], *([name, *own] for name, own in zip(kept, weights, strict=True))]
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
