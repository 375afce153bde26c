import argparse
import itertools
import os
from pathlib import Path

from code2seq_tf.cli import flags, inputs, output
from code2seq_tf.extraction import reading
from code2seq_tf.project.refreshing import RefreshLog
from code2seq_tf.project.walking import Selection
from code2seq_tf.support import outputs, storage
from code2seq_tf.tools.search import vector_files, vectors


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags.add_inputs(parser)
    description = "a .npz file, or a file of JSON Lines (default: JSON Lines on standard output)"
    flags.add(parser, "out", description, type=Path, metavar="FILE")


def run(given: argparse.Namespace) -> None:
    if given.out:
        outputs.check(given.out, outputs.VECTORS)
    model = inputs.load_model(given)
    selection = Selection(given.paths, given.language, given.encoding)
    refresh_log = RefreshLog(is_brief=False)
    blocks = vectors.blocks(model, selection, refresh_log)
    first = list(itertools.islice(blocks, 1))
    if not first:
        refresh_log.raise_errors()
        output.notice_no_methods()
    embeddings = (one for block in itertools.chain(first, blocks) for one in block.embeddings())
    if given.out is None:
        for embedding in embeddings:
            print(output.to_json(embedding))
    else:
        with storage.staged(given.out) as temporary, temporary.open("wb") as out:
            if vector_files.is_one(given.out):
                vector_files.write(out, embeddings, vectors.version_of(model))
            else:
                out.writelines(f"{output.to_json(row)}\n".encode() for row in embeddings)
            if refresh_log.errors and os.path.isfile(given.out):
                raise reading.failure([*refresh_log.errors, f"{given.out} is left as it was"])
    refresh_log.raise_errors()
