"""Rewrites the Python that the grammar refuses or is slow on. No offset moves."""

import re
from collections.abc import Iterator

from code2seq_tf.extraction.languages.base import C_STRING, blank_bytes, overwrite

NOT_CODE = re.compile(
    rb"(?P<comment>#[^\n]*)|'''(?:[^\\]|\\.)*?'''|" + rb'"""(?:[^\\]|\\.)*?"""|' + C_STRING,
    re.DOTALL,
)
_MANY_COMMENTS = re.compile(rb"(?m)^[ \t]*#.*\n(?:\s*#.*\n){50}")
_BRACKET = re.compile(rb"[(\[{]|[)\]}]|\b(?:def|class)\b")
_INDENT = re.compile(rb"[ \t]*")
_SPACE = re.compile(rb"[\s\\]+")
_LINE_START = re.compile(rb"\n([ \t]*)\S")
_GENERIC = re.compile(rb"\b(?:def|class|type)[ \t]+[\w\x80-\xff]+[ \t]*(?=\[)")
_DEFAULT = re.compile(rb"(?<![=!<>])=(?!=)\s*\*?")
_STAR = re.compile(rb"(?:[=,]|\breturn|\byield|\bin)[ \t]*(\*)(?=[(\[{\"])")


def thin_comments(source: bytes) -> bytes:
    """Blanks the middle of each long run of comments.

    At each comment the grammar reads ahead to the next line of code, so a run costs the square of
    its length. The comments that decide where a block ends are kept.
    """
    if not _MANY_COMMENTS.search(source):
        return source
    runs: list[list[re.Match[bytes]]] = []
    for match in NOT_CODE.finditer(source):
        if match["comment"]:
            if not runs or source[runs[-1][-1].end() : match.start()].strip():
                runs.append([])
            runs[-1].append(match)
    thinned = bytearray(source)
    for run in runs:
        columns = [match.start() - source.rfind(b"\n", 0, match.start()) for match in run]
        least = min(columns[:2])
        for number in range(2, len(run) - 1):
            if min(columns[number : number + 2]) >= least:
                overwrite(thinned, run[number])
            least = min(least, columns[number])
    return bytes(thinned)


def mend(source: bytes, code: bytes) -> bytes:
    """`code` is the source without its comments and strings."""
    mended, outside = bytearray(source), bytearray(code)
    generics = {match.end() for match in _GENERIC.finditer(code)}
    indent, position = 0, 0
    for start, end in _brackets(code):
        line_break = code.rfind(b"\n", position, start)
        if line_break >= 0 and (spaces := _INDENT.match(code, line_break + 1)):
            indent = len(spaces[0])
        position = end
        outside[start + 1 : end] = blank_bytes(code[start + 1 : end])
        # The grammar takes a dedent inside brackets for the end of the block.
        if any(len(line[1]) < indent for line in _LINE_START.finditer(code, start, end)):
            for space in _SPACE.finditer(code, start, end):
                overwrite(mended, space)
        if start in generics:  # a default is read as one more type parameter
            for default in _DEFAULT.finditer(code, start, end):
                overwrite(mended, default, b",")
    for star in _STAR.finditer(bytes(outside)):  # as in `return *[a], b`
        overwrite(mended, star)
    return bytes(mended)


def _brackets(code: bytes) -> Iterator[tuple[int, int]]:
    """The spans of the outermost brackets. One that is still open at a definition has none."""
    depth = start = 0
    for mark in _BRACKET.finditer(code):
        if mark[0] in b"([{":
            if depth == 0:
                start = mark.start()
            depth += 1
        elif mark[0] in b")]}" and depth:
            depth -= 1
            if depth == 0:
                yield start, mark.end()
        else:
            depth = 0
