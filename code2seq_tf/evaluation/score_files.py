"""Scores any system's output, from files whose lines are an id, a tab and a text."""

from pathlib import Path

from code2seq_tf.corpus.texts import read_texts
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.evaluation import metrics
from code2seq_tf.support.progress import log


def score_files(metric: str, references: Path, predictions: Path) -> dict[str, float]:
    """An id without a prediction is left out, as in CodeNN's script, and a warning says so."""
    wanted, written = read_texts(references), read_texts(predictions)
    if not wanted.keys() & written.keys():
        raise Code2SeqError(f"{predictions}: none of its ids is in {references}")
    for keys, path, lack in (
        (wanted.keys() - written.keys(), references, "prediction"),
        (written.keys() - wanted.keys(), predictions, "reference"),
    ):
        if keys:
            log.warning(
                "%s: %d ids have no %s and are left out: %s", path, len(keys), lack, min(keys)
            )
    if repeated := [key for key, texts in written.items() if len(texts) > 1]:
        log.warning("%s: only the first prediction of an id counts: %s", predictions, repeated[0])
    tallies = []
    for key in filter(wanted.__contains__, written):
        prediction = written[key][0]
        tally = metrics.tally(_words(wanted[key][0]), _words(prediction))
        if metric == "bleu":
            tally = metrics.sentence_tally(tally, wanted[key], prediction)
        tallies.append(tally)
    return metrics.summarize(tallies, metric == "bleu")


def _words(line: str) -> list[str]:
    words = line.replace("|", " ").split()
    return [word if word in metrics.UNKNOWN_MARKS else word.lower() for word in words]
