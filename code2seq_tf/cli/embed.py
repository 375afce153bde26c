import argparse
from pathlib import Path
from typing import Any

import numpy as np

from code2seq_tf import prediction, runtime, storage
from code2seq_tf.cli import flags, output

FORMAT_VERSION = 1


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags.add_inputs(parser)
    description = "a .npz file, or a file of JSON Lines (default: JSON Lines on standard output)"
    flags.add(parser, "out", description, type=Path, metavar="FILE")


def run(given: argparse.Namespace) -> None:
    runtime.configure()
    model = prediction.load(given.model)
    with output.failing_last(model._read(None, given.paths, given.language)) as methods:
        embeddings = model._embeddings(methods)
        if given.out is None:
            for embedding in embeddings:
                print(output.to_json(embedding))
            return
        with storage.staged(given.out) as temporary, temporary.open("wb") as out:
            if given.out.suffix.lower() == ".npz":
                rows = list(embeddings)
                keys = ("file", "line", "name", "vector")
                columns: dict[str, Any] = {key: [getattr(row, key) for row in rows] for key in keys}
                np.savez(out, format_version=FORMAT_VERSION, **columns)
            else:
                out.writelines(f"{output.to_json(row)}\n".encode() for row in embeddings)
