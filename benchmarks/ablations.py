"""Trains the whole model and each of the paper's ablations on one budget, and writes the table.

python benchmarks/ablations.py --data java-debian --max_steps 400 --out models/ablations

Other flags go to `train`. Copying and the surroundings are off, as in the paper. A finished run is
not repeated.
"""

import argparse
import json
import subprocess
from pathlib import Path

from common import code2seq

PAPER_CHANGES = {  # in F1, on Java-med
    None: 0.0,
    "no_ast_nodes": -4.70,
    "no_decoder": -17.11,
    "no_token_splitting": -12.70,
    "no_tokens": -27.16,
    "no_attention": -4.94,
    "no_random": -2.74,
}
AS_IN_THE_PAPER = ("--nocopy", "--noclass_name", "--nosurroundings", "--draw=uniform")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--out", type=Path, default=Path("models/ablations"))
flags, others = parser.parse_known_args()
table, scores = ["| Ablation | F1 | Change | The paper's change |", "|---|---|---|---|"], {}
for ablation, paper in PAPER_CHANGES.items():
    name, switch = ablation or "none", ["--ablation", ablation] if ablation else []
    command = code2seq(
        "train", *AS_IN_THE_PAPER, *others, *switch, "--out", flags.out / name, "--json"
    )
    scores[ablation] = f1 = json.loads(subprocess.check_output(command))["f1"]
    table.append(f"| `{name}` | {f1:.2f} | {f1 - scores[None]:+.2f} | {paper:+.2f} |")
(flags.out / "table.md").write_text("\n".join(table) + "\n")
print(*table, sep="\n")
