"""Notes which sources a model has learnt from, and finds that out for one that has no such note."""

import contextlib
from pathlib import Path
from typing import Any

from code2seq_tf import config
from code2seq_tf.config import Corpus
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.evaluation import overlap
from code2seq_tf.evaluation.overlap import Learnt
from code2seq_tf.inference import exports
from code2seq_tf.support import storage, toml
from code2seq_tf.training import identity
from code2seq_tf.training.checkpoints import Store
from code2seq_tf.training.settling import Plan

FORMAT_VERSION = 1
FILE = "sources.json"


def write(plan: Plan, store: Store) -> None:
    """The run's folder keeps them, as `export` has no dataset at hand."""
    sources = [Learnt.of(plan.dataset, str(plan.request.data), plan.corpus)]
    sources += of_model(plan.base.path) if plan.base else []
    content = {"data": plan.identity()["data"], "sources": [one.to_json() for one in sources]}
    storage.write_json(store.folder / FILE, FORMAT_VERSION, content)


def notes(store: Store, data_digest: str | None) -> dict[str, Any]:
    """What an export of the run with this data adds to its notes on training."""
    path = store.folder / FILE
    stored = storage.read_json(path, FORMAT_VERSION) if path.exists() else {}
    is_this_runs = "sources" in stored and stored.get("data") == data_digest
    return {"sources": stored["sources"]} if is_this_runs else {}


def of_model(version: Path, hint: str | Path = "") -> list[Learnt]:
    """`hint` is data that may be the model's own dataset."""
    training = exports.read(version)[1].get("training", {})
    with storage.fields_of(version / exports.DESCRIPTION):
        if "sources" in training:
            return list(map(Learnt.from_json, training["sources"]))
        return _traced(version, training.get("settings", {}).get("data"), hint)


def _traced(version: Path, data_digest: str | None, hint: str | Path) -> list[Learnt]:
    """An older export has only its dataset's digest. Its run's config file names the source."""
    settings = _settings_of_run(Store(version.parent), data_digest)
    data, corpus = str(settings.get("data", "")), config.pick(Corpus, settings)
    for path in [Path(hint), Path(data)]:
        with contextlib.suppress(Code2SeqError, OSError):  # It is no dataset, or a damaged one.
            dataset = Dataset.open(path)
            if identity.data_digest(dataset) == data_digest:
                return [Learnt.of(dataset, data, corpus)]
    return [Learnt(data, overlap.flags_of(corpus))] if data else []


def _settings_of_run(store: Store, data_digest: str | None) -> dict[str, Any]:
    """Empty if the run is gone, or if a later one on other data has taken its folder."""
    with contextlib.suppress(Code2SeqError, OSError, ValueError, KeyError):
        run = store.read_run()
        if run and run.identity["data"] == data_digest:
            return dict(toml.loads(store.config.read_text(encoding="utf-8"))["train"])
    return {}
