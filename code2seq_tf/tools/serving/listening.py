"""Runs the application on a port, until it is told to stop."""

import logging
import signal
import socket
import sys

import waitress

from code2seq_tf import config
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.support import text
from code2seq_tf.support.progress import log
from code2seq_tf.tools.serving import request_queue, request_schema
from code2seq_tf.tools.serving.app import create_app
from code2seq_tf.tools.serving.models import Models

MAX_CONNECTIONS = 500  # further ones wait in the system's queue
_SPARE_THREADS = 4  # which answer 503 and /health while every place is taken


def serve(models: Models, host: str, port: int, with_demo: bool = False) -> None:
    """Prints the address once it can answer."""
    config.check_range("port", port, 0, 65535)
    try:
        listener = socket.create_server((host, port))
    except OSError as error:
        raise Code2SeqError(f"cannot listen on {host}:{port}: {text.cause(error)}") from error
    with listener:
        address, port = listener.getsockname()
        models.warm_up()
        server = waitress.create_server(
            create_app(models, address, with_demo),
            sockets=[listener],
            threads=request_queue.CAPACITY + _SPARE_THREADS,
            connection_limit=MAX_CONNECTIONS,
            max_request_body_size=request_schema.MAX_REQUEST_BYTES + 1,
            asyncore_use_poll=True,
        )
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a line for each that waits
        # On this exit, as on Ctrl-C, waitress gives the requests in hand five seconds to finish.
        signal.signal(signal.SIGTERM, lambda *_: sys.exit())
        print(f"http://{host}:{port}/", flush=True)
        log.info("That address has the %s. Ctrl-C stops.", "demo" if with_demo else "API's manual")
        server.run()
