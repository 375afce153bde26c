import argparse
from collections.abc import Mapping
from typing import Any

from code2seq_tf import api
from code2seq_tf.cli import flags, output
from code2seq_tf.config import Corpus
from code2seq_tf.evaluation import cells, material
from code2seq_tf.support import runtime
from code2seq_tf.support.progress import escaped, size_text


def add_flags(parser: argparse.ArgumentParser) -> None:
    description = "a name under models/, or a folder; give two or more, and the reference first"
    flags.add(parser, "model", description, action="append", required=True)
    flags.add(parser, "data", "a dataset, a source or a corpus's name", required=True)
    description = "default: what training held out, or test, or all of a source without splits"
    flags.add(parser, "split", description, choices=material.CHOICES)
    flags.add_sample(parser)
    flags.add(parser, "beam_width", "1 is greedy (the default)", type=int, default=1, metavar="N")
    flags.add(parser, "report", "write a page with lengths and predictions", metavar="FILE.html")
    flags.add_backend(parser)
    flags.add_project(parser)
    flags.add_settings(parser, "corpus", Corpus)
    flags.add_access(parser)


def _standing(row: Mapping[str, Any], metric: str, is_first: bool) -> list[str]:
    against = [
        cells.change(row["difference"]),
        cells.interval(row["interval"], "+"),
        cells.p_value(row["p_value"]),
    ]
    own = [cells.score(row[metric]), cells.interval(row["score_interval"])]
    return own + ([""] * len(against) if is_first else against)


def _show(result: Mapping[str, Any]) -> None:
    metric, models = result["metric"], result["models"]
    headings = [metric, "interval", "difference", "its interval", "p_value"]
    rows = [[one["model"], *_standing(one, metric, one is models[0])] for one in models]
    output.table([["model", *headings], *rows])

    spellings = dict.fromkeys(("precision", "recall", "exact_match", "top_5"), cells.score)
    if metric == "bleu":
        spellings = {"rouge_l": cells.score, "f1": cells.score, "distinct": cells.count}
    spellings |= {"weights": cells.count, "examples_per_second": cells.count}
    rows = [["model", *spellings, "backend", "size"]]
    for one in models:
        spelled = [spell(one[name]) for name, spell in spellings.items()]
        rows.append([one["model"], *spelled, one["backend"], size_text(one["bytes"])])
    print()
    output.table(rows)

    rows = []
    for name, first in models[0]["slices"].items():
        if first["examples"]:
            rows.append([f"{name} ({first['examples']:,})", *[""] * len(headings)])
            for one in models:
                standing = _standing(one["slices"][name], metric, one is models[0])
                rows.append([f"  {one['model']}", *standing])
    if rows:
        print()
        output.table(
            [["estimated slice" if result["slices_estimated"] else "slice", *headings], *rows]
        )
    print(f"\n{cells.method(result['examples'], result['units'], result['resampled'])}")
    if "scored" in result:
        print(f"The examples are {result['scored']}.")
    print(f"{'Every' if result['project'] else 'No'} model reads the project's other files.")
    if result["unread"]:
        output.figures({"Not read:": result["unread"]}, as_json=False)
    # The cautions were logged long before, and a verdict must not be read without them.
    print("", *map(escaped, [*cells.verdicts(result), *result["cautions"]]), sep="\n")


def run(given: argparse.Namespace) -> None:
    runtime.configure()
    result = api.compare(
        given.data,
        given.model,
        split=given.split,
        test_examples=given.test_examples,
        beam_width=given.beam_width,
        backend=given.backend,
        report=given.report,
        project=given.project,
        **flags.settings(given, Corpus),
    )
    if given.json:
        output.figures(result, as_json=True)
    else:
        _show(result)
