"""The demo's page, and the explanations of the code that is typed into it."""

from typing import Any

from code2seq_tf.errors import InputError, UsageError
from code2seq_tf.extraction import languages
from code2seq_tf.extraction.reading import Document, Problem, SourceMethod
from code2seq_tf.inference.predictor import Model
from code2seq_tf.support import rendering
from code2seq_tf.tools import review
from code2seq_tf.tools.pages import explain, pasted

DETECT = "detect"


def _question(model: Model, found: str | None) -> dict[str, Any]:
    """The answer for text in none of the model's languages. The page then offers those."""
    question = pasted.why_unread(found, model.blueprint.languages)
    advice = "" if found else " Paste a whole method or class."
    return {"methods": [], "error": None, "notes": [], "question": question + advice}


def _notes(problems: list[Problem], errors: list[Problem], ends_early: bool) -> list[str]:
    """What the first syntax error does not say. An early end is the cause of all the others."""
    echoes = [one for one in errors if ends_early or one.reason.endswith("outside_methods")]
    kept = [one for one in problems if one not in errors[:1] + echoes]
    return [f"Line {one.line}: {one.message}." for one in kept]


def _error_line(parsers_line: int, fault: pasted.SyntaxFault | None) -> int:
    """A method's first error. Where that is the text's first, the fault has the truer line."""
    if not fault or not parsers_line:
        return parsers_line
    if fault.is_early_end:
        return 0
    return fault.line if abs(parsers_line - fault.line) <= 1 else parsers_line


def answer(model: Model, name_model: Model, source: str, language: str | None) -> dict[str, Any]:
    """What `demo.js` shows: each method, the first syntax error, and what was left out.

    `model` makes the suggestions, and `name_model` reviews the present names.
    """
    known, source = model.blueprint.languages, pasted.tidied(source)
    language = known[0] if language is None else language
    if language not in [DETECT, *known]:
        raise UsageError(f"The model reads {', '.join(known)}.")
    is_chosen = language != DETECT
    if not is_chosen:
        found = pasted.language_of(source, known)
        takes_loose_code = model.blueprint.extraction.target == "caption"
        if found not in known and not takes_loose_code:
            return _question(model, found)
        language = found if found and found in known else known[0]

    document = Document(source, language=language)
    read = list(model.read(document))
    methods = [one for one in read if isinstance(one, SourceMethod)]
    problems = [one for one in read if isinstance(one, Problem)]
    errors = pasted.syntax_errors(read)
    if failure := next((one for one in problems if one.is_error and one not in errors), None):
        raise InputError(failure.reason, f"The code cannot be read: {failure.message}.")
    fault = pasted.first_fault(source, language, model.blueprint.extraction, read)
    found = pasted.language_of(source, [language]) if is_chosen else language
    # Valid code in a language that was chosen needs no other, unless it only parses by chance.
    is_doubted = found != language and (fault or found not in languages.LANGUAGES)
    doubted = review.findings_in(name_model, document) if methods else []
    doubts = {(one.line, one.column): one.message for one in doubted}
    views = [
        explain.view(one)
        | {
            "finding": doubts.get((one.line, one.column)),
            "errorLine": _error_line(one.error_line, fault),
            "hidesUnsure": True,
        }
        for one in model.explain_each(methods)
    ]
    return {
        "language": pasted.title(language),
        "looksLike": pasted.title(found) if found and is_doubted else None,
        "isCode": bool(found or methods),
        "hasSentences": model.blueprint.writes_sentences,
        "methods": views,
        "error": fault._asdict() if fault else None,
        "notes": _notes(problems, errors, ends_early=bool(fault and fault.is_early_end)),
    }


def page(model: Model, offers_both: bool, max_bytes: int, too_large: str) -> str:
    """With `offers_both`, a menu switches between names and doc sentences."""
    known = model.blueprint.languages
    return rendering.render(
        "code2seq_tf.tools.pages",
        "demo.html",
        languages={language: pasted.title(language) for language in known},
        samples={language: languages.load(language).sample for language in known},
        writes_sentences=model.blueprint.writes_sentences,
        offers_both=offers_both,
        reads_surroundings=model.blueprint.extraction.surroundings,
        too_large=too_large,
        max_bytes=max_bytes,
    )
