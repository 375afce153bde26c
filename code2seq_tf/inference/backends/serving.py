"""Calls a model on a TF Serving server, through its REST API in the row format."""

import base64
import contextlib
import json
import os
import re
import urllib.parse
import urllib.request
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import urllib3
from numpy.typing import NDArray

from code2seq_tf import migrations
from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.inference.backends.base import Beam, SearchOnly, beams_of
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH, Blueprint
from code2seq_tf.support import storage

TIMEOUT_SECONDS = 30
ATTEMPTS = 3
PAUSE_SECONDS = 0.75  # urllib3 tries again at once, and then after twice this
_PASSING_STATUSES = (408, 429, 502, 503, 504)
T = TypeVar("T")


def shown(url: str) -> str:
    """An address for a message, without the login and the query, which may hold secrets."""
    return re.sub(r"(?s)^(\w+://)?.*@", r"\1", url).partition("?")[0]


def _predict_url(url: str) -> urllib.parse.SplitResult:
    try:
        parts = urllib.parse.urlsplit(url if "://" in url else f"http://{url}")
        is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        # A password with a bare `/`, `?` or `#` would be taken for a host and a path.
        is_valid = is_valid and parts.netloc.count("@") == url.count("@")
    except ValueError:
        is_valid = False
    if not is_valid:
        advice = ", with a login percent-encoded" if "@" in url else ""
        raise UsageError(
            f"--server must be like http://localhost:8501/v1/models/NAME{advice}: {shown(url)!r}"
        )
    path = parts.path.rstrip("/").removesuffix(":predict")
    if "/v1/models/" not in path:
        path += "/v1/models/code2seq"
    return parts._replace(path=f"{path}:predict")


def _authorization(url: urllib.parse.SplitResult) -> dict[str, str]:
    if url.username is None:
        return {}
    login = urllib.parse.unquote_to_bytes(os.fsencode(f"{url.username}:{url.password or ''}"))
    return {"Authorization": f"Basic {base64.b64encode(login).decode()}"}


def _pool(url: urllib.parse.SplitResult) -> urllib3.PoolManager:
    """Keeps its connections open between requests, and follows the environment's proxy."""
    retries = urllib3.Retry(
        total=ATTEMPTS - 1,
        allowed_methods=["POST"],  # a prediction changes nothing, so it can be asked again
        status_forcelist=_PASSING_STATUSES,
        backoff_factor=PAUSE_SECONDS,
        raise_on_status=False,
        respect_retry_after_header=False,
    )
    options: dict[str, Any] = {"retries": retries, "timeout": TIMEOUT_SECONDS, "maxsize": 4}
    proxy = urllib.request.getproxies().get(url.scheme)
    if not proxy or urllib.request.proxy_bypass(url.netloc):
        return urllib3.PoolManager(**options)
    proxy = proxy if "://" in proxy else f"http://{proxy}"
    if login := urllib3.util.parse_url(proxy).auth:
        login = urllib.parse.unquote(login)
        options["proxy_headers"] = urllib3.make_headers(proxy_basic_auth=login)
    return urllib3.ProxyManager(proxy, **options)


class ServingBackend:
    def __init__(self, url: str) -> None:
        parts = _predict_url(url)
        self._headers = _authorization(parts)
        parts = parts._replace(netloc=parts.netloc.rpartition("@")[2])
        self._target, self._url = parts.geturl(), shown(parts.geturl())
        try:
            self._pool = _pool(parts)
        except urllib3.exceptions.HTTPError:  # Its message may quote the proxy's password.
            proxy = shown(urllib.request.getproxies()[parts.scheme])
            raise Code2SeqError(
                f"{self._url}: cannot use the proxy that is set: {proxy} is no HTTP address"
            ) from None

    def search(self, lines: list[str], beam_width: int) -> list[list[Beam]]:
        if beam_width > SERVING_BEAM_WIDTH:
            raise UsageError(f"a server searches with --beam_width {SERVING_BEAM_WIDTH} at most")

        def beams(row: Any) -> list[Beam]:
            return beams_of(row["sequences"], row["probabilities"])[:beam_width]

        return self._rows({"instances": lines}, beams)

    def _rows(self, request: dict[str, Any], read: Callable[[Any], T]) -> list[T]:
        """What `read` makes of the reply's row for each instance."""
        reply = self._content(self._post(request))
        with self._reading(reply):
            rows = zip(request["instances"], json.loads(reply)["predictions"], strict=True)
            return [read(row) for _, row in rows]

    @contextlib.contextmanager
    def _reading(self, reply: bytes) -> Iterator[None]:
        try:
            yield
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise Code2SeqError(
                f"{self._url}: not a code2seq model's reply: {reply[:200]!r}"
            ) from error

    def encode(self, lines: list[str]) -> "_ServedLines":
        return _ServedLines(self, lines)

    def embed(self, lines: list[str]) -> NDArray[np.float32]:
        request = {"signature_name": "embed", "instances": lines}
        return np.stack(self._rows(request, lambda row: np.array(row, np.float32)))

    def describe(self) -> Blueprint:
        """The served model's settings, without vocabularies."""
        response = self._post({"signature_name": "describe", "instances": [""]})
        if response.status == 400:  # This is how TF Serving says that a signature is missing.
            raise Code2SeqError(
                f"{self._url}: the served model has no `describe` signature; export it again with "
                "`code2seq export --model FOLDER`, and serve that version"
            )
        reply = self._content(response)
        with self._reading(reply):
            (row,) = json.loads(reply)["predictions"]
            # TF Serving leaves the name out where a signature has only one output.
            document = json.loads(row["description"] if isinstance(row, dict) else row)
        source = Path("the served model's description")
        with storage.fields_of(source):
            document = storage.checked(source, document, migrations.MODEL_FORMAT, migrations.model)
            return Blueprint.from_json(document)

    def _post(self, request: dict[str, Any]) -> urllib3.BaseHTTPResponse:
        try:
            return self._pool.request(
                "POST", self._target, json=request, headers=self._headers, redirect=False
            )
        except urllib3.exceptions.MaxRetryError as error:
            problem = f"no answer: {_root_cause(error)} (tried {ATTEMPTS} times)"
            raise Code2SeqError(f"{self._url}: {problem}") from error
        except urllib3.exceptions.HTTPError as error:
            raise Code2SeqError(f"{self._url}: no answer: {error}") from error

    def _content(self, response: urllib3.BaseHTTPResponse) -> bytes:
        if response.status == 200:
            return response.data
        try:
            message = str(json.loads(response.data)["error"])[:500]
        except (ValueError, KeyError, TypeError, RecursionError):
            message = str(response.reason)
        if response.status in _PASSING_STATUSES:
            message += f" (tried {ATTEMPTS} times)"
        raise Code2SeqError(f"{self._url}: the server answered {response.status}: {message}")


class _ServedLines(SearchOnly):
    """A server's search has one width, so it is asked once, and all its beams are kept."""

    def __init__(self, backend: ServingBackend, lines: list[str]) -> None:
        super().__init__(backend, lines)
        self._beams: list[list[Beam]] = []

    def search(self, rows: Sequence[int], beam_width: int) -> list[list[Beam]]:
        if not self._beams:
            self._beams = self._searcher.search(self._lines, max(beam_width, SERVING_BEAM_WIDTH))
        return [self._beams[row][:beam_width] for row in rows]


def _root_cause(error: BaseException) -> BaseException:
    """The system's own error, which urllib3 wraps in several of its own."""
    while error.__cause__:
        error = error.__cause__
    return error
