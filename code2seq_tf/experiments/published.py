"""Scores the outputs that CodeNN's authors published beside their data."""

import itertools
from pathlib import Path

from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.corpus.texts import read_texts
from code2seq_tf.evaluation import scoring
from code2seq_tf.evaluation.comparison import ScoredModel
from code2seq_tf.experiments.job import Job
from code2seq_tf.extraction import sentences

_FOLDERS = {"validation": "dev", "test": "eval"}


def scored(job: Job, dataset: Dataset) -> list[ScoredModel]:
    """Those of the table's systems whose outputs are in `--data`."""
    folder, found = Path(job.data) / _FOLDERS[job.split], []
    for system in job.table.systems:
        files = [folder / name for name in system.outputs if (folder / name).is_file()]
        if not files:
            continue
        texts, results = read_texts(files[0], "prediction").by_id, []
        for example in itertools.islice(dataset.examples(job.split), job.test_examples):
            # A snippet's name is the id of its question.
            words = sentences.caption_words(texts.get(example.name, [""])[0])
            results.append(scoring.outcome_of(example, words, 1.0, sentences=True))
        found.append(ScoredModel(system.name, [results], {}))
    return found
