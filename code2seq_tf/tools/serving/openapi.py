"""Describes the routes in OpenAPI 3.1. The replies' schemas come from the results' classes."""

import dataclasses
from types import NoneType
from typing import Any, get_args, get_origin

from code2seq_tf import __version__
from code2seq_tf.extraction.reading import Problem
from code2seq_tf.tools.serving import request_queue, routes
from code2seq_tf.tools.serving.routes import ROUTES, Route

Schema = dict[str, Any]

_EXAMPLE = {"source": "class Book {\n  void getTitle(String title) { this.title = title; }\n}"}
_PLAIN = {str: "string", int: "integer", float: "number", bool: "boolean"}
_REFUSALS = {
    "400": "A field is missing, unknown or out of range, or the language cannot be told.",
    "413": f"The source is over a limit. A body of over {routes.MAX_REQUEST_BYTES:,} "
    "bytes is refused unread, in plain text.",
    "415": "The Content-Type is not application/json.",
    "502": "TF Serving does not answer. The server's log has the cause.",
    "503": f"The server has {request_queue.CAPACITY} requests in hand, or this one's turn did not "
    f"come in {request_queue.MAX_WAIT_SECONDS} seconds. Retry-After says when to try again.",
    "504": f"The work took over {request_queue.DEADLINE_SECONDS} seconds, and was cut off.",
}


def _object(properties: dict[str, Schema]) -> Schema:
    return {"type": "object", "properties": properties, "required": list(properties)}


def _schema(kind: Any) -> Schema:
    if dataclasses.is_dataclass(kind):
        kinds = {field.name: field.type for field in dataclasses.fields(kind)}
        required = [name for name, part in kinds.items() if NoneType not in get_args(part)]
        return _object({name: _schema(kinds[name]) for name in kinds}) | {"required": required}
    if NoneType in get_args(kind):  # A reply leaves the field out, so it is never null.
        return _schema(*(part for part in get_args(kind) if part is not NoneType))
    if get_origin(kind) is list:
        return {"type": "array", "items": _schema(*get_args(kind))}
    if kind == "NDArray[np.float32]":
        return _schema(list[float])
    return {"type": _PLAIN[kind]}


def _json(schema: Schema, **more: Any) -> Schema:
    return {"content": {"application/json": {"schema": schema, **more}}}


def _replies(answer: Schema, *refusals: str) -> Schema:
    message = _json(_object({"message": _schema(str)}))
    replies = {"200": {"description": "The answer.", **_json(answer)}}
    return replies | {code: {"description": _REFUSALS[code], **message} for code in refusals}


def _operation(name: str, route: Route) -> Schema:
    request = _object({field: routes.FIELDS[field] for field in route.fields})
    request |= {"required": ["source"], "additionalProperties": False}
    results = {"type": "array", "items": _schema(route.result)}
    answer = {"language": _schema(str), route.key: results, "problems": _schema(list[Problem])}
    return {
        "operationId": name,
        "summary": route.summary,
        "requestBody": {"required": True, **_json(request, example=_EXAMPLE)},
        "responses": _replies(_object(answer), *_REFUSALS),
    }


def document() -> Schema:
    texts = _schema(list[str])
    state = {"status": _schema(str), "version": _schema(str), "targets": texts, "languages": texts}
    health = {
        "operationId": "health",
        "summary": "Says that the model is ready, and what it can do. It waits for no request.",
        "responses": _replies(_object(state), "502"),
    }
    paths = {f"/v1/{name}": {"post": _operation(name, route)} for name, route in ROUTES.items()}
    return {
        "openapi": "3.1.0",
        "info": {"title": "code2seq", "version": __version__},
        "paths": paths | {"/health": {"get": health}},
    }
