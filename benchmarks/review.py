"""Measures `review` on the methods that people renamed in git histories, and on untouched code.

python benchmarks/review.py CLONE...            each rule's share of the renames, and its findings
python benchmarks/review.py CLONE... --list     with each rename and each finding, to be read
"""

import argparse
import collections
import random
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from common import report

import code2seq_tf
from code2seq_tf.extraction import languages
from code2seq_tf.extraction.reading import Document, SourceFile
from code2seq_tf.extraction.tree import Method
from code2seq_tf.support import git, runtime
from code2seq_tf.tools.review import Reviewer, Settings
from code2seq_tf.tools.review.behaviour import Behaviour
from code2seq_tf.tools.review.codebase import Codebase, Vocabulary
from code2seq_tf.tools.review.context import ReviewContext
from code2seq_tf.tools.review.files import ParsedFile
from code2seq_tf.tools.review.rules import RULES
from code2seq_tf.tools.review.scope import ReviewScope

SOURCES = [f"*{ending}" for one in languages.LANGUAGES.values() for ending in one.extensions]


class Rename(NamedTuple):
    file: ParsedFile  # as it was before the commit
    method: Method
    new_name: str
    parent: str  # of the commit


class EarlierContext(ReviewContext):
    """It has the words that the whole project had before a rename."""

    def __init__(self, clone, rename):
        super().__init__([rename.file.opened])
        command = ["git", "-C", clone, "grep", "-hI", "", rename.parent, "--", *SOURCES]
        lazily = (subprocess.run(one, capture_output=True, check=False).stdout for one in [command])
        self._earlier = Codebase(files=[rename.file.opened])
        self._earlier.vocabulary = Vocabulary(lazily)

    def codebase(self, file):
        return self._earlier


def patches(clone, commits):
    """For each change to a source file: the earlier commit, path, blobs, lost and gained lines."""
    log = ["log", "--no-merges", "--no-renames", f"-{commits}", "--format=parent %P", "-p", "-U0"]
    command = ["git", "-C", clone, *log, "--full-index", "--diff-filter=M", "--", *SOURCES]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        parent, path, blobs, lines = "", "", [], {b"-": [], b"+": []}
        for line in process.stdout:
            if line.startswith((b"diff --git ", b"parent ")):
                yield parent, path, blobs, *map(b"".join, lines.values())
                path, blobs, lines = "", [], {b"-": [], b"+": []}
                parent = line[7:].decode().strip() if line.startswith(b"parent ") else parent
            elif line.startswith(b"index "):
                blobs = line.split()[1].decode().split("..")
            elif line.startswith(b"+++ b/") and not path:
                path = line[6:].decode("utf-8", "replace").strip()
            elif path and line[:1] in lines:
                lines[line[:1]].append(line[1:])
        yield parent, path, blobs, *map(b"".join, lines.values())
    if process.returncode:
        print(f"{clone}: git failed, so older commits were not read", file=sys.stderr)


def declared(lines, language):
    """The names that some lines of a patch seem to declare."""
    if language.has_overloads:  # Its pattern wants the brace, which may be on a later line.
        lines = re.sub(rb"\(.*", b"() {", lines)
    return {match["name"] for match in language.declares.finditer(lines)}


def by_code(file, other):
    """The methods whose name the other file lacks, by their class and their code."""
    kept, found = {method.name for method in other.methods}, collections.defaultdict(list)
    for method in file.methods:
        if method.name not in kept and method.has_body:
            texts = ("" if text == method.name else text for text in method.tree.texts)
            found[(method.owner, *method.tree.labels, *texts)].append(method)
    return found


def renames(clone, commits):
    """The methods that are open to review, and that a commit renamed without another change."""
    seen, opener = set(), Reviewer(None)
    for parent, path, blobs, lost, gained in patches(clone, commits):
        if not languages.language_of(path):
            continue
        old, new = (declared(lines, languages.of_file(path)) for lines in (lost, gained))
        if not old - new or not new - old:
            continue  # Parsing is slow, and here no name has given way to another.
        texts = (git.Earlier(clone, blob).content().decode("utf-8", "replace") for blob in blobs)
        opened = [opener.open(Document(text, path)) for text in texts]
        if not all(isinstance(one, SourceFile) for one in opened):
            continue
        before, after = map(ParsedFile, opened)
        successors = by_code(after, before)
        for code, (method, *twins) in by_code(before, after).items():
            if twins or len(successors[code]) != 1 or not before.is_open_to_review(method):
                continue
            pair = method.name, successors[code][0].name
            if pair not in seen and not Behaviour(method, before.language).is_stub:
                seen.add(pair)  # A rename that runs through many classes counts once.
                yield Rename(before, method, pair[1], parent)


def findings_for(clone, rename, reviewer):
    def select(file):
        place = rename.method.line, rename.method.name
        return [method for method in file.methods if (method.line, method.name) == place]

    return reviewer.review([rename.file.opened], select, EarlierContext(clone, rename)).findings


def untouched(clone, reviewer, most):
    """Reviews random files of the work tree, until they hold enough methods."""
    files = ReviewScope(reviewer, [str(clone)]).files
    project, reviewed, findings = ReviewContext(files), 0, []
    random.Random(0).shuffle(files)
    for start in range(0, len(files), 10):
        if reviewed < most:
            done = reviewer.review(files[start : start + 10], project=project)
            reviewed, findings = reviewed + done.reviewed, findings + done.findings
    return reviewed, findings


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clones", nargs="+", type=Path)
    parser.add_argument("--model")
    parser.add_argument("--commits", type=int, default=3000, help="the latest, in each clone")
    parser.add_argument("--methods", type=int, default=10**9, help="untouched, in each clone")
    parser.add_argument("--disable", action="append", default=[], help="default: every rule is on")
    parser.add_argument("--list", action="store_true", help="print the renames and the findings")
    flags = parser.parse_args()
    runtime.configure()
    settings = Settings(disable=flags.disable, enable=list(RULES))
    reviewer = Reviewer(code2seq_tf.load(flags.model), settings)
    found, named, alarms = (collections.Counter() for _ in range(3))
    renamed, methods, listing = 0, 0, []
    for clone in flags.clones:
        for rename in renames(clone, flags.commits):
            findings = findings_for(clone, rename, reviewer)
            renamed += 1
            found.update(one.rule for one in findings)
            named.update(one.rule for one in findings if one.suggestion == rename.new_name)
            said = "".join(f": {one.message} [{one.rule}]" for one in findings)
            listing.append(f"renamed {clone.name} {rename.method.name} {rename.new_name} {said}")
        reviewed, findings = untouched(clone, reviewer, flags.methods)
        methods += reviewed
        alarms.update(one.rule for one in findings)
        listing += [f"untouched {one.place}: {one.message} [{one.rule}]" for one in findings]
    if flags.list:
        print(*listing, sep="\n", file=sys.stderr)
    report(renames=renamed, untouched_methods=methods)
    for rule in settings.rules:
        report(
            rule=rule.id,
            renames_found=found[rule.id],
            percent=100 * found[rule.id] / max(renamed, 1),
            with_the_new_name=named[rule.id],
            untouched=alarms[rule.id],
            per_1000_untouched=1000 * alarms[rule.id] / max(methods, 1),
        )


if __name__ == "__main__":
    main()
