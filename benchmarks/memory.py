"""Runs any code2seq command, and prints its peak memory in each tenth of its time.

python benchmarks/memory.py train --data java-debian --max_minutes 30
"""

import sys

from common import code2seq, peaks_by_tenth, report, watch

run = watch(code2seq(*sys.argv[1:]))
print(run.output, end="")
report(seconds=run.seconds, peak_megabytes=peaks_by_tenth(run))
