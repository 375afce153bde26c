"""Messages and progress bars, which go to standard error."""

import logging
import sys
from typing import Any

log = logging.getLogger("code2seq_tf")


def bar(description: str, **options: Any) -> Any:
    """A tqdm bar. It shows when the log does, and is redrawn rarely when written to a file."""
    from tqdm import tqdm

    interval = 0.3 if sys.stderr.isatty() else 15
    return tqdm(
        desc=description,
        disable=not log.isEnabledFor(logging.INFO),
        mininterval=interval,
        maxinterval=60,
        dynamic_ncols=True,
        **options,
    )


def size_text(size: float) -> str:
    for unit, scale in (("GB", 1e9), ("MB", 1e6)):
        if size >= scale:
            return f"{size / scale:.1f} {unit}"
    return f"{size / 1e3:.1f} KB"
