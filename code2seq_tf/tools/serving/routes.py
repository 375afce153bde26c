"""The routes under /v1. Each answers for source as the command of its name does for a file."""

from collections.abc import Callable
from typing import Any, NamedTuple

import flask

from code2seq_tf.extraction.reading import Document, Problem, SourceMethod
from code2seq_tf.inference.predictor import Model
from code2seq_tf.inference.results import Embedding, Prediction
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH
from code2seq_tf.tools import review
from code2seq_tf.tools.pages import pasted
from code2seq_tf.tools.serving.models import Models
from code2seq_tf.tools.serving.request_schema import MAX_BEAMS, MAX_METHODS, Body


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
    work: Callable[[ParsedRequest], list[Any]]


def _predict(request: ParsedRequest) -> list[Any]:
    return list(request.model.predict_each(request.methods, request.beam_width))


def _embed(request: ParsedRequest) -> list[Any]:
    return list(request.model.embed_each(request.methods))


def _review(request: ParsedRequest) -> list[Any]:
    # A review asks through `weigh_each`, which TF Serving has no signature for.
    return review.findings_in(None if request.is_remote else request.model, request.document)


ROUTES = {
    "predict": Route(
        "Suggests names or doc sentences for each method, best first.",
        ("source", "language", "target", "beam_width"),
        "methods",
        Prediction,
        _predict,
    ),
    "embed": Route(
        "Gives a unit vector for each method. The dot product of two is their similarity.",
        ("source", "language"),
        "methods",
        Embedding,
        _embed,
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
    results = route.work(request) if methods else []
    return {"language": document.language, route.key: results, "problems": problems}


def _language(model: Model, body: Body) -> str:
    known = model.blueprint.languages
    language: str | None = body.get("language")
    if language is None:
        language = known[0] if len(known) == 1 else pasted.language_of(body["source"], known)
    if language is None or language not in known:
        flask.abort(400, f"Give the source's language. The model reads {', '.join(known)}.")
    return language
