"""The version of each language's extraction, which datasets, their keys and models carry.

A version rises when valid code no longer gives the same examples. So far all versions of a
language give the same trees, and test_versions.py holds each version to them.
"""

import hashlib
from collections.abc import Iterable, Mapping

from code2seq_tf.extraction.languages import LANGUAGES
from code2seq_tf.support.storage import NewerFormatError


def current(languages: Iterable[str]) -> dict[str, int]:
    return {name: LANGUAGES[name].version for name in sorted(languages) if name in LANGUAGES}


def in_key(key: str, languages: Iterable[str]) -> str:
    """A dataset's key with its languages' versions. Version 1 is older than this, so it adds
    nothing."""
    later = {name: version for name, version in current(languages).items() if version > 1}
    return hashlib.sha256(f"{key} {later}".encode()).hexdigest()[: len(key)] if later else key


def checked(stored: Mapping[str, int], holder: object) -> dict[str, int]:
    """The versions that a dataset or a model states. One that it does not state is 1."""
    for name, version in stored.items():
        if name not in LANGUAGES or version > LANGUAGES[name].version:
            raise NewerFormatError(
                f"{holder}: made with version {version} of the language {name}, which is newer "
                "than this code2seq reads; upgrade code2seq-tf"
            )
    return dict(stored)
