"""A local web page with an editor, which explains the code that is typed into it."""

import ipaddress
import socket
import threading
from typing import Any

import flask
import waitress
from werkzeug.exceptions import HTTPException

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.extraction.reading import Problem, SourceMethod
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


def _answer(model: Model, source: str, language: str) -> dict[str, Any]:
    """What `demo.js` shows: the first methods, and where the first syntax error is."""
    methods: list[SourceMethod] = []
    error = None
    for found in model.read(source, language=language):
        if not isinstance(found, Problem):
            if len(methods) <= MAX_METHODS:
                methods.append(found)
        elif found.reason.startswith("syntax_error"):
            error = error or {"line": found.line or 1, "column": found.column or 1}
        elif found.is_error:
            flask.abort(400, str(found))
    explanations = list(model.explain_each(methods[:MAX_METHODS]))
    return {"methods": pages.view(explanations), "error": error, "more": len(methods) > MAX_METHODS}


def create_app(model: Model, host: str = "127.0.0.1") -> flask.Flask:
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
        return pages.render("demo.html", languages=known, sample=SAMPLES.get(known[0], ""))

    @app.post("/explain")
    def explain() -> Any:
        try:
            body = flask.request.get_json()
        except RecursionError:  # Flask catches only the other ways in which JSON can be wrong
            body = None
        if not isinstance(body, dict) or not isinstance(body.get("source"), str):
            flask.abort(400, "Send a JSON object whose source is a string.")
        language = body.get("language", known[0])
        if language not in known:
            flask.abort(400, f"The model reads {', '.join(known)}.")
        with lock:
            return _answer(model, body["source"], language)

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
        language = model.blueprint.languages[0]
        model.explain(SAMPLES.get(language, ""), language=language)  # so the first answer is quick
        print(f"http://{host}:{listener.getsockname()[1]}/", flush=True)
        log.info("Open that address. Ctrl-C stops the demo.")
        waitress.serve(app, sockets=[listener], max_request_body_size=16 * MAX_REQUEST_BYTES)
