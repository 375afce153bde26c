"""Spells a table's rows as Markdown and as CSV."""

import csv
import io
import shlex
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from code2seq_tf.evaluation import cells
from code2seq_tf.experiments.job import Job
from code2seq_tf.support import outputs, progress

Figures = Mapping[str, Any]
Columns = dict[str, Callable[[Figures], str]]  # from a heading to a row's cell

_MARK = "<!-- Written by `code2seq table`. -->"
MARKDOWN = outputs.Kind("a table that code2seq wrote", lambda head: _MARK.encode() in head[:100])
CSV = outputs.Kind(
    "a table that code2seq wrote",
    lambda head: head.removeprefix(b"\xef\xbb\xbf").startswith((b"model,", b"split,examples,")),
)


def _column(key: str, spell: Callable[[Any], str] = cells.score) -> Callable[[Figures], str]:
    return lambda row: spell(row.get(key))


def _flags(settings: Mapping[str, Any]) -> str:
    words = []
    for name, value in settings.items():
        if isinstance(value, bool):
            words.append(f"--{name}" if value else f"--no{name}")
        else:
            words += [f"--{name}", str(value)]
    return progress.escaped(shlex.join(words)).replace("\n", "\\n")


def _document(job: Job, columns: Columns, rows: Sequence[Figures], notes: Sequence[str]) -> str:
    lines = [
        list(columns),
        ["---", *["---:"] * (len(columns) - 1)],
        *([cell(row) for cell in columns.values()] for row in rows),
    ]
    grid = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    # What the user typed stands in a block of code, where it is only text.
    settings = [_flags({"data": job.data, **job.settings_of()})]
    settings += [f"{row.name}: {_flags(row.settings)}" for row in job.rows if row.settings]
    block = "\n".join(f"    {line}" for line in settings)
    return "\n\n".join([_MARK, f"# {job.table.title}", grid, *notes, "Settings:", block]) + "\n"


def _seeds(row: Figures) -> str:
    return ", ".join(map(cells.score, row.get("by_seed", ()))) or cells.MISSING


def _score_columns(job: Job, rows: Sequence[Figures], metric: str) -> Columns:
    columns: Columns = {"Model": _column("title", str)}
    if metric == "f1":
        columns |= {"Precision": _column("precision"), "Recall": _column("recall")}
    columns |= {
        metric.upper(): _column(metric),
        "Interval": _column("score_interval", cells.interval),
        "Difference": _column("difference", cells.change),
        "Its interval": lambda row: cells.interval(row.get("interval"), "+"),
        "p": _column("p_value", cells.p_value),
    }
    if metric == "bleu":
        columns |= {"ROUGE-L": _column("rouge_l"), "Distinct": _column("distinct", cells.count)}
    if any(row.get("slices", {}).get("chosen", {}).get("examples") for row in rows):
        columns[f"{metric.upper()}, `chosen`"] = lambda row: cells.score(
            row.get("slices", {}).get("chosen", {}).get(metric)
        )
    if job.seed_count > 1:
        columns["By seed"] = _seeds
    if len({row["training_examples"] for row in rows if "training_examples" in row}) > 1:
        columns["Examples learnt"] = _column("training_examples", cells.count)
    columns["Weights"] = _column("weights", cells.count)
    return columns | {heading: _column(heading) for heading in job.table.published}


def scores_markdown(job: Job, rows: Sequence[Figures], metric: str, notes: Sequence[str]) -> str:
    return _document(job, _score_columns(job, rows, metric), rows, notes)


def statistics_markdown(job: Job, rows: Sequence[Figures]) -> str:
    columns = {
        "Split": _column("split", str),
        "Projects": _column("projects", cells.count),
        "Files": _column("files", cells.count),
        "Examples": _column("examples", cells.count),
        "Paths": _column("mean_paths"),
        "Tokens": _column("mean_tokens"),
        "Lines": _column("mean_lines"),
        "Target words": _column("mean_target_words"),
    }
    notes = ["The last four columns are means over the examples, as far as a record stores them."]
    if any(row["measured"] < row["examples"] for row in rows):
        notes.append(
            f"Only {job.test_examples:,} examples of a split were read, so it may have more "
            "projects and files."
        )
    return _document(job, columns, rows, notes)


def _flat(row: Figures, metric: str) -> dict[str, Any]:
    """One number or name in each cell. Of a slice, only the main score and its interval stay."""
    flat: dict[str, Any] = {}
    for name, value in row.items():
        if name == "slices":
            for kind, scores in value.items():
                kept = {key: scores[key] for key in (metric, "score_interval")}
                flat |= {f"{kind}_{key}": cell for key, cell in _flat(kept, metric).items()}
        elif name.endswith("interval"):
            stem = metric if name == "score_interval" else "difference"
            flat[f"{stem}_low"], flat[f"{stem}_high"] = value or (None, None)
        elif name == "by_seed":
            flat[name] = " ".join(map(cells.score, value))
        else:
            flat[name] = value
    return flat


def as_csv(rows: Sequence[Figures], metric: str = "") -> str:
    flat, out = [_flat(row, metric) for row in rows], io.StringIO()
    for row in flat:
        row |= {name: round(cell, 4) for name, cell in row.items() if isinstance(cell, float)}
    headings = list(dict.fromkeys(name for row in flat for name in row))
    writer = csv.DictWriter(out, headings, lineterminator="\n")
    writer.writeheader()
    writer.writerows(flat)
    return out.getvalue()
