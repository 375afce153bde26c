"""Works out the language of pasted text, and where its syntax goes wrong."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from code2seq_tf.config import Extraction
from code2seq_tf.errors import InputError
from code2seq_tf.extraction import examples, languages
from code2seq_tf.extraction.reading import Problem, SourceMethod
from code2seq_tf.extraction.tree import Parsed
from code2seq_tf.tools.pages import lexicon

# What these add to a language's log-odds: that it is expected, that its grammar reads the text,
# and that it does so once the text's brackets are closed or a semicolon is added.
EXPECTED, READ, READ_IF_MENDED = 1.5, 3.0, 2.0
_TIE = 1.5  # Within this many log-odds, the earlier of two that fit equally well is taken.
_MOST_UNCLOSED = 100  # brackets, in code that someone has merely cut off

# A web page sets code with these. Few of the languages take them for white space.
_ODD_SPACE = re.compile("[\xa0\u1680\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u2060\ufeff]")
_TYPE = re.compile(rb"\b(?:class|interface|enum|struct|record)\s+[\w{]")
_BRACKET = re.compile(rb"[(\[{}\])]")
_CLOSERS = {b"(": b")", b"[": b"]", b"{": b"}"}
# Code that has an error and ends in an operator, a comma or a colon has been cut off.
_LOOSE_ENDS = tuple(bytes([symbol]) for symbol in b"+-*/%=<&|^~!?,.:@\\")

Place = tuple[int, int]  # a line and a column


class SyntaxFault(NamedTuple):
    """A text's first syntax error."""

    line: int
    column: int
    message: str
    is_early_end: bool = False


def tidied(text: str) -> str:
    return _ODD_SPACE.sub(" ", _INVISIBLE.sub("", text))


def title(language: str) -> str:
    return languages.load(language).title if language in languages.LANGUAGES else language


def _bytes(text: str) -> bytes:
    return text.encode("utf-8", "replace")


def _code(text: str, language: str) -> bytes:
    return languages.load(language).code_of(_bytes(text)).rstrip()


def _place(text: str, offset: int) -> Place:
    lines = _bytes(text)[:offset].decode("utf-8", "replace").split("\n")
    return len(lines), len(lines[-1]) + 1


def _parsed(text: str, language: str) -> Parsed:
    """By the language's own grammar, with nothing passed over."""
    try:
        return examples.parse(text, language, "tree-sitter", is_strict=True)
    except InputError:  # It is refused again when it is read.
        return Parsed([])


def _unclosed(code: bytes) -> list[re.Match[bytes]] | None:
    """The brackets that are open at the end, or None if one closes another kind."""
    unclosed: list[re.Match[bytes]] = []
    for bracket in _BRACKET.finditer(code):
        if bracket[0] in _CLOSERS:
            unclosed.append(bracket)
        elif not unclosed or _CLOSERS[unclosed.pop()[0]] != bracket[0]:
            return None
    return unclosed


def _missing_semicolon(text: str, language: str, line: int) -> int | None:
    """The offset at which one mends an error. A parser may notice its lack a line late or early."""
    source, code = _bytes(text), _code(text, language)
    ends = [0, *(match.start() for match in re.finditer(b"\n", source + b"\n"))]
    for offset in dict.fromkeys(len(code[:end].rstrip()) for end in ends[line - 1 : line + 2]):
        if offset and not code[:offset].endswith((b";", b"{")):
            error = _parsed((source[:offset] + b";" + source[offset:]).decode(), language).error
            if not error or error[0] > line + 2:
                return offset
    return None


def holds_code(text: str, language: str) -> bool:
    """Whether the grammar reads the text, and finds a method or a type. A word or two of prose
    are also valid in some languages."""
    return _holds_code(_parsed(text, language), text, language)


def _holds_code(parsed: Parsed, text: str, language: str) -> bool:
    if parsed.error:
        return False
    return bool(next(iter(parsed.methods), None) or _TYPE.search(_code(text, language)))


def _fit(text: str, language: str) -> float:
    """What the language's grammar adds to its log-odds."""
    parsed = _parsed(text, language)
    if not parsed.error:
        return READ * _holds_code(parsed, text, language)
    if unclosed := _unclosed(_code(text, language)):
        closers = b"".join(_CLOSERS[bracket[0]] for bracket in reversed(unclosed)).decode()
        is_mended = len(closers) <= _MOST_UNCLOSED and holds_code(f"{text}\n{closers}", language)
    else:
        is_mended = _missing_semicolon(text, language, parsed.error[0]) is not None
    return READ_IF_MENDED * is_mended


def _extends(language: str, other: str) -> bool:
    """As TypeScript does JavaScript."""
    if language == other or not {language, other} <= languages.LANGUAGES.keys():
        return False
    return isinstance(languages.load(language), type(languages.load(other)))


def language_of(text: str, expected: Sequence[str]) -> str | None:
    """The likeliest language by the text's words and signs, and by the grammars that read it.

    One that has no grammar here is given by its title. None is for prose, markup and data, and
    for text that no grammar reads and of which no language has even odds.
    """
    odds = lexicon.scores(text)
    not_code = odds.pop(lexicon.NOT_CODE) + EXPECTED
    for language in expected:
        odds[language] += EXPECTED
    least = max(odds.values()) - READ  # No grammar could lift a language from below this.
    fits = {name: _fit(text, name) for name in languages.LANGUAGES if odds[name] >= least}
    odds = {name: own + fits.get(name, 0) for name, own in odds.items()}
    if READ not in fits.values():
        odds[lexicon.NOT_CODE] = not_code
    best = max(odds, key=odds.__getitem__)
    if fits.get(best):
        # Code that uses nothing of what a language adds to another is in that other one.
        choices = expected if best in expected else languages.LANGUAGES
        rivals = (one for one in choices if odds[one] > odds[best] - _TIE or _extends(best, one))
        return next(one for one in rivals if (fits.get(one) or _fit(text, one)) >= fits[best])
    probability = 1 / sum(math.exp(own - odds[best]) for own in odds.values())
    return best if best != lexicon.NOT_CODE and probability >= 0.5 else None


def why_unread(found: str | None, known: Sequence[str]) -> str:
    """For text in none of a model's languages. `found` is what `language_of` gave."""
    *others, last = map(title, known)
    titles = f"{', '.join(others)} or {last}" if others else last
    if found is None:
        return f"This does not look like a method in {titles}."
    return f"This looks like {title(found)}, but the model reads only {titles}."


def _early_end(text: str, language: str) -> SyntaxFault | None:
    """Where code that has a syntax error ends, if it stops inside a bracket or an expression."""
    code = _code(text, language)
    unclosed = _unclosed(code)
    if unclosed is None or not (unclosed or code.endswith(_LOOSE_ENDS)):
        return None
    line, column = _place(text, len(code))
    message = f"The code ends early, at line {line}"
    if unclosed:
        bracket, (opened, _) = unclosed[-1][0].decode(), _place(text, unclosed[-1].start())
        message += f": the {bracket} on line {opened} is not closed"
    return SyntaxFault(line, column, message, is_early_end=True)


def syntax_errors(read: Sequence[SourceMethod | Problem]) -> list[Problem]:
    problems = (one for one in read if isinstance(one, Problem))
    return [one for one in problems if one.reason.startswith("syntax_error")]


def _error_place(
    text: str, language: str, parser: str, read: Sequence[SourceMethod | Problem]
) -> Place | None:
    errors = syntax_errors(read)
    if failure := next((one for one in errors if one.is_error), None):
        return failure.line or 1, failure.column or 1
    # The first problem need not be at the first error, and a method without a body gives none.
    if (errors or not read) and (place := examples.parse(text, language, parser).error):
        return place
    # A reading passes over what may be syntax too new for the grammar, and so over real errors.
    place = _parsed(text, language).error
    if not place or _missing_semicolon(text, language, place[0]):
        return place
    found = language_of(text, [language])
    is_its_own = (found == language or _extends(found, language)) if found else bool(read)
    return None if is_its_own else place


def first_fault(
    text: str, language: str, settings: Extraction, read: Sequence[SourceMethod | Problem]
) -> SyntaxFault | None:
    """`read` is what a model with these settings has read from the text."""
    is_refused = any(isinstance(one, Problem) and one.is_error for one in read)
    if settings.target == "caption" or (is_refused and not syntax_errors(read)):
        return None
    place = _error_place(text, language, settings.parser, read)
    # A grammar may allow an empty block after a colon, but no language does.
    if (place or _code(text, language).endswith(b":")) and (end := _early_end(text, language)):
        return end
    if not place:
        return None
    offset = _missing_semicolon(text, language, place[0])
    line, column = _place(text, offset) if offset else place
    cause = ": a ; is missing" if offset else ""
    return SyntaxFault(line, column, f"Syntax error at line {line}, column {column}{cause}")
