"""How a comparison's figures are spelled, in the terminal, in Markdown and on the page."""

from collections.abc import Sequence

from code2seq_tf.evaluation import bootstrap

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


def method(examples: int, units: int, resampled: str) -> str:
    """A sentence on where the intervals come from."""
    if units < bootstrap.FEWEST_UNITS:
        return f"{examples} examples are too few for intervals."
    drawn = f"the {units:,} files of the" if resampled == "files" else "the"
    return (
        f"An interval holds 95% of {bootstrap.RESAMPLES:,} paired resamples of {drawn} "
        f"{examples:,} examples."
    )
