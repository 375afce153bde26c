"""The demo's page, and the explanations of the code that is typed into it."""

from typing import Any

from code2seq_tf.errors import InputError, UsageError
from code2seq_tf.extraction import examples, languages
from code2seq_tf.extraction.reading import Document, Problem, SourceMethod
from code2seq_tf.inference.predictor import Model
from code2seq_tf.support import rendering
from code2seq_tf.tools import review
from code2seq_tf.tools.pages import explain, pasted

DETECT = "detect"


def _title(language: str) -> str:
    return languages.load(language).title


def _question(model: Model, found: str | None) -> dict[str, Any]:
    """The answer for text in none of the model's languages. The page then offers those."""
    *others, last = map(_title, model.blueprint.languages)
    known = f"{', '.join(others)} or {last}" if others else last
    if found:
        question = f"This looks like {_title(found)}, but the model reads only {known}."
    else:
        question = f"This does not look like a method in {known}. Paste a whole method or class."
    return {"methods": [], "error": None, "notes": [], "question": question}


def _syntax_error(place: tuple[int, int], end: pasted.EarlyEnd | None) -> dict[str, Any]:
    if end:
        message = f"The code ends early, at line {end.line}"
        if end.bracket:
            message += f": the {end.bracket} on line {end.bracket_line} is not closed"
        return {"line": end.line, "column": end.column, "message": message}
    line, column = place
    message = f"Syntax error at line {line}, column {column}"
    return {"line": line, "column": column, "message": message}


def _notes(problems: list[Problem], errors: list[Problem], ends_early: bool) -> list[str]:
    """What the first syntax error does not say. An early end is the cause of all the others."""
    echoes = [one for one in errors if ends_early or one.reason.endswith("outside_methods")]
    kept = [one for one in problems if one not in errors[:1] + echoes]
    return [f"Line {one.line}: {one.message}." for one in kept]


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
    errors = [one for one in problems if one.reason.startswith("syntax_error")]
    if failure := next((one for one in problems if one.is_error and one not in errors), None):
        raise InputError(failure.reason, f"The code cannot be read: {failure.message}.")
    # The first problem need not be at the first error, and a method without a body gives none.
    place = next(((one.line or 1, one.column or 1) for one in errors if one.is_error), None)
    if not place and (errors or not read):
        place = examples.parse(source, language, model.blueprint.extraction.parser).error
    doubted = review.findings_in(name_model, document) if methods else []
    doubts = {(one.line, one.column): one.message for one in doubted}
    end = pasted.early_end(source, language) if place else None
    likelier = pasted.language_of(source, [language, *known]) if place and is_chosen else None
    views = [
        explain.view(one) | {"finding": doubts.get((one.line, one.column))}
        for one in model.explain_each(methods)
    ]
    return {
        "language": _title(language),
        "looksLike": _title(likelier) if likelier and likelier != language else None,
        "hasSentences": model.blueprint.writes_sentences,
        "methods": [view | {"errorLine": 0} for view in views] if end else views,
        "error": _syntax_error(place, end) if place else None,
        "notes": _notes(problems, errors, ends_early=bool(end)),
    }


def page(model: Model, offers_both: bool, max_bytes: int, too_large: str) -> str:
    """With `offers_both`, a menu switches between names and doc sentences."""
    known = model.blueprint.languages
    return rendering.render(
        "code2seq_tf.tools.pages",
        "demo.html",
        languages={language: _title(language) for language in known},
        samples={language: languages.load(language).sample for language in known},
        writes_sentences=model.blueprint.writes_sentences,
        offers_both=offers_both,
        reads_surroundings=model.blueprint.extraction.surroundings,
        too_large=too_large,
        max_bytes=max_bytes,
    )
