"""What a request may hold. The same schemas check it and describe it."""

from collections.abc import Mapping
from typing import Any

import flask
from werkzeug.exceptions import BadRequest

from code2seq_tf.config import MAX_BEAM_WIDTH
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH

MAX_SOURCE_BYTES = 200_000
# JSON spells a byte of source with up to six.
MAX_REQUEST_BYTES = 6 * MAX_SOURCE_BYTES + 1_000
MAX_METHODS = 2_000
MAX_BEAMS = MAX_METHODS * SERVING_BEAM_WIDTH  # the methods times the beam width
TOO_LARGE = f"The code is over the limit of {MAX_SOURCE_BYTES:,} bytes."

Body = dict[str, Any]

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


def body(names: tuple[str, ...]) -> Body:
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
