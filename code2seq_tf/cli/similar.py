import argparse

from code2seq_tf import config
from code2seq_tf.cli import flags, inputs, output
from code2seq_tf.project.refreshing import RefreshLog
from code2seq_tf.project.walking import Selection
from code2seq_tf.support.progress import escaped
from code2seq_tf.tools.search import similar


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("query", metavar="QUERY", help="FILE:LINE, a method's text, a file, or -")
    flags.add_inputs(parser)
    flags.add(parser, "top", "how many to list (default: 10)", type=int, default=10, metavar="N")


def run(given: argparse.Namespace) -> None:
    config.check_range("top", given.top, 1)
    model = inputs.load_model(given)
    query = similar.find_query(model, given.query, given.language, given.encoding)
    selection, refresh_log = Selection(given.paths, given.language, given.encoding), RefreshLog()
    found = similar.nearest(model, query, selection, given.top, refresh_log)
    for one in found:
        as_text = escaped(f"{one.similarity:5.2f}  {one.place}  {one.name}")
        print(output.to_json(one) if given.json else as_text)
    refresh_log.raise_errors()
    if not found:
        output.notice_no_methods()
