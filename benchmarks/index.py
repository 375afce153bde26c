"""The time and memory of the commands on the index, start-up included.

python benchmarks/index.py [--novectors] [--predict] FOLDER

It works on a copy of the folder, in a new git repository and with an empty cache. CPU seconds and
memory are those of a command with its workers. Memory is sampled five times a second.
"""

import argparse
import json
import os
import resource
import shutil
import subprocess
import tempfile
from pathlib import Path

from common import code2seq, report, watch


def measure(title, *arguments):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run = watch(code2seq(*arguments, "--json", "--quiet"))
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    cpu = max(cpu, sum(run.cpu_seconds))  # A worker counts there only if it was waited for.
    memory = round(max(run.memory))
    report(job=title, seconds=run.seconds, cpu_seconds=cpu, megabytes=memory)
    return [json.loads(line) for line in run.output.splitlines()]


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder")
parser.add_argument("--novectors", action="store_true", help="leave out the vectors and `similar`")
parser.add_argument("--predict", action="store_true", help="also predict the whole folder")
flags = parser.parse_args()
with tempfile.TemporaryDirectory() as scratch:
    os.environ["CODE2SEQ_CACHE"] = f"{scratch}/cache"
    ignored = shutil.ignore_patterns(".git")
    os.chdir(shutil.copytree(flags.folder, f"{scratch}/project", symlinks=True, ignore=ignored))
    git = ["git", "-c", "user.name=A", "-c", "user.email=a@example.org", "-c", "gc.auto=0"]
    for command in ("init", "add .", "commit -m First"):
        subprocess.run([*git, *command.split()], check=True, capture_output=True)
    report(**measure("first index without vectors", "index", "--novectors")[0])
    if not flags.novectors:
        measure("its vectors", "index")
    method = measure("duplicates", "duplicates")[0]["methods"][0]
    queries = {
        "search": ["search", "read the lines of a file"],
        "duplicates --diff": ["duplicates", "--diff", "HEAD"],
        "predict on one file": ["predict", method["file"]],
    }
    if not flags.novectors:
        queries["similar"] = ["similar", f"{method['file']}:{method['line']}", "."]
    for title, arguments in queries.items():
        measure(title, *arguments)
    changed, name = Path(method["file"]), method["name"].encode()
    report(changed_lines=changed.read_bytes().count(b"\n"))
    for title, arguments in queries.items():
        changed.write_bytes(changed.read_bytes().replace(name, name + b"x"))
        measure(f"{title}, after a change to one file", *arguments)
    if flags.predict:
        measure("predict on the folder", "predict", ".")
        measure("the same with --noproject", "predict", ".", "--noproject")
    size = sum(file.stat().st_size for file in Path(scratch, "cache").rglob("*.sqlite"))
    report(index_megabytes=size / 1e6)
