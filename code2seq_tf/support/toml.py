"""Reads TOML, with the standard library's reader where Python has one."""

import sys
from typing import Any


def loads(text: str) -> dict[str, Any]:
    """Few commands read TOML, so the reader is imported only now."""
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        import tomli as tomllib

    return tomllib.loads(text)
