"""Finds the methods that a comment `code2seq: ignore` takes out of the checks."""

import re

import regex

from code2seq_tf.extraction.languages.base import Language
from code2seq_tf.extraction.positions import SourceText
from code2seq_tf.extraction.tree import Method

_SILENCER = re.compile(rb"code2seq:\s*ignore")
_DECORATORS = regex.compile(rb"(?:\s|@[\w.]+(\((?:[^()]|(?1))*+\))?)*+")
_REACH = 4_000  # bytes of comments and decorators that may part a silencer from its method


class Silenced:
    """The comment ends a line of the method's header, or stands above it and its decorators."""

    def __init__(self, source: SourceText, language: Language) -> None:
        self._lines = set()
        for silencer in _SILENCER.finditer(source.data):
            start = source.line_start(silencer.start())
            code = language.code_of(source.data[start : silencer.end() + _REACH])
            before = code[: silencer.end() - start]
            if before.endswith(b" ") and (skipped := _DECORATORS.match(code)):  # It is a comment.
                self._lines.add(source.line(start + skipped.end()))

    def __contains__(self, method: Method) -> bool:
        return not self._lines.isdisjoint(range(method.first_line, method.line + 1))
