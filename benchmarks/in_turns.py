"""Runs several commands in turns of a few seconds, so that all meet the same machine.

python benchmarks/in_turns.py 'FIRST COMMAND' 'SECOND COMMAND'

A shared machine's speed drifts by a third within minutes, which hides a difference of a tenth
between two runs. Here only one command runs at a time, while the clocks of the others go on. So
their rates can be compared with each other, and each is that of its share of the time.
"""

import argparse
import itertools
import os
import shlex
import signal
import subprocess
import sys
import time


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commands", nargs="+", type=shlex.split)
    parser.add_argument("--seconds", type=float, default=1.0, help="of one turn")
    flags = parser.parse_args()
    processes = [subprocess.Popen(one, start_new_session=True) for one in flags.commands]

    def send(process, number):
        if process.poll() is None:
            os.killpg(process.pid, number)

    try:
        for process in processes:
            send(process, signal.SIGSTOP)
        # One that has ended keeps its turn, or the others would seem to get faster.
        for process in itertools.cycle(processes):
            if all(one.poll() is not None for one in processes):
                break
            send(process, signal.SIGCONT)
            time.sleep(flags.seconds)
            send(process, signal.SIGSTOP)
    finally:
        for process in processes:
            send(process, signal.SIGKILL)
    sys.exit(any(process.returncode for process in processes))


if __name__ == "__main__":
    main()
