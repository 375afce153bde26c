"""How a comparison's figures are spelled, in the terminal, in Markdown and on the page."""

from collections.abc import Mapping, Sequence
from typing import Any

from code2seq_tf.evaluation import bootstrap
from code2seq_tf.extraction import languages

MISSING = "-"


def score(value: float | None) -> str:
    return MISSING if value is None else f"{value:.2f}"


def change(value: float | None) -> str:
    return MISSING if value is None else f"{value:+.2f}"


def count(value: float | None) -> str:
    return MISSING if value is None else f"{value:,.0f}"


def interval(bounds: Sequence[float] | None, sign: str = "") -> str:
    """`sign` is `+` for the interval of a difference."""
    return MISSING if bounds is None else f"{bounds[0]:{sign}.2f} to {bounds[1]:{sign}.2f}"


def p_value(value: float | None) -> str:
    if value is None:
        return MISSING
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def language(name: str) -> str:
    """As people write it. One that cannot be read is already named so."""
    return languages.load(name).title if name in languages.LANGUAGES else name


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def method(examples: int, units: int, resampled: str) -> str:
    """A sentence on where the intervals come from, or on why there are none."""
    fewest, resamples = bootstrap.FEWEST_UNITS, f"{bootstrap.RESAMPLES:,} resamples"
    if resampled == "files" and units < fewest:
        return (
            f"The examples are in {counted(units, 'file')}, which is too few for intervals: "
            f"the methods of one file resemble each other, so it takes {fewest} files."
        )
    if resampled == "files":
        return (
            f"An interval holds 95% of {resamples} of the {units:,} files of the {examples:,} "
            f"examples. A group in fewer than {fewest} files has none."
        )
    if units < fewest:
        return f"With {counted(examples, 'example')}, there are too few for intervals."
    return (
        f"An interval holds 95% of {resamples} of the {examples:,} examples. They do not name "
        "their source files, so it is too narrow if many are from one file."
    )


def verdicts(figures: Mapping[str, Any]) -> list[str]:
    """For each model after the first, a sentence on which of the two is better, and how surely."""
    first, *others = figures["models"]
    return [_verdict(first["model"], other, figures) for other in others]


def _verdict(first: str, row: Mapping[str, Any], figures: Mapping[str, Any]) -> str:
    gap, metric, p = row["difference"], figures["metric"].upper(), row["p_value"]
    higher, lower = (row["model"], first) if gap > 0 else (first, row["model"])
    if not round(gap, 2):
        return f"{higher} and {lower} have the same {metric}."
    lead = f"{abs(gap):.2f} points of {metric}"
    if higher in figures.get("seen_by", ()):
        return f"{higher} is {lead} above {lower}, but it has learnt from examples of this test."
    if p is None:
        test = counted(figures["units"], figures["resampled"].removesuffix("s"))
        return f"{higher} is {lead} above {lower}, but with {test} that may well be chance."
    bounds = interval(sorted(bound if gap > 0 else 0 - bound for bound in row["interval"]), "+")
    chance = "under 0.1%" if p < 0.001 else f"about {p:.1%}" if p < 0.1 else f"about {p:.0%}"
    odds = f"Models that are equally good show such a gap in {chance} of tests."
    if p < 0.05:
        return f"{higher} is better than {lower}, by {lead} (95% interval {bounds}). {odds}"
    return (
        f"This test cannot tell {higher} and {lower} apart. {higher} is {lead} ahead, but the "
        f"95% interval of that is {bounds}. {odds}"
    )
