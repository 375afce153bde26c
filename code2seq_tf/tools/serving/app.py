"""The web application (the API and its page, and for `demo` the editor too), run on a port."""

import ipaddress
import logging
import signal
import socket
import sys
import weakref
from typing import Any

import flask
import waitress
from werkzeug.exceptions import HTTPException

from code2seq_tf import __version__, config
from code2seq_tf.errors import Code2SeqError, InputError, UsageError
from code2seq_tf.support import rendering, text
from code2seq_tf.support.progress import log
from code2seq_tf.tools.pages import demo
from code2seq_tf.tools.serving import openapi, request_queue, routes
from code2seq_tf.tools.serving.models import Models
from code2seq_tf.tools.serving.request_queue import RequestQueue

MAX_CONNECTIONS = 500  # further ones wait in the system's queue
_SPARE_THREADS = 4  # which answer 503 and /health while every place is taken


def _reply(answer: str) -> flask.Response:
    return flask.Response(answer, mimetype="application/json")


def create_app(models: Models, address: str = "127.0.0.1", with_demo: bool = False) -> flask.Flask:
    """`address` is the IP address that it listens on."""
    app, queue = flask.Flask(__name__, static_folder=None), RequestQueue(models)
    app.extensions["queue"] = queue
    weakref.finalize(app, queue.close)
    app.json.sort_keys = False  # type: ignore[attr-defined]
    app.config["MAX_CONTENT_LENGTH"] = routes.MAX_REQUEST_BYTES
    if ipaddress.ip_address(address).is_loopback:
        app.config["TRUSTED_HOSTS"] = ["localhost", address]  # not a site whose name points here

    @app.post(f"/v1/<any({','.join(routes.ROUTES)}):name>")
    def answer(name: str) -> Any:
        body = routes.request_body(routes.ROUTES[name].fields)
        return _reply(queue.run(routes.answer, name, body))

    @app.get("/health")
    def health() -> Any:
        by_target = models.by_target()
        return {
            "status": "ok",
            "version": __version__,
            "targets": list(by_target),
            "languages": next(iter(by_target.values())).blueprint.languages,
        }

    @app.get("/openapi.json")
    def description() -> Any:
        return openapi.document()

    @app.get("/docs")
    def manual() -> str:
        return rendering.render("code2seq_tf.tools.pages", "api.html", api=openapi.document())

    if with_demo:
        _add_demo(app, models, queue)
    else:
        app.add_url_rule("/", view_func=manual)
    _add_refusals(app, models)
    return app


def _add_demo(app: flask.Flask, models: Models, queue: RequestQueue) -> None:
    @app.get("/")
    def editor() -> str:
        offers_both = len(models.by_target()) > 1
        return demo.page(models.get(), offers_both, routes.MAX_SOURCE_BYTES, routes.TOO_LARGE)

    @app.post("/explain")
    def explained() -> Any:
        body = routes.request_body(("source", "language", "target"))
        return _reply(queue.run(routes.explain, body))


def _add_refusals(app: flask.Flask, models: Models) -> None:
    @app.errorhandler(HTTPException)
    def refuse(problem: HTTPException) -> Any:
        headers = [header for header in problem.get_headers() if header[0] != "Content-Type"]
        return {"message": problem.description}, problem.code, headers

    @app.errorhandler(Code2SeqError)
    def fail(error: Code2SeqError) -> Any:
        if isinstance(error, UsageError | InputError):
            return {"message": str(error)}, 400
        log.error("%s", error)  # It names paths or addresses, which are not for a client.
        message = "The model does not answer. The server's log has the cause."
        return {"message": message}, 502 if models.is_remote else 500


def serve(models: Models, host: str, port: int, with_demo: bool = False) -> None:
    """Prints the address once it can answer."""
    config.check_range("port", port, 0, 65535)
    try:
        listener = socket.create_server((host, port))
    except OSError as error:
        raise Code2SeqError(f"cannot listen on {host}:{port}: {text.cause(error)}") from error
    with listener:
        address, port = listener.getsockname()
        app = create_app(models, address, with_demo)
        signal.signal(signal.SIGTERM, lambda *_: sys.exit())
        queue: RequestQueue = app.extensions["queue"]
        queue.start()
        server: Any = waitress.create_server(
            app,
            sockets=[listener],
            threads=request_queue.CAPACITY + _SPARE_THREADS,
            connection_limit=MAX_CONNECTIONS,
            max_request_body_size=routes.MAX_REQUEST_BYTES + 1,
            asyncore_use_poll=True,
        )
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a line for each that waits
        print(f"http://{host}:{port}/", flush=True)
        log.info("That address has the %s. Ctrl-C stops.", "demo" if with_demo else "API's manual")
        # On SIGTERM or Ctrl-C, it gives the requests in hand five seconds to finish, and returns.
        server.run()
        queue.close()
        server.task_dispatcher.shutdown(timeout=1)  # The rest are being told so.
