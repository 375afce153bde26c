"""A local web page with an editor, which explains the code that is typed into it."""

import ipaddress
import socket
import threading
from typing import Any

import flask
import waitress
from werkzeug.exceptions import HTTPException

from code2seq_tf import review
from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.extraction import examples, languages
from code2seq_tf.extraction.reading import Document, Problem, SourceMethod
from code2seq_tf.inference.predictor import Model
from code2seq_tf.pages import explain, pasted, rendering
from code2seq_tf.support import text
from code2seq_tf.support.progress import log

MAX_SOURCE_BYTES = 200_000
# JSON spells a byte of source with up to six.
MAX_REQUEST_BYTES = 6 * MAX_SOURCE_BYTES + 1_000
DETECT = "detect"
_TOO_LARGE = f"The code is over the limit of {MAX_SOURCE_BYTES:,} bytes."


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


def _findings(model: Model, document: Document) -> dict[tuple[int, int], str]:
    """What `code2seq review` says, by the line and the column of each name."""
    try:
        found = review.findings_in(model, document)
    except UsageError:  # This model cannot judge names, but the review's rules need no model.
        found = review.findings_in(None, document)
    return {(finding.line, finding.column): finding.message for finding in found}


def _answer(model: Model, judge: Model, source: str, language: str) -> dict[str, Any]:
    """What `demo.js` shows: each method, the first syntax error, and what was left out.

    `model` makes the suggestions, and `judge` reviews the present names.
    """
    known, source = model.blueprint.languages, pasted.tidied(source)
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
        flask.abort(400, f"The code cannot be read: {failure.message}.")
    # The first problem need not be at the first error, and a method without a body gives none.
    place = next(((one.line or 1, one.column or 1) for one in errors if one.is_error), None)
    if not place and (errors or not read):
        place = examples.parse(source, language, model.blueprint.extraction.parser).error
    findings = _findings(judge, document) if methods else {}
    end = pasted.early_end(source, language) if place else None
    likelier = pasted.language_of(source, [language, *known]) if place and is_chosen else None
    views = [
        explain.view(one) | {"finding": findings.get((one.line, one.column))}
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


def create_app(model: Model, host: str = "127.0.0.1", docs: Model | None = None) -> flask.Flask:
    """With `docs`, a model of doc sentences for the same languages, the page offers both."""
    by_target = {model.blueprint.extraction.target: model} | ({"doc": docs} if docs else {})
    known = model.blueprint.languages
    if not known:
        raise Code2SeqError(
            f"{model.path}: trained on imported .c2s files, so it cannot read source"
        )
    app, lock = flask.Flask(__name__, static_folder=None), threading.Lock()
    app.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES
    if host == "localhost" or (host[0].isdigit() and ipaddress.ip_address(host).is_loopback):
        app.config["TRUSTED_HOSTS"] = ["localhost", host]  # not a site whose name points here

    @app.get("/")
    def page() -> str:
        return rendering.render(
            "demo.html",
            languages={language: _title(language) for language in known},
            samples={language: languages.load(language).sample for language in known},
            writes_sentences=model.blueprint.writes_sentences,
            offers_both=docs is not None,
            reads_surroundings=model.blueprint.extraction.surroundings,
            too_large=_TOO_LARGE,
            max_bytes=MAX_SOURCE_BYTES,
        )

    @app.post("/explain")
    def explained() -> Any:
        try:
            body = flask.request.get_json()
        except RecursionError:  # Flask catches only the other ways in which JSON can be wrong
            body = None
        if not isinstance(body, dict) or not isinstance(body.get("source"), str):
            flask.abort(400, "Send a JSON object whose source is a string.")
        if len(body["source"].encode("utf-8", "replace")) > MAX_SOURCE_BYTES:
            flask.abort(413)
        language = body.get("language", known[0])
        if language not in [DETECT, *known]:
            flask.abort(400, f"The model reads {', '.join(known)}.")
        target = body.get("target", model.blueprint.extraction.target)
        if target not in list(by_target):
            flask.abort(400, f"The target must be {' or '.join(by_target)}.")
        with lock:
            return _answer(by_target[target], model, body["source"], language)

    @app.errorhandler(HTTPException)
    def refuse(problem: HTTPException) -> Any:
        return {"message": _TOO_LARGE if problem.code == 413 else problem.description}, problem.code

    return app


def serve(model: Model, host: str, port: int, docs: Model | None = None) -> None:
    try:
        listener = socket.create_server((host, port))
    except OSError as error:
        raise Code2SeqError(f"cannot listen on {host}:{port}: {text.cause(error)}") from error
    with listener:
        app = create_app(model, listener.getsockname()[0], docs)
        language = model.blueprint.languages[0]
        model.explain(
            languages.load(language).sample, language=language
        )  # so the first answer is quick
        print(f"http://{host}:{listener.getsockname()[1]}/", flush=True)
        log.info("Open that address. Ctrl-C stops the demo.")
        waitress.serve(app, sockets=[listener], max_request_body_size=2 * MAX_REQUEST_BYTES)
