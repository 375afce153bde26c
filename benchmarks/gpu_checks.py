"""The part of `gpu.py` that runs each way of training for a few steps, as a user would."""

import json
import math
import os
import subprocess
import sysconfig
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from common import code2seq, report

from code2seq_tf.corpus import workers
from code2seq_tf.modeling.encoders.declarations import BUILT_IN

LIBRARY = Path(sysconfig.get_path("stdlib"))
MOST_PROBABILITY_GAP = 1e-3
# The flags of a run's first start and, where there are two, those with which it is resumed.
RUNS = {
    "paper, float16": [["--preset=paper", "--precision=float16"]],
    "paper, not compiled, then float32": [
        ["--preset=paper", "--nocompile", "--precision=bfloat16"],
        ["--preset=paper", "--precision=float32"],
    ],
    "float16 in two parts, then not compiled": [
        ["--precision=float16", "--accumulate_steps=2"],
        ["--precision=float16", "--nocompile"],
    ],
    "fine-tuning": [["--init_from=bundled"]],
    **{name: [[f"--encoder={name}"]] for name in BUILT_IN if name != "paths"},
}


def rows(*arguments, environment=None):
    done = subprocess.run(
        code2seq(*arguments, "--json"),
        env=os.environ | (environment or {}),
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(done.stderr[-1500:])
    return [json.loads(line) for line in done.stdout.splitlines()]


def largest_gap(model):
    """Between the best suggestions' probabilities, in the model's graph here and on a CPU."""
    command = ("predict", "--model", model, LIBRARY / "shutil.py")
    here = rows(*command, "--backend=tensorflow")
    on_cpu = rows(*command, environment={"CUDA_VISIBLE_DEVICES": ""})
    return max(
        abs(math.log(ours["predictions"][0]["probability"] / cpu["predictions"][0]["probability"]))
        for ours, cpu in zip(here, on_cpu, strict=True)
    )


def passes(name, data, out):
    started = time.perf_counter()
    try:
        for number, flags in enumerate(RUNS[name], 1):
            (result,) = rows(
                "train", "--data", data, "--out", out, "--max_steps", 30 * number, *flags
            )
        gap = largest_gap(out)
    except RuntimeError as error:
        report(check=name, error=str(error))
        return False
    report(check=name, f1=result["f1"], gap=f"{gap:.0e}", seconds=time.perf_counter() - started)
    return gap < MOST_PROBABILITY_GAP


def run(folder):
    """Returns the names of the checks that failed."""
    data, sources = folder / "data", [LIBRARY / name for name in ("asyncio", "email", "logging")]
    rows("preprocess", *sources, "--out", data, "--views=paths,tokens,tree")
    with ThreadPoolExecutor(workers.cores()) as pool:
        outs = [folder / str(number) for number in range(len(RUNS))]
        results = pool.map(lambda name, out: passes(name, data, out), RUNS, outs)
        return [name for name, has_passed in zip(RUNS, results, strict=True) if not has_passed]
