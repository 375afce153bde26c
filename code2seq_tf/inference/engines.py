"""What turns lines of contexts into answers: a loaded SavedModel, or a TF Serving server."""

import http.client
import json
import time
import urllib.error
import urllib.parse
import urllib.request
from pathlib import Path
from typing import Any, Protocol

from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH
from code2seq_tf.support import runtime

Beam = tuple[list[str], float]  # the words and their probability
TIMEOUT_SECONDS = 30
ATTEMPTS = 3
FIRST_PAUSE_SECONDS = 0.5
_PASSING_STATUSES = (408, 429, 502, 503, 504)


class Searcher(Protocol):
    def search(self, lines: list[str], beam_width: int) -> list[list[Beam]]:
        """Each line's beams, best first. A line without contexts has none."""


def _beams(sequences: list[str], probabilities: list[float]) -> list[Beam]:
    pairs = zip(sequences, probabilities, strict=True)
    return [
        (sequence.split("|"), float(probability)) for sequence, probability in pairs if sequence
    ]


class Local:
    """Runs a loaded export, or the live functions that an export is made from."""

    def __init__(self, functions: Any) -> None:
        self._functions = functions

    @classmethod
    def load(cls, version: Path) -> "Local":
        runtime.import_tensorflow()
        import tensorflow as tf

        try:
            return cls(tf.saved_model.load(str(version)))
        except Exception as error:  # TensorFlow has many ways to say that a file is damaged
            detail = str(error).strip().splitlines()[0][:300]
            raise Code2SeqError(f"{version}: cannot load the model: {detail}") from error

    def _call(self, function: Any, *arguments: Any) -> dict[str, Any]:
        import tensorflow as tf

        outputs = function(*map(tf.constant, arguments))
        return {name: tensor.numpy() for name, tensor in outputs.items()}

    def search(self, lines: list[str], beam_width: int) -> list[list[Beam]]:
        outputs = self._call(self._functions.search, lines, beam_width)
        rows = zip(outputs["sequences"], outputs["probabilities"], strict=True)
        return [_beams([text.decode() for text in texts], chances) for texts, chances in rows]

    def follow(self, lines: list[str], sequences: list[str]) -> dict[str, Any]:
        return self._call(self._functions.follow, lines, sequences)

    def embed(self, lines: list[str]) -> Any:
        return self._call(self._functions.signatures["embed"], lines)["vectors"]


class Remote:
    """Calls `serving_default` through TF Serving's REST API, in the row format."""

    def __init__(self, url: str) -> None:
        try:
            parts = urllib.parse.urlsplit(url if "://" in url else f"http://{url}")
            is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_valid = False
        if not is_valid:
            raise UsageError(f"--server must be like http://localhost:8501/v1/models/NAME: {url!r}")
        path = parts.path.rstrip("/").removesuffix(":predict")
        if "/v1/models/" not in path:
            path += "/v1/models/code2seq"
        self._url = parts._replace(path=f"{path}:predict").geturl()

    def search(self, lines: list[str], beam_width: int) -> list[list[Beam]]:
        if beam_width > SERVING_BEAM_WIDTH:
            raise UsageError(f"a server searches with --beam_width {SERVING_BEAM_WIDTH} at most")
        reply = self._post(json.dumps({"instances": lines}).encode())
        try:
            rows = zip(lines, json.loads(reply)["predictions"], strict=True)
            return [_beams(row["sequences"], row["probabilities"])[:beam_width] for _, row in rows]
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise Code2SeqError(
                f"{self._url}: not a code2seq model's reply: {reply[:200]!r}"
            ) from error

    def _post(self, body: bytes) -> bytes:
        request = urllib.request.Request(self._url, body, {"Content-Type": "application/json"})
        for attempt in range(ATTEMPTS):
            time.sleep(FIRST_PAUSE_SECONDS * attempt**2)
            try:
                with urllib.request.urlopen(request, timeout=TIMEOUT_SECONDS) as reply:
                    return bytes(reply.read())
            except urllib.error.HTTPError as error:
                problem = f"the server answered {error.code}: {_server_message(error)}"
                if error.code not in _PASSING_STATUSES:
                    raise Code2SeqError(f"{self._url}: {problem}") from error
            except (OSError, http.client.HTTPException) as error:
                problem = f"no answer: {getattr(error, 'reason', error)}"
        raise Code2SeqError(f"{self._url}: {problem} (tried {ATTEMPTS} times)")


def _server_message(error: urllib.error.HTTPError) -> str:
    try:
        return str(json.loads(error.read())["error"])[:500]
    except (OSError, ValueError, KeyError, TypeError, http.client.HTTPException):
        return str(error.reason)
