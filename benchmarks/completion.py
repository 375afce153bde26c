"""Times completion in `code2seq lsp`, while the names of a project's methods are typed.

It copies a folder's files into a new git repository until that has enough methods. For each of
some methods, chosen at random, it opens the file and types the name's first letters in place of
the name. Each letter is an edit and a request. The first method only warms the server up.
"""

import argparse
import random
import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import psutil
from common import code2seq, report
from review_speed import open_methods, receive, send

from code2seq_tf.project.refreshing import RefreshLog
from code2seq_tf.project.walking import Selection
from code2seq_tf.tools.search.catalogue import Catalogue


def make_project(source, folder, size):
    for opened, record in Catalogue.of(Selection([source]), RefreshLog()).files:
        copy = folder / opened.path.relative_to(source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(opened.path, copy)
        size -= sum(not row[-2] for row in record.methods)  # Constructors do not count.
        if size <= 0:
            break
    for arguments in (["init"], ["add", "-A"]):
        subprocess.run(["git", *arguments], cwd=folder, check=True, capture_output=True)
    return Catalogue.of(Selection([folder]), RefreshLog())


def to_type(catalogue, letters):
    """A method is as likely as any other, so long files come up as often as their methods do."""
    for number in random.Random(0).sample(range(len(catalogue)), len(catalogue)):
        method = catalogue[number]
        is_open = any(one.line == method.line for one in open_methods(method.opened))
        if is_open and len(method.name) > letters:
            yield method


def wait_for(server, key, value):
    while (message := receive(server)).get(key) != value:
        pass
    return message


def type_name(server, method, flags):
    """For each letter: the wall time, the server's CPU time, and whether names came."""
    uri, lines = method.opened.path.as_uri(), list(method.opened.source.lines)
    item = {"uri": uri, "languageId": "", "version": 0, "text": "\n".join(lines)}
    send(server, "textDocument/didOpen", {"textDocument": item})
    wait_for(server, "method", "textDocument/publishDiagnostics")
    line = lines[method.line - 1]
    before, after = line[: method.column - 1], line[method.end_column - 1 :]
    for count in range(1, flags.letters + 1):
        lines[method.line - 1] = before + method.name[:count] + after
        document = {"uri": uri, "version": count}
        change = {"textDocument": document, "contentChanges": [{"text": "\n".join(lines)}]}
        at = {"line": method.line - 1, "character": len(before.encode("utf-16-le")) // 2 + count}
        started, used = time.perf_counter(), sum(server.cpu_times()[:2])
        send(server, "textDocument/didChange", change)
        send(server, "textDocument/completion", {"textDocument": document, "position": at}, id=2)
        found = wait_for(server, "id", 2)["result"]
        seconds, used = time.perf_counter() - started, sum(server.cpu_times()[:2]) - used
        yield 1000 * seconds, 1000 * used, bool(found and found["items"])
        time.sleep(max(flags.interval - seconds, 0))
    # The file stays open, as in an editor, but has its name back.
    send(server, "textDocument/didChange", change | {"contentChanges": [{"text": item["text"]}]})
    wait_for(server, "method", "textDocument/publishDiagnostics")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, metavar="FOLDER")
    parser.add_argument("--methods", type=int, default=10_000, help="in the project")
    parser.add_argument("--names", type=int, default=40, help="how many are typed")
    parser.add_argument("--letters", type=int, default=3, help="of each name")
    parser.add_argument("--interval", type=float, default=0.15, help="seconds between letters")
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        catalogue = make_project(flags.source, Path(folder), flags.methods)
        methods = to_type(catalogue, flags.letters)
        first, *chosen = (next(methods) for _ in range(flags.names + 1))
        with psutil.Popen(code2seq("lsp"), stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
            send(server, "initialize", {"capabilities": {}}, id=1)
            wait_for(server, "id", 1)
            cold = list(type_name(server, first, flags))
            rows = [row for method in chosen for row in type_name(server, method, flags)]
            server.terminate()
    wall, cpu, answered = zip(*rows, strict=True)
    report(
        methods=len(catalogue),
        median_lines=statistics.median(len(one.opened.source.lines) for one in chosen),
        completions=len(rows),
        with_names=sum(answered),
        cold_ms=cold[0][0],
        median_ms=statistics.median(wall),
        p90_ms=statistics.quantiles(wall, n=10)[-1],
        median_cpu_ms=statistics.median(cpu),
        first_letter_ms=statistics.median(wall[:: flags.letters]),
        first_letter_cpu_ms=statistics.median(cpu[:: flags.letters]),
        p90_cpu_ms=statistics.quantiles(cpu, n=10)[-1],
    )


if __name__ == "__main__":
    main()
