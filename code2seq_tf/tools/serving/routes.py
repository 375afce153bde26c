"""The routes under /v1. Each answers for source as the command of its name does for a file."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import flask

from code2seq_tf.config import MAX_BEAM_WIDTH
from code2seq_tf.extraction.reading import Document, Problem, SourceMethod
from code2seq_tf.inference import prefixes
from code2seq_tf.inference.predictor import Model
from code2seq_tf.inference.results import Embedding, Prediction
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH
from code2seq_tf.tools import review
from code2seq_tf.tools.pages import demo, pasted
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
        "description": "As /health lists it, such as java. By default it is found from the source.",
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
    "prefix": {
        "type": "string",
        "maxLength": prefixes.MAX_LENGTH,
        "description": "Only names that start so, in any case and with any separators.",
    },
}
_TYPES = {"string": str, "integer": int}


def _sent() -> Any:
    if not flask.request.is_json:
        flask.abort(415, "The Content-Type must be application/json.")
    try:
        return json.loads(flask.request.get_data())
    except (ValueError, RecursionError) as error:
        cause = "It is nested too deeply" if isinstance(error, RecursionError) else error
        flask.abort(400, f"The body cannot be read as a JSON object. {cause}.")


def request_body(names: tuple[str, ...]) -> Body:
    """The present request's object, with its fields of these names checked. Null is no value."""
    sent = _sent()
    if not isinstance(sent, dict):
        flask.abort(400, 'The body must be a JSON object, such as {"source": "..."}.')
    if sent.get("source") is None:
        flask.abort(400, "The source is missing.")
    _check("source", sent["source"], FIELDS["source"])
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
    if "maxLength" in schema and len(value) > schema["maxLength"]:
        flask.abort(400, f"The {name} must have at most {schema['maxLength']} characters.")


class ParsedRequest(NamedTuple):
    """A request whose source has been read."""

    model: Model
    is_remote: bool
    document: Document
    methods: list[SourceMethod]
    beam_width: int
    prefix: str


class Route(NamedTuple):
    summary: str
    fields: tuple[str, ...]  # of the request
    key: str  # under which the reply lists the results
    result: type
    work: Callable[[ParsedRequest], Iterable[Any]]


def _predict(request: ParsedRequest) -> Iterable[Prediction]:
    blueprint = request.model.blueprint
    is_free = request.is_remote or blueprint.writes_sentences or blueprint.encoder != "paths"
    if is_free and prefixes.Prefix(request.prefix):
        flask.abort(400, "A prefix needs a path model of names that runs in this server itself.")
    return request.model.predict_each(request.methods, request.beam_width, request.prefix)


def _review(request: ParsedRequest) -> list[Any]:
    # A review weighs given names, which TF Serving has no signature for.
    return review.findings_in(None if request.is_remote else request.model, request.document)


ROUTES = {
    "predict": Route(
        "Suggests names or doc sentences for each method, best first.",
        ("source", "language", "target", "beam_width", "prefix"),
        "methods",
        Prediction,
        _predict,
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


def answer(models: Models, name: str, body: Body) -> Body:
    route = ROUTES[name]
    if unknown := body.keys() - set(route.fields):
        flask.abort(400, f"This route takes {', '.join(route.fields)}, and no {min(unknown):.50}.")
    model, beam_width = models.get(body.get("target")), body.get("beam_width", SERVING_BEAM_WIDTH)
    language = _language(model, body)
    document = Document(body["source"], language=language)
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
    problems += _further_problems(model, document, language, [*methods, *problems])
    prefix = body.get("prefix", "")
    request = ParsedRequest(model, models.is_remote, document, methods, beam_width, prefix)
    results = list(route.work(request)) if methods else []
    return {"language": language, route.key: results, "problems": problems}


def _language(model: Model, body: Body) -> str:
    known = model.blueprint.languages
    given: str | None = body.get("language", known[0] if len(known) == 1 else None)
    if given is not None:
        if given not in known:
            choices = ", ".join(known)
            flask.abort(400, f"The model has no language {given[:50]!r}. Write one of {choices}.")
        return given
    if not body["source"].strip():
        flask.abort(400, "The source is empty.")
    found = pasted.language_of(body["source"], known)
    if found is None or found not in known:
        flask.abort(400, f"{pasted.why_unread(found, known)} If it is one, give its language.")
    return found


def _further_problems(
    model: Model, document: Document, language: str, read: list[SourceMethod | Problem]
) -> Iterator[Problem]:
    """A syntax error that the reading passed over, and whether a wrong language is the cause."""
    fault = pasted.first_fault(document.text, language, model.blueprint.extraction, read)
    if fault is None:
        return
    is_lost = not any(isinstance(one, SourceMethod) for one in read)
    if not pasted.syntax_errors(read):
        cause = "the code ends early" if fault.is_early_end else "syntax error"
        yield Problem(document.file, fault.line, fault.column, "syntax_error", cause, is_lost)
    found = pasted.language_of(document.text, [language])
    if found != language and (found or is_lost):
        looks = f"looks like {pasted.title(found)}" if found else "does not look like code"
        message = f"it was read as {pasted.title(language)}, but {looks}"
        yield Problem(document.file, 0, 0, "other_language", message, is_lost)


def explain(models: Models, body: Body) -> Body:
    """The demo's own route."""
    model = models.get(body.get("target"))
    return demo.answer(model, models.get(), body["source"], body.get("language"))
