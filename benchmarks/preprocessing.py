"""Times `code2seq preprocess` from start to end, with the memory and CPU time of its processes.

python benchmarks/preprocessing.py java-debian
"""

import argparse
import json
import tempfile
from pathlib import Path

from common import code2seq, peaks_by_tenth, report, watch

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--out", help="keep the dataset in this new folder")
flags, others = parser.parse_known_args()
with tempfile.TemporaryDirectory() as scratch:
    folder = flags.out or scratch
    run = watch(code2seq("preprocess", *others, "--out", folder, "--json", "--quiet"))
    summary = json.loads(run.output)
    size = sum(shard.stat().st_size for shard in Path(folder).glob("*.tfrecord.gz"))
kept = sum(summary["examples"].values())
extracted = kept + sum(n for reason, n in summary["skipped"].items() if "duplicate" in reason)
report(
    methods=extracted,
    seconds=run.seconds,
    methods_per_second=extracted / run.seconds,
    bytes_per_method=size / kept,
    peak_megabytes=peaks_by_tenth(run),
    cpu_seconds=run.cpu_seconds,
    serial_percent=100 * run.cpu_seconds[0] / sum(run.cpu_seconds),
)
