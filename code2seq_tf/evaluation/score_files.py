"""Scores any system's output, from a file of references and a file of predictions."""

import re
from pathlib import Path

from code2seq_tf.corpus import marks
from code2seq_tf.corpus.texts import Texts, read_texts
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.evaluation import metrics
from code2seq_tf.extraction import sentences, subtokens
from code2seq_tf.support.progress import log

_NAME = re.compile(r"[\w$|]+")


def score_files(
    metric: str,
    references: Path,
    predictions: Path,
    *,
    count_missing: bool = False,
    encoding: str | None = None,
) -> dict[str, float]:
    """The scores, and `coverage`: the percentage of the references' ids that have a prediction.

    Args:
        count_missing: Scores an id without a prediction as wrong. By default it is left out,
            as in CodeNN's script.
    """
    wanted = read_texts(references, "reference", encoding)
    written = read_texts(predictions, "prediction", encoding)
    for texts, path in ((wanted, references), (written, predictions)):
        if not texts.by_id:
            raise Code2SeqError(f"{path}: the file has no text to score")
        for doubt in marks.doubts([found[0] for found in texts.by_id.values()]):
            log.warning("%s: %s", path, doubt)
    if not (wanted.has_ids and written.has_ids):
        wanted, written = _paired_by_order(wanted, written, references, predictions)
    answered = [key for key in wanted.by_id if key in written.by_id]
    if not answered:
        raise Code2SeqError(f"{predictions}: none of its ids is in {references}")
    _warn_of_strays(wanted, written, references, predictions, count_missing)
    for texts, path in ((wanted, references), (written, predictions)):
        # Two tables of one test share their inputs, so this is how a wrong column shows.
        if texts.doubt and all(_first(wanted, key) == _first(written, key) for key in answered):
            raise Code2SeqError(f"{path}: {texts.doubt}")
    # Training takes the digits out of names, so a model of names cannot be asked for them.
    has_digits = any(re.search(r"\d", _first(written, key)) for key in answered)
    tallies = []
    for key in wanted.by_id if count_missing else answered:
        tally = metrics.tally(*(_words_of(one, key, has_digits) for one in (wanted, written)))
        if metric == "bleu":
            targets = [_sentence(one, has_digits) for one in wanted.by_id[key]]
            tally = metrics.sentence_tally(tally, targets, _sentence(_first(written, key)))
        tallies.append(tally)
    scores = metrics.summarize(tallies, metric == "bleu")
    if metric == "bleu":
        scores["distinct"] = metrics.distinct(_sentence(_first(written, key)) for key in answered)
    return {**scores, "coverage": 100 * len(answered) / len(wanted.by_id)}


def _paired_by_order(
    wanted: Texts, written: Texts, references: Path, predictions: Path
) -> tuple[Texts, Texts]:
    """Numbers both files' entries. Blank lines count, but for those after the last text."""
    size = max(_filled_size(wanted), _filled_size(written))
    if min(len(wanted.by_id), len(written.by_id)) < size:
        raise Code2SeqError(
            f"{predictions} has {_filled_size(written):,} texts and {references} has "
            f"{_filled_size(wanted):,}. Without ids they pair up by line, so both need as many; "
            "or start each line of both with an id and a tab"
        )
    if wanted.has_ids or written.has_ids:
        bare = predictions if wanted.has_ids else references
        log.warning("%s has no ids, so the files pair up in their order", bare)

    def numbered(texts: Texts) -> Texts:
        keys = {str(number): key for number, key in enumerate(list(texts.by_id)[:size], 1)}
        listed = texts.words or {}
        words = {number: listed[key] for number, key in keys.items() if key in listed}
        return Texts(
            {number: texts.by_id[key] for number, key in keys.items()}, True, words, texts.doubt
        )

    wanted, written = numbered(wanted), numbered(written)
    for key in list(wanted.by_id):
        if not _first(wanted, key) and not _first(written, key):
            del wanted.by_id[key], written.by_id[key]  # The line is blank in both files.
    return wanted, written


def _filled_size(texts: Texts) -> int:
    if texts.has_ids:
        return len(texts.by_id)
    return max((n for n, found in enumerate(texts.by_id.values(), 1) if any(found)), default=0)


def _warn_of_strays(
    wanted: Texts, written: Texts, references: Path, predictions: Path, count_missing: bool
) -> None:
    if missing := [key for key in wanted.by_id if key not in written.by_id]:
        fate = "count as wrong" if count_missing else "are left out (see --count_missing)"
        message = "%s: %d ids have no prediction and %s: %s"
        log.warning(message, references, len(missing), fate, missing[0])
    if extra := [key for key in written.by_id if key not in wanted.by_id]:
        message = "%s: %d ids have no reference and are left out: %s"
        log.warning(message, predictions, len(extra), extra[0])
    if repeated := [key for key, texts in written.by_id.items() if len(texts) > 1]:
        log.warning("%s: only the first prediction of an id counts: %s", predictions, repeated[0])


def _first(texts: Texts, key: str) -> str:
    return texts.by_id.get(key, [""])[0]


def _words_of(texts: Texts, key: str, with_digits: bool) -> list[str]:
    if texts.words and key in texts.words:
        return [_lowered(word) for word in texts.words[key]]
    return _words(_first(texts, key), with_digits)


def _lowered(word: str) -> str:
    return word if word in metrics.UNKNOWN_MARKS else word.lower()


def _name_words(name: str) -> list[str]:
    """Digits belong to the word that they follow, so `CWE79` is one word, as it is in a caption."""
    words: list[str] = []
    for letters, digits in re.findall(r"(\D*)(\d*)", name):
        words += subtokens.split(letters)
        if digits:
            words.append(words.pop() + digits if letters[-1:].isalpha() else digits)
    return words


def _words(line: str, with_digits: bool) -> list[str]:
    """A name splits as it does in training, whatever its casing."""
    split = _name_words if with_digits else subtokens.split
    words: list[str] = []
    for part in line.replace("|", " ").split():
        is_name = part not in metrics.UNKNOWN_MARKS and _NAME.fullmatch(part)
        for word in (split(part) if is_name else None) or [_lowered(part)]:
            words += [word] if word.isascii() else sentences.tokens(word)
    return words


def _sentence(line: str, with_digits: bool = True) -> str:
    """A sentence stays as it is written, and a lone name becomes its words."""
    return " ".join(_words(line, with_digits)) if _NAME.fullmatch(line) else line
