"""Plants bad names in source files, and counts what `review` finds there and in untouched code.

python benchmarks/review.py                               the test projects of every language
python benchmarks/review.py --split validation --tune     a row for each of several --max_fit
python benchmarks/review.py --language go --rules_only    the rules, which need no model
python benchmarks/review.py path/to/project --language java --list    with findings and misses
"""

import argparse
import collections
import dataclasses
import itertools
import random
import re
import sys
from pathlib import Path

from common import report

import code2seq_tf
from code2seq_tf.corpus import named
from code2seq_tf.errors import InputError
from code2seq_tf.extraction import languages, sources, subtokens
from code2seq_tf.extraction.contexts import Skip
from code2seq_tf.extraction.positions import SourceText
from code2seq_tf.extraction.reading import SourceFile
from code2seq_tf.review import Reviewer, Settings, opposites
from code2seq_tf.review.behaviour import Behaviour
from code2seq_tf.review.files import ParsedFile
from code2seq_tf.review.project import Project
from code2seq_tf.review.rules import RULES, name_does_not_fit
from code2seq_tf.support import runtime

PLACEHOLDERS = "foo,bar,baz,tmp,temp,do it,do stuff,do something,my method,method1".split(",")
TRUE_VERBS = {"is": "get", "get": "set", "set": "get"}  # what each planted verb replaces
KINDS = ["placeholder", *TRUE_VERBS, "opposite", "unrelated"]
MAX_FITS = (0.0025, 0.005, 0.01, 0.02, 0.04)


def source_files(source, language):
    for entry in sources.entries(source):
        if not isinstance(entry, Skip) and languages.language_of(entry.name) == language:
            try:
                text = languages.load(language).decode(entry.read_source())
            except InputError:
                continue
            yield SourceFile(entry.name, language, SourceText(text, text))


def sound_methods(file, project):
    """Those that a review does not skip, that do something, and that no rule faults."""
    uses = collections.Counter(method.name for method in file.methods)
    for method in file.methods:
        if uses[method.name] > 1 or not file.is_open_to_review(method):
            continue
        one = Behaviour(method, file.language)
        if not one.words or one.is_stub or project.implements(file, method):
            continue
        if not any(rule.check(one) for rule in RULES.values() if rule.check):
            yield one


def can_have(kind, method):
    if kind == "opposite":
        return bool(opposites.contraries(tuple(method.words)))
    if kind not in TRUE_VERBS:
        return True
    is_truth = "bool" in method.result_type.lower() or "Bool" in map(method.kind, method.results)
    is_accessor = len(method.words) > 1 and method.verb == TRUE_VERBS[kind]
    return is_accessor and not (kind == "is" and is_truth)


def bad_words(kind, file, method, names, generator):
    if kind == "placeholder":
        return generator.choice(PLACEHOLDERS).split()
    if kind == "opposite":
        return list(generator.choice(opposites.contraries(tuple(method.words))))
    if kind == "unrelated":
        other_file, words = generator.choice(names)
        return words if other_file is not file else None
    return [kind, *method.words[1:]]


def renamed(file, method, name):
    """A copy of the file as an editor's rename leaves it, with the calls and comments changed."""
    language, data = file.language, method.source
    spans = {method.tree.spans[method.name_leaf]}
    for other in file.methods:
        for leaf in (leaf for leaf, text in enumerate(other.tree.texts) if text == method.name):
            if other is method:  # a call of that name on another object is not its own
                is_use = language.is_self_call(other, leaf, other.tree.children())
            else:
                is_use = language.may_name_method(other, leaf)
            if is_use:
                spans.add(other.tree.spans[leaf])
    if len(subtokens.split(method.name)) > 1 or language.writes_bare_names:
        word = re.compile(rb"\b%s\b" % re.escape(method.name.encode()))
        for match in language.not_code.finditer(data):
            if match["comment"] or match[0].endswith(b'"""'):
                spans.update(use.span() for use in word.finditer(data, *match.span()))
    for start, end in sorted(spans, reverse=True):
        data = data[:start] + name.encode() + data[end:]
    return dataclasses.replace(file.opened, source=SourceText(data.decode(), data.decode()))


def planted(files, project, kinds, count):
    """Up to `count` faults of each kind, each in a copy of its own, spread over the files."""
    generator = random.Random(0)
    by_file, names = {kind: [] for kind in kinds}, []
    for file in map(ParsedFile, files):
        methods = list(sound_methods(file, project))
        generator.shuffle(methods)
        names += [(file, method.words) for method in methods[:3]]
        for kind in kinds:
            if own := [(file, method) for method in methods if can_have(kind, method)]:
                by_file[kind].append(own)
        if all(len(lists) >= 1.5 * count for lists in by_file.values()):
            break
    for kind, lists in by_file.items():
        made = 0
        for file, method in filter(None, itertools.chain(*itertools.zip_longest(*lists))):
            words = bad_words(kind, file, method, names, generator)
            name = file.spelled_for(method.method, words) if words else None
            # A name that the file has would clash, or would make an overload.
            is_new = name and all(subtokens.split(one.name) != words for one in file.methods)
            if is_new and file.is_free(method.method, name):
                yield kind, renamed(file, method.method, name), method.method, name
                made += 1
            if made == count:
                break


def measure(reviewer, language, files, flags):
    project = Project(files)
    random.Random(0).shuffle(files)
    alarms, methods, reviewed = [], 0, 0
    for start in range(0, len(files), 10):
        if methods < flags.methods:
            untouched = reviewer.review(files[start : start + 10], project=project)
            alarms += untouched.findings
            methods, reviewed = methods + untouched.methods, reviewed + untouched.reviewed
    kinds = flags.kind or (KINDS[:4] if flags.rules_only else KINDS)
    found = {kind: [] for kind in kinds}  # a finding or None, for each fault
    for kind, copy, method, name in planted(files, project, kinds, flags.faults):

        def select(file, place=(method.line, name)):
            return [one for one in file.methods if (one.line, one.name) == place]

        # The rules alone are quick, and what they find needs no model.
        first = [Reviewer(None)] if kind not in ("opposite", "unrelated") else []
        reports = (one.review([copy], select, project) for one in (*first, reviewer))
        finding = next((one.findings[0] for one in reports if one.findings), None)
        found[kind].append(finding)
        if flags.list:
            said = finding.message if finding else f"{name} is missed"
            print(f"{kind} {copy.file}:{method.line}: {method.name} -> {said}", file=sys.stderr)
    if flags.list:
        for one in alarms:
            print(
                f"untouched {one.place}: {one.message} [{one.rule} {one.fit:.2g}]", file=sys.stderr
            )

    counts = {kind: len(own) for kind, own in found.items()}
    report(language=language, methods=methods, reviewed=reviewed, planted=counts)
    judged = name_does_not_fit.RULE.id
    for max_fit in MAX_FITS if flags.tune else [Settings.max_fit]:

        def is_reported(finding, max_fit=max_fit):
            return finding is not None and (finding.rule != judged or finding.fit <= max_fit)

        rules = collections.Counter(finding.rule for finding in filter(is_reported, alarms))
        shares = {k: 100 * sum(map(is_reported, v)) / len(v) for k, v in found.items() if v}
        per_1000 = 1000 * rules.total() / max(methods, 1)
        report(max_fit=f"{max_fit:g}", **shares, per_1000_untouched=per_1000, untouched=dict(rules))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="*", help="default: the projects of --split")
    parser.add_argument("--split", default="test")
    parser.add_argument("--model")
    parser.add_argument("--language", action="append", help="default: all; may be repeated")
    parser.add_argument("--methods", type=int, default=5000, help="untouched, in random files")
    parser.add_argument("--faults", type=int, default=200, help="of each kind")
    parser.add_argument("--kind", action="append", choices=KINDS, help="default: all")
    parser.add_argument("--rules_only", action="store_true")
    parser.add_argument("--tune", action="store_true")
    parser.add_argument("--list", action="store_true", help="print findings and misses")
    flags = parser.parse_args()
    runtime.configure()
    model = None if flags.rules_only else code2seq_tf.load(flags.model)
    reviewer = Reviewer(model, Settings(max_fit=MAX_FITS[-1]) if flags.tune else Settings())
    for language in flags.language or languages.LANGUAGES:
        projects = [sources.Source(Path(path)) for path in flags.sources] or [
            source
            for source in named.sources(f"{language}-debian", None, False, True)
            if source.split == flags.split
        ]
        if files := [file for source in projects for file in source_files(source, language)]:
            measure(reviewer, language, files, flags)


if __name__ == "__main__":
    main()
