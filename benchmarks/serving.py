"""Holds many clients on `code2seq serve`, checks each answer against `predict`, and watches memory.

    python benchmarks/serving.py SOURCES --clients 50 --seconds 300 --pause 10

Each client keeps one connection, sends a random file of SOURCES, and pauses for a random time
with the given mean. It exits with 1 if an answer differs. More than 64 clients without a pause
overload the server.
"""

import argparse
import http.client
import json
import random
import subprocess
import sys
import time
import urllib.parse
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import common
import numpy as np

import code2seq_tf
from code2seq_tf.cli import output
from code2seq_tf.extraction import languages
from code2seq_tf.tools.serving import routes


class Case(NamedTuple):
    request: bytes
    methods: list[object]  # as `predict --json` prints them for the file


class Reply(NamedTuple):
    outcome: str
    methods: int
    seconds: float


def cases_in(folder: Path) -> list[Case]:
    model, cases = code2seq_tf.load(), []
    for file in sorted(folder.rglob("*")):
        language = languages.language_of(file.name)
        if language and file.stat().st_size <= routes.MAX_SOURCE_BYTES:
            request = {"source": file.read_bytes().decode(), "language": language}
            rows = json.loads(output.to_json(model.predict(paths=file)))
            methods: list[object] = [row | {"file": "<string>"} for row in rows]
            cases.append(Case(json.dumps(request).encode(), methods))
    return cases


def client(host: str, cases: list[Case], seed: int, end: float, pause: float) -> list[Reply]:
    chance, connection, replies = random.Random(seed), http.client.HTTPConnection(host), []
    while time.monotonic() < end:
        time.sleep(chance.uniform(0, 2 * pause))
        case, started = chance.choice(cases), time.monotonic()
        connection.request(
            "POST", "/v1/predict", case.request, {"Content-Type": "application/json"}
        )
        response = connection.getresponse()
        answer, seconds = json.load(response), time.monotonic() - started
        if response.status == 200:
            outcome = "equal" if answer["methods"] == case.methods else "different"
            replies.append(Reply(outcome, len(case.methods), seconds))
        else:
            replies.append(Reply(str(response.status), 0, seconds))
            time.sleep(float(response.getheader("Retry-After", "0")))
    return replies


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", type=Path)
    parser.add_argument("--clients", type=int, default=50)
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--pause", type=float, default=0, help="mean seconds before each request")
    flags = parser.parse_args()
    cases, command = cases_in(flags.sources), common.code2seq("serve", "--port=0", "--quiet")
    server = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    try:
        host = urllib.parse.urlsplit(server.stdout.readline().strip()).netloc
        end, memory = time.monotonic() + flags.seconds, []
        with ThreadPoolExecutor(flags.clients) as pool:
            clients = [
                pool.submit(client, host, cases, seed, end, flags.pause)
                for seed in range(flags.clients)
            ]
            while not all(one.done() for one in clients):
                memory.append(common.megabytes(server.pid))
                time.sleep(0.5)
        cpu_seconds = sum(one.cpu_seconds for one in common.usage(server.pid).values())
    finally:
        server.terminate()
    replies = [reply for one in clients for reply in one.result()]
    outcomes = Counter(reply.outcome for reply in replies)
    waits = [reply.seconds for reply in replies if reply.outcome == "equal"]
    common.report(
        files=len(cases),
        replies=outcomes,
        methods=sum(reply.methods for reply in replies),
        median_seconds=float(np.median(waits)),
        longest_seconds=max(waits),
        server_cpu_seconds=cpu_seconds,
        megabytes_by_tenth=common.peaks_by_tenth(common.Run("", flags.seconds, memory, [])),
    )
    sys.exit("different" in outcomes)


if __name__ == "__main__":
    main()
