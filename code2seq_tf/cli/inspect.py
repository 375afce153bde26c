import argparse
import itertools
from pathlib import Path
from typing import Any

from code2seq_tf import config
from code2seq_tf.cli import flags, output
from code2seq_tf.config import Architecture, Recipe
from code2seq_tf.corpus.dataset import SPLITS, Dataset
from code2seq_tf.extraction.contexts import CLASS
from code2seq_tf.inputs.vocabulary import Vocabularies
from code2seq_tf.support.progress import escaped, size_text

SAMPLE = 5_000


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "dataset", metavar="DATASET", type=Path, help="a folder that preprocess wrote"
    )
    flags.add(parser, "examples", "how many to show (default: 3)", type=int, default=3, metavar="N")


def _coverage(dataset: Dataset, split: str, words: Vocabularies) -> dict[str, float]:
    """Percentages of word uses that the default vocabularies have, on a sample of the split."""
    source, target = set(words.source), set(words.target)
    known: dict[str, list[bool]] = {"source": [], "target": [], "target_or_copyable": []}
    for example in itertools.islice(dataset.examples(split), SAMPLE):
        subtokens = "|".join(example.words()).split("|")
        known["source"] += [word in source for word in subtokens if word]
        known["target"] += [word in target for word in example.target]
        known["target_or_copyable"] += [
            word in target or word in subtokens for word in example.target
        ]
    return {name: 100 * sum(hits) / max(len(hits), 1) for name, hits in known.items()}


def run(given: argparse.Namespace) -> None:
    config.check_range("examples", given.examples, 0)
    dataset = Dataset.open(given.dataset)
    dataset.verify()
    splits = [split for split in SPLITS if dataset.size(split)]
    sizes = {split: sum(shard.size for shard in dataset.shards[split]) for split in splits}
    words = Vocabularies.from_counts(
        dataset.counts(), dataset.size("training"), Architecture(), Recipe()
    )
    figures: dict[str, Any] = {
        **dataset.summary,
        "mean_contexts": dataset.summary["contexts"] / sum(map(dataset.size, splits)),
        "bytes": sizes if given.json else {split: size_text(size) for split, size in sizes.items()},
        "extraction": vars(dataset.extraction),
        "vocabulary": {name: len(known) for name, known in vars(words).items()},
        **{f"coverage_{split}": _coverage(dataset, split, words) for split in splits},
    }
    samples = list(itertools.islice(dataset.examples(splits[0]), given.examples))
    if given.json:
        figures["samples"] = [
            {
                "file": e.file,
                "line": e.line,
                "target": "|".join(e.target),
                "contexts": e.strings(),
            }
            for e in samples
        ]
        output.figures(figures, as_json=True)
        return
    output.figures(figures, as_json=False)
    for example in samples:
        heading = f"{example.file}:{example.line}  {' '.join(example.target)}"
        print(f"\n{escaped(heading)}  ({len(example.contexts)} contexts)")
        for context in example.strings([CLASS])[:4]:
            print("   ", escaped(context.replace(",", "  ")))
