"""Writes source folders, and reads what `preprocess` made of them."""

import json


def report(out):
    return [json.loads(line) for line in (out / "report.jsonl").read_text().splitlines()]


def stored(out):
    return {path.name: path.read_bytes() for path in out.glob("[!.]*")}


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def method(name):
    return f"class A {{ int {name}() {{ return 1; }} }}"
