import argparse
from pathlib import Path

from code2seq_tf.cli import flags, output
from code2seq_tf.inference import predictor
from code2seq_tf.inference.explanation import Explanation
from code2seq_tf.support import runtime, storage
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


def run(given: argparse.Namespace) -> None:
    runtime.configure()
    model = predictor.load(given.model)
    with output.failing_last(model._read(None, given.paths, given.language)) as methods:
        explanations = list(model._explanations(methods))
        for explanation in explanations:
            if given.json:
                print(output.to_json(explanation))
            elif not given.out:
                _print(explanation)
        if given.out and explanations:
            from code2seq_tf.tools import pages

            title = ", ".join(dict.fromkeys(one.file for one in explanations[:50]))[:200]
            storage.write_text(
                given.out,
                pages.render("explain.html", title=title, methods=pages.view(explanations)),
            )
            log.info("Wrote %s.", given.out)
