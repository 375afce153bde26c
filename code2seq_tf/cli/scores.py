"""Prints the result of `train` or `evaluate`."""

from collections.abc import Mapping
from typing import Any

from code2seq_tf.cli import output

_ESTIMATED = "The slices are estimates, as these records do not say which kind each method is."


def _cell(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,}" if isinstance(value, int) else f"{value:.2f}"


def show(result: Mapping[str, Any], as_json: bool) -> None:
    """One JSON object, or the scores of the whole and then a table of the slices."""
    if as_json:
        output.figures(result, as_json)
        return
    whole = dict(result)
    slices, is_estimated = whole.pop("slices", {}), whole.pop("slices_estimated", False)
    for name in ("cautions", "seen_by"):  # The log has shown these.
        whole.pop(name, None)
    for name in ("unread", "project"):
        if not whole.get(name):
            whole.pop(name, None)
    if whole.get("top_5_examples") == whole.get("examples"):
        whole.pop("top_5_examples", None)
    output.figures(whole, as_json)
    if not slices:
        return
    columns = list(next(iter(slices.values())))
    rows = [["slice", *columns]]
    rows += [[name, *(_cell(row[column]) for column in columns)] for name, row in slices.items()]
    print()
    output.table(rows)
    if is_estimated:
        print(_ESTIMATED)
