import argparse
import os
from pathlib import Path

from code2seq_tf.cli import flags, inputs, output
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.inference import sharing
from code2seq_tf.project import store, walking
from code2seq_tf.project.naming import project
from code2seq_tf.project.refreshing import RefreshLog
from code2seq_tf.project.walking import ProjectItem
from code2seq_tf.support.progress import log
from code2seq_tf.tools.search import vectors
from code2seq_tf.tools.search.catalogue import Catalogue


def add_flags(parser: argparse.ArgumentParser) -> None:
    description = "a folder, or any path in a git work tree (default: .)"
    parser.add_argument("path", nargs="?", default=".", metavar="PATH", help=description)
    flags.add_model(parser)
    flags.add_backend(parser)
    flags.add_jobs(parser)
    description = "leave out the model's vectors, which only `similar` and `embed` need"
    flags.add(parser, "novectors", description, action="store_true")


def _read_sources(
    selection: walking.Selection, root: Path | None, refresh_log: RefreshLog
) -> tuple[int, int]:
    """Gives only the numbers of files and of methods, to free the memory for the vectors."""
    catalogue = Catalogue.of(selection, refresh_log)
    project.refresh((ProjectItem(root, one.opened) for one in catalogue.files), refresh_log)
    return len(catalogue.files), len(catalogue)


def run(given: argparse.Namespace) -> int:
    if not os.path.exists(given.path):
        raise Code2SeqError(f"{given.path}: no such file or folder")
    model = None if given.novectors else inputs.load_model(given)
    top = walking.project_of(given.path)
    if top is None or top == Path(given.path).resolve():
        top = Path(given.path)
    selection = walking.Selection([top], encoding=given.encoding)
    root, refresh_log = walking.index_for(top), RefreshLog(is_brief=False)
    with sharing.bounded(given.jobs):
        files, methods = _read_sources(selection, root, refresh_log)
        if model:
            for _ in vectors.blocks(model, selection, refresh_log):
                pass
    figures = {"files": files, "methods": methods, "read": len(refresh_log.read)}
    output.figures(figures, given.json)
    refresh_log.raise_errors()
    if not refresh_log.is_saved:
        return 1
    if files:
        log.info("The index is %s.", store.path_for(root))
    return 0
