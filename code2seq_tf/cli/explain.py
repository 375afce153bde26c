import argparse
from pathlib import Path

from code2seq_tf.cli import flags, inputs, output
from code2seq_tf.inference.explanation import Explanation
from code2seq_tf.support import outputs, storage
from code2seq_tf.support.progress import log


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags.add_inputs(parser)
    flags.add(parser, "out", "write a page, in place of printing", type=Path, metavar="FILE.html")


def _print(explanation: Explanation) -> None:
    best = "".join(f"  ->  {s.text} ({s.probability:.1%})" for s in explanation.predictions[:1])
    print(f"{explanation.place}  {explanation.name}{best}")
    for word in explanation.words:
        origin = "copied" if word.copied >= 0.5 else "generated"
        print(f"  {word.word}  {word.probability:.1%}, {origin}")
        for path in word.paths:
            print(f"    {path.attention:6.1%}  {path.left}  {path.path}  {path.right}")


def _write_page(out: Path, explanations: list[Explanation]) -> None:
    from code2seq_tf.tools import pages  # its templates and lexers are slow to import

    title = ", ".join(dict.fromkeys(one.file for one in explanations[:50]))[:200]
    page = pages.render("explain.html", title=title, methods=pages.view(explanations))
    storage.write_text(out, page)
    log.info("Wrote %s.", out)


def run(given: argparse.Namespace) -> None:
    if given.out:
        outputs.check(given.out, outputs.PAGE)
    model = inputs.load_model(given)
    with inputs.Methods(model, given) as methods:
        for_page = []
        for explanation in model.explain_each(methods):
            if given.out:
                for_page.append(explanation)
            if given.json:
                print(output.to_json(explanation))
            elif not given.out:
                _print(explanation)
        if for_page:
            methods.check_before_replacing(given.out)
            _write_page(given.out, for_page)
