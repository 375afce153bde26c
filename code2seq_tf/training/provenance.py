"""Notes which sources a model has learnt from."""

from pathlib import Path
from typing import Any

from code2seq_tf.evaluation.overlap import Learnt
from code2seq_tf.inference import exports
from code2seq_tf.support import storage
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


def of_model(version: Path) -> list[Learnt]:
    training = exports.read(version)[1].get("training", {})
    with storage.fields_of(version / exports.DESCRIPTION):
        return list(map(Learnt.from_json, training.get("sources", [])))
