import argparse
import zipfile
from pathlib import Path
from typing import IO

import numpy as np

from code2seq_tf.cli import flags, inputs, output
from code2seq_tf.inference.results import Embedding
from code2seq_tf.support import outputs, storage

FORMAT_VERSION = 1


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags.add_inputs(parser)
    description = "a .npz file, or a file of JSON Lines (default: JSON Lines on standard output)"
    flags.add(parser, "out", description, type=Path, metavar="FILE")


def _write_npz(out: IO[bytes], rows: list[Embedding]) -> None:
    """By hand, because `np.savez` cannot write an array that is called `file`."""
    keys = ("file", "line", "column", "end_column", "name", "vector")
    arrays = {key: np.array([getattr(row, key) for row in rows]) for key in keys}
    with zipfile.ZipFile(out, "w") as archive:
        for key, array in {**arrays, "format_version": np.array(FORMAT_VERSION)}.items():
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.save(member, array)


def run(given: argparse.Namespace) -> None:
    if given.out:
        outputs.check(given.out, outputs.VECTORS)
    model = inputs.load_model(given)
    with inputs.Methods(model, given) as methods:
        embeddings = model.embed_each(methods)
        if given.out is None:
            for embedding in embeddings:
                print(output.to_json(embedding))
            return
        with storage.staged(given.out) as temporary, temporary.open("wb") as out:
            if given.out.suffix.lower() == ".npz":
                _write_npz(out, list(embeddings))
            else:
                out.writelines(f"{output.to_json(row)}\n".encode() for row in embeddings)
            methods.check_before_replacing(given.out)
