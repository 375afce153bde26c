"""Times `code2seq preprocess` from start to end, with its memory, CPU time and disk.

python benchmarks/preprocessing.py java-debian
"""

import argparse
import contextlib
import json
import tempfile
import threading
import time
from pathlib import Path

from common import code2seq, peaks_by_tenth, report, watch


def sample_disk(folder: Path, sizes: list[int]) -> None:
    while True:
        with contextlib.suppress(OSError):  # A file may have been deleted meanwhile.
            sizes.append(sum(file.stat().st_size for file in folder.rglob("*")))
        time.sleep(0.2)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--out", help="keep the dataset in this new folder")
flags, others = parser.parse_known_args()
with tempfile.TemporaryDirectory() as scratch:
    folder, disk = Path(flags.out or scratch), [0]
    threading.Thread(target=sample_disk, args=(folder, disk), daemon=True).start()
    run = watch(code2seq("preprocess", *others, "--out", folder, "--json", "--quiet"))
    summary = json.loads(run.output)
    size = sum(shard.stat().st_size for shard in folder.glob("*.tfrecord.gz"))
kept = sum(summary["examples"].values())
extracted = kept + sum(n for reason, n in summary["skipped"].items() if "duplicate" in reason)
report(
    methods=extracted,
    seconds=run.seconds,
    methods_per_second=extracted / run.seconds,
    bytes_per_method=size / kept,
    peak_disk_bytes_per_method=max(disk) / extracted,
    peak_megabytes=peaks_by_tenth(run),
    cpu_seconds=run.cpu_seconds,
    serial_percent=100 * run.cpu_seconds[0] / sum(run.cpu_seconds),
)
