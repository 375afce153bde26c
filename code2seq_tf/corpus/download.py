"""Downloads a file, and goes on from where a dropped connection left it.

urllib3's `Retry` would not replace the loop here. Against a server that drops each connection
after 40 of 400 bytes, it gave up on a streamed body at the first drop, and asked for a buffered
one 21 times from the start. It also reads neither `file://` nor the proxy variables.
"""

import hashlib
import http.client
import ssl
import time
import urllib.error
import urllib.request
from pathlib import Path

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.support import progress

ATTEMPTS = 5  # in a row that bring no new byte
FIRST_PAUSE_SECONDS = 0.5
TIMEOUT_SECONDS = 30
_NETWORK_ERRORS = (
    urllib.error.URLError,
    http.client.HTTPException,
    ssl.SSLError,
    ConnectionError,
    TimeoutError,
)


class ServerError(Code2SeqError):
    """This server did not give the file, and another one might."""


class GoneError(ServerError):
    """The server answered that it does not have the file."""


def partial(path: Path) -> Path:
    return path.with_name(path.name + ".part")


def bytes_present(path: Path) -> int:
    return next((file.stat().st_size for file in (path, partial(path)) if file.exists()), 0)


def sha256(path: Path) -> str:
    state = hashlib.sha256()
    with path.open("rb") as stream:
        while block := stream.read(1 << 20):
            state.update(block)
    return state.hexdigest()


def fetch(url: str, path: Path, checksum: str | None = None) -> None:
    """Makes `path` hold the file at `url`. A file that is already there is only checked."""
    if path.exists():
        if checksum and sha256(path) != checksum:
            raise Code2SeqError(f"{path}: its SHA-256 is not {checksum}; delete it and run again")
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    failures, most = 0, bytes_present(path)
    while True:
        try:
            _append(url, partial(path), path.name)
            break
        except _NETWORK_ERRORS as error:
            by_hand = f"To go on without the network, put the file at {path}"
            status = error.code if isinstance(error, urllib.error.HTTPError) else 0
            reason = getattr(error, "reason", error)
            if status in (403, 404, 410) or isinstance(reason, FileNotFoundError):
                answer = status or "no such file"
                message = f"{url}: the server does not have it ({answer}). {by_hand}"
                raise GoneError(message) from error
            if status == 416:  # What we have is not a start of this file.
                partial(path).unlink(missing_ok=True)
            failures = 1 if bytes_present(path) > most else failures + 1
            most = max(most, bytes_present(path))
            if failures >= ATTEMPTS:
                raise ServerError(f"{url}: cannot download: {reason}. {by_hand}") from error
            time.sleep(FIRST_PAUSE_SECONDS * 2 ** (failures - 1))
        except ValueError as error:
            raise ServerError(f"{url}: cannot download: {error}") from error
        except OSError as error:
            raise Code2SeqError(f"{path}: cannot download {url}: {error}") from error
    if checksum and sha256(partial(path)) != checksum:
        partial(path).unlink()
        raise ServerError(f"{url}: the download's SHA-256 is not {checksum}; it was discarded")
    partial(path).replace(path)


def _append(url: str, part: Path, label: str) -> None:
    offset = part.stat().st_size if part.exists() else 0
    request = urllib.request.Request(url, headers={"Range": f"bytes={offset}-"} if offset else {})
    with urllib.request.urlopen(request, timeout=TIMEOUT_SECONDS) as reply:
        if reply.status != 206:
            offset = 0
        length = reply.headers.get("Content-Length")
        total = offset + int(length) if length else None
        bar = progress.bar(
            label, total=total, initial=offset, unit="B", unit_scale=True, leave=False
        )
        with bar, part.open("ab" if offset else "wb") as out:
            while block := reply.read1(1 << 20):
                out.write(block)
                bar.update(len(block))
            if total is not None and out.tell() < total:
                raise ConnectionError("the connection was closed early")
