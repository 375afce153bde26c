"""Scores the names for helpers: private or unexported methods of five lines or more, outside tests,
that their own file calls. They stand for the method that was just written or extracted.

python benchmarks/helpers.py                              the validation projects of all-debian
python benchmarks/helpers.py --data go-debian --split test
python benchmarks/helpers.py --data FOLDER...             each folder or archive is one project

Each helper is asked about in a copy of its file in which every mention of its name is a stand-in.
One that shares its name with another method of its file is left out, as the name was not chosen
for it alone. A name is right if it has the same words.
"""

import argparse
import dataclasses
import random
import re
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

from common import report

import code2seq_tf
from code2seq_tf.config import Extraction
from code2seq_tf.corpus import named
from code2seq_tf.errors import InputError
from code2seq_tf.extraction import examples, languages, subtokens
from code2seq_tf.extraction.positions import SourceText
from code2seq_tf.extraction.reading import MethodReader, SourceFile, SourceMethod
from code2seq_tf.extraction.sources import Source
from code2seq_tf.project.naming import profiles, project, ranker
from code2seq_tf.project.naming.neighbours import QueryMethod
from code2seq_tf.project.refreshing import RefreshLog
from code2seq_tf.project.walking import ProjectItem
from code2seq_tf.support import runtime, storage

LEAST_LINES = 5
STAND_IN = "zzz"
TYPED = 2  # letters


class Helper(NamedTuple):
    source: Source
    opened: SourceFile
    line: int
    name: str

    @property
    def stand_in(self):
        """It keeps only what says that the method is private."""
        marks = re.match(r"[#_]*", self.name)[0]
        return marks + (STAND_IN.title() if self.opened.language == "csharp" else STAND_IN)


def mention(name):
    return rf"(?<![\w$]){re.escape(name)}(?![\w$])"


def is_private(method, language, code):
    name = method.name
    if language.name == "python":
        return name.startswith("_") and not name.endswith("__")
    if language.name == "go":
        return not name[0].isupper() and name not in ("main", "init")
    if language.name == "csharp":
        return not re.search(r"\b(?:public|protected|internal)\b", method.header)
    if language.name == "java" or method.is_member:
        is_marked = language.name != "java" and name[0] in "#_"
        return is_marked or "private" in language.modifiers(method)
    exported = rf"\bexports?\b(?:[^\n({{]*|[\s=]*\{{[^}}]*){mention(name)}"
    return not re.search(exported, code)


def is_called(method, code):
    start, end = method.tree.spans[0]
    others = (code[:start] + code[end:]).decode("utf-8", "replace")
    return re.search(mention(method.name) + r"\s*(?:<[^()]*>\s*)?\(", others)


def helpers_in(source, opened):
    language = languages.load(opened.language)
    folders = re.split(r"[/\\!]", opened.file.removeprefix(source.name))[:-1]
    text = opened.source.text
    if language.is_test_code(opened.file, text, folders) or language.is_generated(text):
        return
    try:
        methods = list(examples.parse(text, opened.language, "tree-sitter").methods)
    except InputError:
        return
    counts, code = Counter(one.name for one in methods), language.code_of(opened.source.data)
    decoded = code.decode("utf-8", "replace")
    for one in methods:
        is_sound = one.has_body and one.name_leaf >= 0 and not one.error_line
        is_long = one.last_line - one.first_line + 1 >= LEAST_LINES
        is_named = counts[one.name] == 1 and subtokens.split(one.name)
        if not (is_sound and is_long and is_named) or language.is_override(one):
            continue
        is_test = language.test_header.search(one.header)
        if not is_test and is_private(one, language, decoded) and is_called(one, code):
            yield Helper(source, opened, one.line, one.name)


def fetched(corpus, split):
    """The training archives are far larger, so only those of the split are downloaded."""
    storage.make_private(storage.cache_folder() / "downloads")
    roots = [named.apt_mirror(), *named.DEBIAN_FALLBACKS]
    for row, path in zip(named.debian_archives(corpus), named.archives(corpus), strict=True):
        if row["split"] == split:
            named._fetch_from_any(roots, row["pool_path"], path, row["sha256"])
            yield named._project(path, row)


def sources_of(data, split):
    """Each project, with its language if a corpus gives it one."""
    for corpus in named.DEBIAN_SETS if data == named.ALL_DEBIAN else [data]:
        if corpus in named.DEBIAN_SETS:
            language = corpus.removesuffix("-debian")
            yield from ((one, language) for one in fetched(corpus, split))
        else:
            yield Source(Path(corpus)), None


def just_written(helper, model):
    """The helper as the model reads it, once its name is gone from its file."""
    text = re.sub(mention(helper.name), helper.stand_in, helper.opened.source.text)
    opened = dataclasses.replace(
        helper.opened, source=SourceText(text, text), only_line=helper.line
    )
    found = MethodReader(model.blueprint.extraction, [opened.language], None).read_file(opened)
    return [one for one in found if isinstance(one, SourceMethod) and one.name == helper.stand_in]


class ProjectWithout:
    """A helper's project, less what can only exist once the helper has its name: its callers, its
    overrides and the copies of its file. It stands in for `ProjectCache`."""

    def __init__(self, names, helper, method):
        """The index uses a method's name only to bar those, which tests/project checks."""
        language = languages.load(helper.opened.language)
        profile = profiles.of_file(method.of_file, language, method.source)
        places = [(one.line, one.name) for one in profile.methods]
        number = places.index((helper.line, helper.stand_in))
        true = {"name": helper.name, "words": subtokens.word_terminal(helper.name)}
        profile.methods[number] = profile.methods[number]._replace(**true)
        query = QueryMethod(project.file_of(helper.opened, profile), number)
        self.reranker = project.TwinReranker(names, query, False)

    def expire(self):
        pass

    def of(self, opened):
        return self

    def around(self, opened):
        return lambda line, name: self.reranker


def sampled(data, split, known, count, seed):
    """Each language's sample, and the files of each project."""
    found, files = defaultdict(list), defaultdict(list)
    for source, language in (pair for one in data for pair in sources_of(one, split)):
        for opened in MethodReader(Extraction(), known, language).open_source(source):
            files[source, opened.language].append(opened)
            found[opened.language] += helpers_in(source, opened)
    samples = {
        language: random.Random(seed).sample(own, min(count, len(own)))
        for language, own in found.items()
        if own
    }
    return samples, files


def asked(model, helpers, files, own_ranker):
    """Each helper with the methods to ask about. The model is then set to read its project."""
    for source in dict.fromkeys(one.source for one in helpers):
        own = [one for one in helpers if one.source == source]
        if own_ranker:
            items = (ProjectItem(None, one) for one in files[source, own[0].opened.language])
            indexed = project.refresh(items, RefreshLog())
            names = project.ProjectNames(project.files_of(indexed), own_ranker)
        for helper in own:
            methods = just_written(helper, model)
            if own_ranker and methods:
                model.projects = ProjectWithout(names, helper, methods[0])
            yield helper, methods


def outcome(model, helper, methods):
    words = subtokens.split(helper.name)

    def names(**options):
        results = model.predict_each(methods, **options)
        return [one.subtokens for result in results for one in result.predictions]

    free, begun = names(), names(prefix="".join(words)[:TYPED])
    return {
        "first": free[:1] == [words],
        "among_five": words in free,
        "with_two_letters": words in begun,
    }


def shares(outcomes):
    return {key: 100 * sum(one[key] for one in outcomes) / len(outcomes) for key in outcomes[0]}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", nargs="+", default=[named.ALL_DEBIAN])
    parser.add_argument("--split", choices=("validation", "test"), default="validation")
    parser.add_argument("--model")
    parser.add_argument("--noproject", action="store_true")
    parser.add_argument("--methods", type=int, default=250, help="the most in each language")
    parser.add_argument("--seed", type=int, default=0)
    flags = parser.parse_args()
    runtime.configure()
    model = code2seq_tf.load(flags.model, project=False)
    own_ranker = None if flags.noproject else ranker.for_model(model, None)
    known = model.blueprint.languages
    samples, files = sampled(flags.data, flags.split, known, flags.methods, flags.seed)
    if not samples:
        parser.error("the data has no helpers")
    everything = []
    for language, helpers in samples.items():
        outcomes = [outcome(model, *pair) for pair in asked(model, helpers, files, own_ranker)]
        report(language=language, methods=len(outcomes), **shares(outcomes))
        everything += outcomes
    report(language="all", methods=len(everything), **shares(everything))


if __name__ == "__main__":
    main()
