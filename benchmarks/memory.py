"""Runs any code2seq command, and prints its peak memory in each tenth of its time.

python benchmarks/memory.py train --data java-debian --max_minutes 30
"""

import sys

from common import code2seq, report, watch

run = watch(code2seq(*sys.argv[1:]))
print(run.output, end="")
size = len(run.memory)
tenths = [run.memory[n * size // 10 : (n + 1) * size // 10 + 1] for n in range(10)]
report(seconds=run.seconds, peak_megabytes=[round(max(tenth)) for tenth in tenths])
