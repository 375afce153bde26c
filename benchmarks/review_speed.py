"""Times `review --diff` on a change to ten files, and the diagnostics after an edit in an editor.

The repository is the core of JTS, a test project of java-debian. The change adds a statement to
three methods in each file, and each edit adds one to a method in a file of about 1,000 lines.
"""

import argparse
import compileall
import json
import os
import random
import resource
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from common import code2seq, report

from code2seq_tf.corpus import named
from code2seq_tf.extraction.reading import SourceFile
from code2seq_tf.tools.review import Reviewer
from code2seq_tf.tools.review.files import ParsedFile

CORE = "modules/core/src/main/java/"


def open_methods(file):
    parsed = ParsedFile(file)
    return [method for method in parsed.methods if parsed.is_open_to_review(method)]


def edited(file, methods):
    data = file.source.data
    for start in sorted((m.tree.spans[m.tree.children()[0][-1]][0] for m in methods), reverse=True):
        data = data[: start + 1] + b" int edited = 1;" + data[start + 1 :]
    return data.decode()


def time_diff(folder, files, flags, generator):
    ordinary = [path for path, file in files.items() if 200 <= len(file.source.lines) <= 600]
    generator.shuffle(ordinary)
    chosen = (path for path in ordinary if len(open_methods(files[path])) >= 3)
    for _, path in zip(range(10), chosen, strict=False):
        path.write_text(
            edited(files[path], generator.sample(open_methods(files[path]), 3)), "utf-8"
        )
    seconds, before = [], resource.getrusage(resource.RUSAGE_CHILDREN)
    for _ in range(flags.repeats):
        started = time.perf_counter()
        command = code2seq("review", "--diff=HEAD", *flags.model)
        done = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
        seconds.append(time.perf_counter() - started)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    report(
        job="review --diff",
        summary=done.stderr.splitlines()[-1],
        median_seconds=statistics.median(seconds),
        most_seconds=max(seconds),
        cpu_seconds=(sum(after[:2]) - sum(before[:2])) / flags.repeats,
    )


def send(server, method, params, **more):
    body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **more}).encode()
    server.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
    server.stdin.flush()


def receive(server):
    headers = dict(line.split(b":", 1) for line in iter(server.stdout.readline, b"\r\n"))
    return json.loads(server.stdout.read(int(headers[b"Content-Length"])))


def cpu_seconds(process):
    """What a running process has used so far, on Linux."""
    fields = Path(f"/proc/{process.pid}/stat").read_bytes().rpartition(b")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def time_edits(path, file, flags, generator):
    command, uri = code2seq("lsp", *flags.model), path.as_uri()
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:

        def diagnose(method, params):
            started = time.perf_counter()
            send(server, method, params)
            while receive(server).get("method") != "textDocument/publishDiagnostics":
                pass
            return 1000 * (time.perf_counter() - started)

        send(server, "initialize", {"capabilities": {}}, id=1)
        receive(server)
        item = {"uri": uri, "languageId": "java", "version": 0, "text": file.source.text}
        first = diagnose("textDocument/didOpen", {"textDocument": item})
        times, before = [], cpu_seconds(server)
        for version, method in enumerate(generator.sample(open_methods(file), 15), 1):
            change = {
                "textDocument": {"uri": uri, "version": version},
                "contentChanges": [{"text": edited(file, [method])}],
            }
            times.append(diagnose("textDocument/didChange", change))
        used = cpu_seconds(server) - before
        server.terminate()
    report(
        job="diagnostics",
        file=path.name,
        lines=len(file.source.lines),
        after_opening_ms=first,
        median_ms=statistics.median(times),
        most_ms=max(times),
        cpu_ms=1000 * used / len(times),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", type=lambda name: ["--model", name], default=[])
    parser.add_argument("--repeats", type=int, default=5)
    flags, generator = parser.parse_args(), random.Random(0)
    # An installed package has its byte code, whatever PYTHONDONTWRITEBYTECODE says.
    compileall.compile_dir(Path(named.__file__).parents[1], quiet=1)
    projects = named.sources("java-debian", None, False, True)
    project = next(source for source in projects if source.name.startswith("jts"))
    with tempfile.TemporaryDirectory() as folder:
        opened = Reviewer(None).reader("java").open_paths([project.path])
        found = (file for file in opened if isinstance(file, SourceFile) and CORE in file.file)
        files = {Path(folder, file.file.partition(CORE)[2]): file for file in found}
        for path, file in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(file.source.text, "utf-8")
        git = ["git", "-c", "user.name=A", "-c", "user.email=a@example.com"]
        for arguments in (["init"], ["add", "-A"], ["commit", "--no-gpg-sign", "-m", "Start"]):
            subprocess.run([*git, *arguments], cwd=folder, check=True, capture_output=True)
        long = (path for path, file in files.items() if len(file.source.lines) >= 1000)
        path = min(long, key=lambda path: len(files[path].source.lines))
        time_edits(path, files[path], flags, generator)
        time_diff(folder, files, flags, generator)


if __name__ == "__main__":
    main()
