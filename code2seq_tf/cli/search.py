import argparse

from code2seq_tf import config
from code2seq_tf.cli import flags, output
from code2seq_tf.project.refreshing import RefreshLog
from code2seq_tf.project.walking import Selection
from code2seq_tf.support import allocation
from code2seq_tf.support.progress import escaped, log
from code2seq_tf.tools.search import search
from code2seq_tf.tools.search.catalogue import Catalogue


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("phrase", metavar="PHRASE", help="what the method does, in English")
    description = "a file, folder or archive, or - (default: .)"
    parser.add_argument("paths", nargs="*", default=["."], metavar="PATH", help=description)
    flags.add(parser, "language", "such as java or python (default: by file extension)")
    flags.add(parser, "top", "how many to list (default: 10)", type=int, default=10, metavar="N")
    flags.add(parser, "tests", "search tests too", action="store_true")


def run(given: argparse.Namespace) -> None:
    config.check_range("top", given.top, 1)
    search.weighted_terms(given.phrase)  # A phrase without words is refused before any reading.
    allocation.collect_garbage_rarely()
    refresh_log = RefreshLog()
    catalogue = Catalogue.of(Selection(given.paths, given.language, given.encoding), refresh_log)
    found, left_out = search.PhraseSearch(catalogue).search(given.phrase, given.top, given.tests)
    for one in found:
        as_text = escaped(f"{one.score:5.2f}  {one.place}  {one.name}")
        print(output.to_json(one) if given.json else as_text)
    refresh_log.raise_errors()
    if not len(catalogue):
        output.notice_no_methods()
    elif left_out:
        methods = output.count(left_out, "matching method")
        log.info("Left out: %s in tests (--tests takes them in).", methods)
    elif not found:
        log.warning("no method has any of these words")
