"""Reads the two parts of a checkpoint of the original: its vocabularies and its variables."""

import glob
import pickle
import re
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NoReturn

import tensorflow as tf
from numpy.typing import NDArray

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.support.text import cause

_ENDING = re.compile(r"\.(dict|index|meta|data-\d+-of-\d+)$")
# The words with which each vocabulary starts, in the order of the `.dict` file.
_MARKS = (["<PAD>", "<UNK>"], ["<PAD>", "<UNK>", "<S>"], ["<PAD>", "<UNK>"])


def prefix_of(checkpoint: Path) -> str:
    """What the original's `--load` takes, from that or from any of the checkpoint's files."""
    if checkpoint.is_dir():
        found = ", ".join(sorted(file.stem for file in checkpoint.glob("*.dict"))) or "none"
        raise Code2SeqError(f"{checkpoint}: this is a folder; name a checkpoint in it ({found})")
    prefix = _ENDING.sub("", str(checkpoint))
    for file in (f"{prefix}.index", f"{prefix}.dict"):
        if not Path(file).is_file():
            raise Code2SeqError(f"{file}: no such file, and a checkpoint of the original has one")
    return prefix


class _PlainUnpickler(pickle.Unpickler):
    """A pickle can run only what it has looked up by name, and this one looks up nothing."""

    def find_class(self, module: str, name: str) -> NoReturn:
        raise pickle.UnpicklingError(f"it asks for {module}.{name}, and only plain data is read")


def vocabularies(prefix: str) -> list[list[str]]:
    """The subtokens, the target words and the nodes, each by id.

    Each has three pickles: ids by word, words by id, and the size. The file ends with an object of
    the original's settings, which is never reached.
    """
    path = Path(f"{prefix}.dict")
    with path.open("rb") as stream:
        try:
            pickles = [_PlainUnpickler(stream).load() for _ in range(3 * len(_MARKS))]
            return list(map(_words, pickles[1::3], _MARKS))
        except Exception as error:  # A damaged pickle can raise an error of any class.
            raise Code2SeqError(
                f"{path}: not the vocabularies of a checkpoint of the original: {cause(error)}"
            ) from error


def _words(by_id: Any, marks: list[str]) -> list[str]:
    words: list[Any] = list(map(by_id.get, range(len(by_id)))) if isinstance(by_id, dict) else []
    if not all(isinstance(word, str) for word in words) or words[: len(marks)] != marks:
        raise ValueError(f"expected words by id, from {' '.join(marks)} on")
    if len(set(words)) < len(words):
        raise ValueError("a word has two ids")
    return words


def variables(prefix: str, names: Iterable[str]) -> dict[str, NDArray[Any]]:
    """These variables. A checkpoint for training also has the optimizer's, which are left.

    TensorFlow takes a checkpoint's path both as a pattern and as it stands, so that no escaping
    lets it find `run [1]`. It reads a copy with a plain name.
    """
    with tempfile.TemporaryDirectory() as folder:
        copy = str(Path(folder, "checkpoint"))
        for file in [f"{prefix}.index", *glob.glob(f"{glob.escape(prefix)}.data-*")]:
            shutil.copyfile(file, copy + file[len(prefix) :])
        return _variables(copy, prefix, names)


def _variables(copy: str, prefix: str, names: Iterable[str]) -> dict[str, NDArray[Any]]:
    try:
        reader = tf.train.load_checkpoint(copy)
        stored = reader.get_variable_to_shape_map()
        if any("/cell_1/" in name or name.startswith("model/rnn/") for name in stored):
            raise Code2SeqError(
                f"{prefix}.index: only a model with BIRNN and one decoder layer can be imported"
            )
        if missing := [name for name in names if name not in stored]:
            raise Code2SeqError(
                f"{prefix}.index: not a checkpoint of the original: it has no {missing[0]}"
            )
        return {name: reader.get_tensor(name) for name in names}
    except (tf.errors.OpError, ValueError, IndexError, RuntimeError) as error:
        detail = str(getattr(error, "message", error)).replace(copy, prefix)
        raise Code2SeqError(f"{prefix}: cannot read the checkpoint: {detail}") from error
