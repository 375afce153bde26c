import argparse
import os
from pathlib import Path

from code2seq_tf.cli import flags, inputs, output
from code2seq_tf.extraction import reading
from code2seq_tf.extraction.reading import Problem, Reading
from code2seq_tf.inference.explanation import PATH, Explanation, Word
from code2seq_tf.support import outputs, storage
from code2seq_tf.support.progress import escaped, log
from code2seq_tf.tools.pages import wording

_TWIN_LINES = 12  # that are printed
_FROM_TWIN = {"kept": "from the twin's name", "adapted": "adapts the twin's name to this body"}


def _noting(found: Reading, problems: list[Problem]) -> Reading:
    """Keeps each problem, since a page is read far from the terminal that showed them."""
    for one in found:
        if isinstance(one, Problem):
            problems.append(one)
        yield one


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags.add_inputs(parser)
    flags.add_target(parser)
    flags.add_project(parser)
    flags.add(parser, "out", "write a page, in place of printing", type=Path, metavar="FILE.html")


def _print_twin(explanation: Explanation) -> None:
    if code := explanation.twin_code:
        lines = code.source.split("\n")
        for number, line in enumerate(lines[:_TWIN_LINES], code.first_line):
            print(f"    {number:6} | {escaped(line)}".rstrip())
        if rest := lines[_TWIN_LINES:]:
            print(f"    and {output.count(len(rest), 'more line')}")


def _origin(explanation: Explanation, word: Word) -> str:
    own = "copied" if word.is_copied else "generated"
    if word.is_copied and word.origins:
        own += f" from {wording.plain(wording.origin(explanation, word.origins[0]))}"
    own = f"{word.probability:.1%} likely, {own}"
    if not word.from_twin:
        return own
    return _FROM_TWIN[word.from_twin] + (f"; to the model alone, {own}" if word.is_copied else "")


def _print(explanation: Explanation) -> None:
    first = explanation.predictions[:1]
    best = "".join(f"  ->  {output.marked(s)} ({output.percent(s.confidence)})" for s in first)
    print(f"{explanation.place}  {explanation.name}{best}")
    if first and first[0].twin:
        print(f"  named {first[0].twin.credit(first[0].text)}")
        _print_twin(explanation)
    for word in explanation.words:
        print(f"  {word.word}  {_origin(explanation, word)}")
        for path in word.paths + word.more_paths:
            if path.kind == PATH:
                context = f"{path.left}  {path.path}  {path.right}"
            else:
                context = wording.plain(wording.fact(explanation, path.surrounding))
            print(f"    {path.attention:6.1%}  {context}")


def run(given: argparse.Namespace) -> None:
    if given.out:
        outputs.check(given.out, outputs.PAGE)
    model = inputs.load_model(given)
    problems: list[Problem] = []
    errors: list[Problem] = []  # An input that fails does not stop the others.
    found = model.read(paths=given.paths, language=given.language, encoding=given.encoding)
    methods = reading.without_problems(_noting(found, problems), errors)
    for_page, is_empty = [], True
    for explanation in model.explain_each(methods):
        is_empty = False
        if given.out:
            for_page.append(explanation)
        if given.json:
            print(output.to_json(explanation))
        elif not given.out:
            _print(explanation)
    if for_page:
        from code2seq_tf.tools.pages import explain

        if errors and os.path.isfile(given.out):
            raise reading.failure([*errors, f"{given.out} is left as it was"])
        page = explain.page(for_page, problems, model.blueprint.writes_sentences)
        storage.write_text(given.out, page)
        log.info("Wrote %s.", given.out)
    if errors:
        raise reading.failure(errors)
    if is_empty:
        output.notice_no_methods()
