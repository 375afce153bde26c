"""Writes an archive laid out as Java-large's is, from renamed copies of `java-debian`.

python benchmarks/copies.py --copies 10 large.tar.gz

Each copy after the first has one more letter in its capitalised words, so that its methods are no
duplicates and the vocabulary grows with the corpus.
"""

import argparse
import io
import re
import string
import tarfile
from collections.abc import Iterator

from code2seq_tf.corpus import named
from code2seq_tf.extraction import sources

# The place after a word's capital. A number or an escape has no such letter there.
AFTER_A_CAPITAL = re.compile(rb"(?<=[A-Z])(?=[g-z][a-z]|[aeiou][g-z])")


def java_files() -> Iterator[tuple[sources.Source, str, bytes]]:
    for source in named.sources("java-debian", None, skip_missing=False, is_built=True):
        for entry in sources.entries(source):
            if isinstance(entry, sources.Entry) and entry.name.endswith(".java"):
                with entry.open() as stream:
                    yield source, "/".join(entry.route), stream.read()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("archive")
    parser.add_argument("--copies", type=int, default=10, choices=range(1, 28), metavar="N")
    flags = parser.parse_args()
    files = [(source, route, AFTER_A_CAPITAL.split(code)) for source, route, code in java_files()]
    with tarfile.open(flags.archive, "x:gz", compresslevel=1, format=tarfile.GNU_FORMAT) as archive:
        for letter in ["", *string.ascii_lowercase][: flags.copies]:
            for source, route, pieces in files:
                code = letter.encode().join(pieces)
                member = tarfile.TarInfo(f"copies/{source.split}/{source.stem}{letter}/{route}")
                member.size = len(code)
                archive.addfile(member, io.BytesIO(code))


if __name__ == "__main__":
    main()
