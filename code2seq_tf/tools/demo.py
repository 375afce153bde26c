"""A local web page with an editor, which explains the code that is typed into it."""

import ipaddress
import itertools
import socket
import threading
from typing import Any

import flask
import waitress
from werkzeug.exceptions import HTTPException

from code2seq_tf.errors import Code2SeqError, InputError
from code2seq_tf.extraction import examples
from code2seq_tf.inference.predictor import Model
from code2seq_tf.support import text
from code2seq_tf.support.progress import log
from code2seq_tf.tools import pages

MAX_REQUEST_BYTES = 64_000
MAX_METHODS = 20
SAMPLES = {
    "java": """boolean f(List<String> names, String wanted) {
    for (String name : names) {
        if (name.equalsIgnoreCase(wanted)) {
            return true;
        }
    }
    return false;
}
""",
    "csharp": "int F(string path) => File.ReadAllLines(path).Length;\n",
    "python": "def f(path):\n    with open(path) as file:\n        return json.load(file)\n",
}


def _syntax_error(model: Model, source: str, language: str) -> dict[str, Any] | None:
    settings = model._blueprint.extraction
    if settings.target == "caption":  # a snippet need not parse
        return None
    try:
        place = examples.parse(source, language, settings.parser).error
    except InputError as error:
        place = error.line or 1, 1
    return {"line": place[0], "column": place[1]} if place else None


def create_app(model: Model, host: str = "127.0.0.1") -> flask.Flask:
    known = model._blueprint.languages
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
        return pages.render("demo.html", languages=known, sample=SAMPLES.get(known[0], ""))

    @app.post("/explain")
    def explain() -> Any:
        body = flask.request.get_json()
        if not isinstance(body, dict) or not isinstance(body.get("source"), str):
            flask.abort(400, "Send a JSON object whose source is a string.")
        language = body.get("language", known[0])
        if language not in known:
            flask.abort(400, f"The model reads {', '.join(known)}.")
        error = None
        with lock:
            try:
                source = text.decode(body["source"].encode("utf-8", "replace"))
                error = _syntax_error(model, source, language)
                methods = list(itertools.islice(model._read(source, (), language), MAX_METHODS + 1))
            except Code2SeqError as problem:
                if not error:
                    flask.abort(400, str(problem))
                methods = []
            explanations = list(model._explanations(methods[:MAX_METHODS]))
        return {
            "methods": pages.view(explanations),
            "error": error,
            "more": len(methods) > MAX_METHODS,
        }

    @app.errorhandler(HTTPException)
    def refuse(problem: HTTPException) -> Any:
        too_large = f"The code is over the limit of {MAX_REQUEST_BYTES:,} bytes."
        return {"message": too_large if problem.code == 413 else problem.description}, problem.code

    return app


def serve(model: Model, host: str, port: int) -> None:
    try:
        listener = socket.create_server((host, port))
    except OSError as error:
        raise Code2SeqError(f"cannot listen on {host}:{port}: {text.cause(error)}") from error
    with listener:
        app = create_app(model, listener.getsockname()[0])
        language = model._blueprint.languages[0]
        model.explain(SAMPLES.get(language, ""), language=language)  # so the first answer is quick
        print(f"http://{host}:{listener.getsockname()[1]}/", flush=True)
        log.info("Open that address. Ctrl-C stops the demo.")
        waitress.serve(app, sockets=[listener], max_request_body_size=16 * MAX_REQUEST_BYTES)
