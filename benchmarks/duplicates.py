"""The share of planted copies that `duplicates` finds, and that jscpd finds.

python benchmarks/duplicates.py [--copies 200] [--jscpd PROGRAM] LANGUAGE:FOLDER...

A copy is of a random method that has enough lines and is no test. The method and all its variables
get new names, and a one-line statement that declares nothing gives way to a random one from
elsewhere in the project.
"""

import argparse
import json
import random
import subprocess
import tempfile
import textwrap
from pathlib import Path

from common import report

from code2seq_tf.config import Extraction
from code2seq_tf.extraction import examples, hiding, languages
from code2seq_tf.extraction.contexts import METHOD_NAME
from code2seq_tf.project.refreshing import RefreshLog
from code2seq_tf.project.walking import Selection
from code2seq_tf.tools.search import duplicates
from code2seq_tf.tools.search.catalogue import Catalogue

FRAMES = ("class Copy {{\n{}\n}}\n", "package copy\n{}\n", "{}\n", "const {}\n")


def parsed(entry):
    methods = examples.parse(entry.opened.source.text, entry.opened.language, "tree-sitter").methods
    return next(one for one in methods if (one.name, one.line) == (entry.name, entry.line))


def statements(method):
    """The spans of those that take one line and hold no block."""
    tree = method.tree
    blocks = [node for node, label in enumerate(tree.labels) if label == "Block"]
    spans = [tree.spans[node] for node, parent in enumerate(tree.parents) if parent in blocks]
    spans = [(a, b) for a, b in spans if b"\n" not in method.source[a:b]]
    return [(a, b) for a, b in spans if not any(a <= tree.spans[one][0] < b for one in blocks)]


def planted(method, language, statement, generator):
    """The source of a file with the copy, or None if that does not parse."""
    tree, source = method.tree, method.source
    declared = list(language.bindings(method))
    starts = [tree.spans[leaf][0] for leaf in declared]
    free = [(a, b) for a, b in statements(method) if not any(a <= at < b for at in starts)]
    if not free:
        return None
    start, end = generator.choice(free)
    # A name such as that of `{a}` in JavaScript is also a key, so it has to stay.
    keys = {text for text, label in zip(tree.texts, tree.labels, strict=True) if label == "Key"}
    variables = sorted(language.variables(method) - keys)
    names = {name: f"other{n}" for n, name in enumerate(variables)}
    hidden = hiding.own_terminals(method, language, Extraction(surroundings=True))
    edits = [(start, end, statement)]
    for node, (first, last) in enumerate(tree.spans):
        is_variable = tree.labels[node] == "Name" and not tree.is_member_name(node)
        name = names.get(tree.texts[node]) if is_variable else None
        name = "planted" if hidden[node] == METHOD_NAME else name
        if name and not start <= first < end:
            edits.append((first, last, name.encode()))
    at, stop = tree.spans[0]
    before = source[source.rfind(b"\n", 0, at) + 1 : at]
    pieces = [before if before.isspace() else b""]
    for first, last, text in sorted(edits):
        pieces += [source[at:first], text]
        at = last
    copy = textwrap.dedent(b"".join([*pieces, source[at:stop]]).decode())
    for frame in FRAMES:
        result = examples.parse(frame.format(copy), language.name, "tree-sitter")
        if not result.error and any(one.name == "planted" for one in result.methods):
            return frame.format(copy)
    return None


def found_by_jscpd(program, originals, out, *options):
    """The copies of which it matches any part to their original's lines."""
    files = {*originals, *(one.file for one in originals.values())}
    limits = ["--max-lines", "100000", "--max-size", "10mb", "--absolute", "--silent"]
    command = [program, *limits, *options, "--reporters", "json", "--output", out, *sorted(files)]
    subprocess.run(command, check=True, capture_output=True)
    found = set()
    for clone in json.loads(Path(out, "jscpd-report.json").read_text())["duplicates"]:
        sides = clone["firstFile"], clone["secondFile"]
        for copy, other in (sides, sides[::-1]):
            one = originals.get(copy["name"])
            is_there = one and other["start"] <= one.end_line and other["end"] >= one.first_line
            if is_there and other["name"] == one.file:
                found.add(copy["name"])
    return found


def measure(language, folder, scratch):
    generator = random.Random(0)
    catalogue = Catalogue.of(Selection([folder], language.name), RefreshLog())
    pairs = zip(catalogue, catalogue.are_tests(), strict=True)
    pool = [one for one, is_test in pairs if one.code_lines >= duplicates.MIN_LINES and not is_test]
    originals = {}
    for entry in generator.sample(pool, len(pool)):
        donor = parsed(generator.choice(pool))
        lines = [donor.source[a:b] for a, b in statements(donor)]
        if lines and (copy := planted(parsed(entry), language, generator.choice(lines), generator)):
            file = scratch / f"copy{len(originals)}{Path(entry.file).suffix}"
            file.write_text(copy)
            originals[str(file)] = entry
        if len(originals) == flags.copies:
            break
    found = set()
    for group in duplicates.find(
        Catalogue.of(Selection([folder, scratch], language.name), RefreshLog())
    ):
        copies = (one for one in group.methods if one.name == "planted")
        found |= {one.file for one in copies if originals[one.file] in group.methods}
    long = {file for file, one in originals.items() if one.code_lines >= 10}
    figures = {"copies": len(originals), "found": len(found)}
    figures |= {"of_ten_lines": len(long), "found_of_ten_lines": len(found & long)}
    if flags.jscpd:
        figures["jscpd"] = len(found_by_jscpd(flags.jscpd, originals, scratch / "report"))
        shorter = "--min-tokens", "20", "--min-lines", "2"
        figures["jscpd_20_tokens"] = len(
            found_by_jscpd(flags.jscpd, originals, scratch / "report", *shorter)
        )
    return figures


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("projects", nargs="+", metavar="LANGUAGE:FOLDER")
parser.add_argument("--copies", type=int, default=200, help="for each project")
parser.add_argument("--jscpd", metavar="PROGRAM")
flags = parser.parse_args()
for project in flags.projects:
    name, folder = project.split(":", 1)
    with tempfile.TemporaryDirectory() as scratch:
        figures = measure(languages.load(name), Path(folder).resolve(), Path(scratch).resolve())
    report(project=project, **figures)
