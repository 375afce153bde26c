"""Plants one bad name in each file, and counts what `review` finds there and in untouched code.

python benchmarks/review.py --split test --rules_only          the rules, which need no model
python benchmarks/review.py --split validation --files 500 --tune    a table of thresholds
python benchmarks/review.py path/to/project --list             any sources, with the findings
"""

import argparse
import collections
import dataclasses
import random
import re
import sys

from common import report

import code2seq_tf
from code2seq_tf.corpus import named
from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.positions import SourceText
from code2seq_tf.support import runtime
from code2seq_tf.tools.review import Reviewer, Settings
from code2seq_tf.tools.review.files import ParsedFile
from code2seq_tf.tools.review.project import Project
from code2seq_tf.tools.review.rules import DOES_NOT_FIT
from code2seq_tf.tools.review.scope import Scope

PLACEHOLDERS = "foo,bar,baz,tmp,temp,do it,do stuff,do something,my method,method1".split(",")
# For each kind of fault, the verbs that are replaced. The rest of the name stays.
SWAPS = {
    "is": {"get": "is"},
    "get": {"set": "get"},
    "set": {"get": "set"},
    "opposite": {"add": "remove", "remove": "add", "read": "write", "write": "read"},
}
KINDS = ["placeholder", *SWAPS, "unrelated"]
WIDEST = Settings(min_confidence=0.2, max_fit=0.5)


def bad_name(kind, file, method, other_names, generator):
    """The words of a name with this kind of fault, or None if the method cannot have one."""
    if kind == "placeholder":
        return generator.choice(PLACEHOLDERS).split()
    if kind == "unrelated":
        return subtokens.split(generator.choice(other_names)) if other_names else None
    words = subtokens.split(method.name)
    if len(words) < 2 or words[0] not in SWAPS[kind]:
        return None
    if kind == "is" and "bool" in file.source.lines[method.line - 1].lower():
        return None
    return [SWAPS[kind][words[0]], *words[1:]]


def renamed(file, old, new):
    """The source itself is changed, in the declaration and in calls on the method's own object."""
    own_call = (
        rf"(?:(?<![.\w$])|(?<=\bthis\.)|(?<=\bself\.)){re.escape(old)}(?=\s*(?:<[\w, ]*>)?\()"
    )
    text = re.sub(own_call, new, file.source.text)
    return dataclasses.replace(file.opened, source=SourceText(text, text))


class Planter:
    """Sees each file as it is reviewed, and keeps a copy with one fault in it."""

    def __init__(self, project, kinds):
        self.project, self.kinds, self.generator = project, kinds, random.Random(0)
        self.copies, self.faults, self.names = [], {}, []
        self.counts = collections.Counter()

    def __call__(self, file):
        uses = collections.Counter(method.name for method in file.methods)
        methods = [
            method
            for method in file.methods
            if uses[method.name] == 1
            and file.is_open_to_review(method)
            and not self.project.implements(file, method)
        ]
        self.generator.shuffle(methods)
        self.plant(file, methods)
        self.names += [method.name for method in methods[:1]]
        return file.methods

    def plant(self, file, methods):
        for kind in sorted(self.kinds, key=self.counts.__getitem__):  # the rarest so far
            for method in methods:
                if words := bad_name(kind, file, method, self.names, self.generator):
                    name = file.spelled_for(method, words)
                    self.copies.append(renamed(file, method.name, name))
                    self.faults[file.opened.file] = kind, method.line
                    self.counts[kind] += 1
                    return

    def planted_in(self, file: ParsedFile):
        _, line = self.faults[file.opened.file]
        return [method for method in file.methods if method.line == line]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="*", help="default: the projects of --split")
    parser.add_argument("--split", default="test")
    parser.add_argument("--model")
    parser.add_argument("--language")
    parser.add_argument("--exclude", action="append", default=[])
    parser.add_argument("--files", type=int, help="review a random sample of this many")
    parser.add_argument("--rules_only", action="store_true")
    parser.add_argument("--tune", action="store_true")
    parser.add_argument("--list", action="store_true", help="print findings and misses")
    flags = parser.parse_args()
    runtime.configure()
    model = None if flags.rules_only else code2seq_tf.load(flags.model)
    reviewer = Reviewer(model, WIDEST if flags.tune else Settings())
    sources = flags.sources or [
        str(source.path)
        for source in named.sources("java-debian", None, False, True)
        if source.split == flags.split
    ]
    files = Scope(reviewer, sources, flags.exclude, language=flags.language).files
    project = Project(files)
    if flags.files:
        files = random.Random(0).sample(files, min(flags.files, len(files)))
    planter = Planter(project, KINDS if model else KINDS[:-1])
    untouched = reviewer.review(files, planter, project)
    planted = reviewer.review(planter.copies, planter.planted_in, project)

    def measure(min_confidence, max_fit):
        def is_reported(finding):
            is_strong = finding.probability >= min_confidence and finding.fit <= max_fit
            return finding.rule != DOES_NOT_FIT or is_strong

        alarms = collections.Counter(f.rule for f in untouched.findings if is_reported(f))
        found = [planter.faults[f.file][0] for f in planted.findings if is_reported(f)]
        report(
            min_confidence=min_confidence,
            max_fit=f"{max_fit:g}",
            per_1000_untouched=1000 * alarms.total() / untouched.methods,
            untouched=dict(alarms),
            **{kind: 100 * found.count(kind) / count for kind, count in planter.counts.items()},
        )

    if flags.list:
        for finding in untouched.findings:
            print(f"{finding.place}: {finding.message} (fit {finding.fit:.2g})", file=sys.stderr)
        found = {finding.file for finding in planted.findings}
        for file, (kind, line) in planter.faults.items():
            if file not in found:
                print(f"{file}:{line}: missed {kind}", file=sys.stderr)
    report(
        files=len(files),
        methods=untouched.methods,
        reviewed=untouched.reviewed,
        planted=dict(planter.counts),
    )
    if flags.tune:
        for min_confidence in (0.2, 0.3, 0.5, 0.7):
            for max_fit in (0.001, 0.01, 0.03, 0.1, 0.3):
                measure(min_confidence, max_fit)
    else:
        measure(Settings.min_confidence, Settings.max_fit)


if __name__ == "__main__":
    main()
