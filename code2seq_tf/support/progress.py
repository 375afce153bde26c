"""Messages and progress bars, which go to standard error."""

import logging
import re
import sys
from typing import Any

# Control codes but for the tab and the line feed, marks that reorder text, and lone surrogates.
_UNSAFE = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def escaped(text: str) -> str:
    """The text with whatever a terminal would obey written out, such as `\\x1b`."""
    return _UNSAFE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def _escape_message(record: logging.LogRecord) -> bool:
    """Messages quote file names and file contents, which other people may have written."""
    record.msg, record.args = escaped(record.getMessage()), None
    return True


log = logging.getLogger("code2seq_tf")
log.addFilter(_escape_message)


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
