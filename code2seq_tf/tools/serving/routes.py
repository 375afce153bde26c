"""The routes under /v1. Each answers for source as the command of its name does for a file."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import flask
from werkzeug.exceptions import BadRequest

from code2seq_tf.config import MAX_BEAM_WIDTH
from code2seq_tf.extraction.reading import Document, Problem, SourceMethod
from code2seq_tf.inference.predictor import Model
from code2seq_tf.inference.results import Embedding, Prediction
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH
from code2seq_tf.tools import review
from code2seq_tf.tools.pages import pasted
from code2seq_tf.tools.serving.models import Models

MAX_SOURCE_BYTES = 200_000
# JSON spells a byte of source with up to six.
MAX_REQUEST_BYTES = 6 * MAX_SOURCE_BYTES + 1_000
MAX_METHODS = 2_000
MAX_BEAMS = MAX_METHODS * SERVING_BEAM_WIDTH  # the methods times the beam width
TOO_LARGE = f"The code is over the limit of {MAX_SOURCE_BYTES:,} bytes."

Body = dict[str, Any]

# What a request may hold. The same schemas check it and describe it.
FIELDS: dict[str, dict[str, Any]] = {
    "source": {
        "type": "string",
        "description": f"A file's text, or a method alone: up to {MAX_SOURCE_BYTES:,} bytes of "
        f"UTF-8 and {MAX_METHODS:,} methods.",
    },
    "language": {
        "type": "string",
        "description": "One that /health lists. By default it is found from the source.",
    },
    "target": {
        "type": "string",
        "description": "One that /health lists: name or doc. By default the first.",
    },
    "beam_width": {
        "type": "integer",
        "minimum": 1,
        "maximum": MAX_BEAM_WIDTH,
        "default": SERVING_BEAM_WIDTH,
        "description": f"Suggestions for each method: up to {MAX_BEAMS:,} in all.",
    },
}
_TYPES = {"string": str, "integer": int}


def request_body(names: tuple[str, ...]) -> Body:
    """The present request's object, with its fields of these names checked. Null is no value."""
    try:
        sent = flask.request.get_json()
    except (BadRequest, RecursionError):
        sent = None
    if not isinstance(sent, dict) or not isinstance(sent.get("source"), str):
        flask.abort(400, "Send a JSON object whose source is a string.")
    if len(sent["source"].encode("utf-8", "replace")) > MAX_SOURCE_BYTES:
        flask.abort(413, TOO_LARGE)
    given = {name: value for name, value in sent.items() if value is not None}
    for name in given.keys() & set(names):
        _check(name, given[name], FIELDS[name])
    return given


def _check(name: str, value: Any, schema: Mapping[str, Any]) -> None:
    if type(value) is not _TYPES[schema["type"]]:
        flask.abort(400, f"The {name} must be of type {schema['type']}.")
    if "minimum" in schema and not schema["minimum"] <= value <= schema["maximum"]:
        flask.abort(400, f"The {name} must be from {schema['minimum']} to {schema['maximum']}.")


class ParsedRequest(NamedTuple):
    """A request whose source has been read."""

    model: Model
    is_remote: bool
    document: Document
    methods: list[SourceMethod]
    beam_width: int


class Route(NamedTuple):
    summary: str
    fields: tuple[str, ...]  # of the request
    key: str  # under which the reply lists the results
    result: type
    work: Callable[[ParsedRequest], Iterable[Any]]


def _review(request: ParsedRequest) -> list[Any]:
    # A review weighs given names, which TF Serving has no signature for.
    return review.findings_in(None if request.is_remote else request.model, request.document)


ROUTES = {
    "predict": Route(
        "Suggests names or doc sentences for each method, best first.",
        ("source", "language", "target", "beam_width"),
        "methods",
        Prediction,
        lambda request: request.model.predict_each(request.methods, request.beam_width),
    ),
    "embed": Route(
        "Gives a unit vector for each method. The dot product of two is their similarity.",
        ("source", "language"),
        "methods",
        Embedding,
        lambda request: request.model.embed_each(request.methods),
    ),
    "review": Route(
        "Finds misspelt and misleading names. With --server, only the rules that need no model.",
        ("source", "language"),
        "findings",
        review.Finding,
        _review,
    ),
}


def answer(route: Route, models: Models, body: Body) -> Body:
    if unknown := body.keys() - set(route.fields):
        flask.abort(400, f"This route takes {', '.join(route.fields)}, and no {min(unknown):.50}.")
    model, beam_width = models.get(body.get("target")), body.get("beam_width", SERVING_BEAM_WIDTH)
    document = Document(body["source"], language=_language(model, body))
    most = min(MAX_METHODS, MAX_BEAMS // beam_width)
    methods: list[SourceMethod] = []
    problems: list[Problem] = []
    for found in model.read(document):
        if isinstance(found, Problem):
            problems.append(found)
        elif len(methods) < most:
            methods.append(found)
        else:
            flask.abort(413, f"The code has over {most:,} methods, the limit at this beam width.")
    request = ParsedRequest(model, models.is_remote, document, methods, beam_width)
    results = list(route.work(request)) if methods else []
    return {"language": document.language, route.key: results, "problems": problems}


def _language(model: Model, body: Body) -> str:
    known = model.blueprint.languages
    language: str | None = body.get("language")
    if language is None:
        language = known[0] if len(known) == 1 else pasted.language_of(body["source"], known)
    if language is None or language not in known:
        flask.abort(400, f"Give the source's language. The model reads {', '.join(known)}.")
    return language
